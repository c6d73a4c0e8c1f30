"""The primal-dual search of Edmonds's blossom algorithm.

The steps are those of Z. Galil, "Efficient algorithms for finding maximum matching in graphs"
(1986), whose S and T are even and odd here. This search departs from that one in three ways:

- It minimises, and gives each vertex a price for staying unmatched.
- An augmentation frees only its own two trees, and the others stay as they are.
- One heap holds a time for each vertex, in place of the four kinds of dual step. A time may be too
  early, since a visit reads the vertex's edges again, so nothing is ever taken out of the heap.
"""

from matchkit.backends.native.support.heap import pop
from matchkit.backends.native.support.state import WORK_SLICE, signed, unsigned
from matchkit.compiled import inner, kernel
from matchkit.general.blossom.state import (
    EVEN,
    FREE,
    NONE,
    ODD,
    Arcs,
    State,
    dual_of,
    enqueue,
    join_tree,
    rate_of,
    schedule,
    top_of,
)
from matchkit.general.blossom.trees import expand, rematch, use_tight_edge

FINISHED, PAUSED, OUT_OF_RANGE = range(3)


@kernel
def search(state: State, arcs: Arcs, enough: int, horizon: int) -> int:
    """Go on until only `enough` vertices are unmatched, or nothing more can happen.

    Returns:
        `FINISHED`; `PAUSED`, to be called again; or `OUT_OF_RANGE` if the clock would pass the
        horizon, beyond which sums could overflow.
    """
    tally, heap = state.tally[0], state.heap
    tally.work = 0
    # For each edge that is getting tighter, one end is queued or is due before the edge is tight.
    while tally.unmatched > enough:
        if tally.work > WORK_SLICE:
            return PAUSED
        # Whatever falls due now joins in at once, so that tied trees grow side by side.
        if tally.queue_size and not (heap.size[0] and heap.keys[1] == tally.now):
            node = state.queue[unsigned(tally.queue_start & (len(state.queue) - 1))]
            tally.queue_start += 1
            tally.queue_size -= 1
            state.vertices[unsigned(node)].is_queued = 0
        elif not heap.size[0]:
            break
        elif heap.keys[1] > horizon:
            return OUT_OF_RANGE
        else:
            tally.now = heap.keys[1]
            node = pop(heap)
        if node < len(state.vertices):
            _visit_vertex(state, arcs, node)
        else:
            _visit_blossom(state, node)
    return FINISHED


@inner
def _visit_vertex(state: State, arcs: Arcs, vertex: int) -> None:
    """Do whatever is due at a vertex, and plan the next visit."""
    tally, own = state.tally[0], state.vertices[unsigned(vertex)]
    if own.rate == ODD:
        return
    now, never, top = tally.now, tally.never, top_of(state, vertex)
    node = state.nodes[unsigned(top)]
    due = never
    if own.rate == FREE and node.mate == NONE and node.base == vertex and own.dual < own.price:
        # If the duals in all trees have one parity, an edge between two gets tight at a whole time.
        if (own.dual + now) & 1:
            due = now + 1
        else:
            join_tree(state, top, vertex, EVEN)
            return
    if own.rate == EVEN and own.price != never:
        if dual_of(state, vertex) == own.price:
            rematch(state, vertex, NONE)
            enqueue(state, vertex)
            return
        due = own.price - own.dual
    rate, dual, group = own.rate, own.dual, own.group
    start, stop = arcs.starts[unsigned(vertex)], arcs.starts[unsigned(vertex + 1)]
    tally.work += stop - start + 10
    for arc in range(start, stop):
        other = state.vertices[arcs.heads[unsigned(arc)]]
        speed = rate + other.rate
        time = (arcs.costs[unsigned(arc)] - dual - other.dual) >> (speed == 2)
        time = time if (speed > 0) & (other.group != group) else never
        if time > now:
            due = min(due, time)
            continue
        head = signed(arcs.heads[unsigned(arc)])
        even, uneven = (vertex, head) if rate == EVEN else (head, vertex)
        use_tight_edge(state, even, uneven)
        if own.rate != EVEN:
            enqueue(state, vertex)
            return
        group = own.group
    if due != never:
        schedule(state, vertex, due)


@inner
def _visit_blossom(state: State, blossom: int) -> None:
    node = state.nodes[blossom]
    if node.count and top_of(state, node.first) == blossom and rate_of(state, blossom) == ODD:
        if node.width == state.tally[0].now:
            expand(state, blossom)
        else:
            schedule(state, blossom, node.width)
