"""What comes before, between and after the searches."""

from matchkit.backends.native.support.state import Array, signed, unsigned
from matchkit.compiled import inner, kernel
from matchkit.general.blossom.nesting import open_blossom
from matchkit.general.blossom.state import (
    EVEN,
    FREE,
    NONE,
    ODD,
    Arcs,
    State,
    dual_of,
    enqueue,
    relabel,
    top_of,
)


@kernel
def start_greedily(state: State, arcs: Arcs, prices: Array, never: int) -> None:
    """Fill a state of zeros with feasible duals, and match some of the edges that are tight."""
    vertices, nodes, tally = state.vertices, state.nodes, state.tally[0]
    tally.never, tally.unused, tally.unmatched = never, len(vertices), len(vertices)
    for spare in range(len(vertices), len(nodes)):
        nodes[spare].sibling = spare + 1
    for vertex in range(len(vertices)):
        own, node = vertices[vertex], nodes[vertex]
        own.group = own.top = node.first = node.last = node.leader = node.base = vertex
        own.tree_head, node.mate, node.count = NONE, NONE, 1
        dual = prices[vertex]
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            dual = min(dual, arcs.costs[unsigned(arc)] >> 1)
        own.dual = 0 if dual == never else dual
    for vertex in range(len(vertices)):
        if nodes[vertex].mate != NONE:
            continue
        dual, mate = prices[vertex], NONE
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            head = arcs.heads[unsigned(arc)]
            room = arcs.costs[unsigned(arc)] - vertices[head].dual
            if room < dual or (room == dual and mate == NONE):
                dual, mate = room, signed(head) if nodes[head].mate == NONE else NONE
        if dual != never:
            vertices[vertex].dual = dual
        if mate != NONE:
            nodes[vertex].mate, nodes[mate].mate = mate, vertex
            tally.unmatched -= 2


@kernel
def set_prices(state: State, prices: Array) -> None:
    """Set prices that are no less than the duals, and queue the vertices that they concern."""
    for vertex in range(len(state.vertices)):
        own = state.vertices[vertex]
        own.price = prices[vertex]
        if own.rate == EVEN or state.nodes[top_of(state, vertex)].mate == NONE:
            enqueue(state, vertex)


@kernel
def repair(state: State, tails: Array, heads: Array, costs: Array) -> None:
    """Lower duals until these new edges are feasible too. No tree may be left from a search.

    One end's top loses its mate and takes that end as its base. It then shrinks as an odd top
    would, opening as it goes, which leaves every other matched edge tight.
    """
    tally = state.tally[0]
    for edge in range(len(tails)):
        vertex, other = tails[edge], heads[edge]
        while True:
            if state.nodes[top_of(state, other)].count < state.nodes[top_of(state, vertex)].count:
                vertex, other = other, vertex
            top = top_of(state, vertex)
            node = state.nodes[top]
            excess = dual_of(state, vertex) + dual_of(state, other) - costs[edge]
            is_shared = top == top_of(state, other)
            if excess <= 0 and not is_shared:
                break
            _unmatch(state, top)
            node.base = vertex
            _shrink_back(state, vertex, other, excess)
    tally.now = 0
    state.heap.size[0] = 0
    for node in range(len(state.nodes)):
        state.heap.slot_of_item[node] = 0


@inner
def _unmatch(state: State, top: int) -> None:
    node = state.nodes[top]
    if node.mate != NONE:
        state.nodes[top_of(state, node.mate)].mate = NONE
        node.mate = NONE
        state.tally[0].unmatched += 2


@inner
def _shrink_back(state: State, vertex: int, other: int, excess: int) -> None:
    """Lower an unmatched base's dual by `excess`, or until its top no longer holds `other`."""
    tally, top = state.tally[0], top_of(state, vertex)
    is_shared = top == top_of(state, other)
    tally.now = 0
    relabel(state, top, ODD)
    while state.nodes[top].count > 1:
        width = state.nodes[top].width
        if top != top_of(state, other) and (is_shared or width > excess):
            break
        tally.now = width
        top = open_blossom(state, top)
        child = state.nodes[top].sibling
        while child != top:
            relabel(state, child, FREE)
            child = state.nodes[child].sibling
    if not is_shared:
        tally.now = excess
    relabel(state, top, FREE)


@kernel
def read_vertices(state: State, order: Array, duals: Array, rates: Array, groups: Array) -> None:
    """Copy out each vertex's fields, and an order in which every blossom is a run of vertices."""
    place = 0
    for vertex in range(len(state.vertices)):
        own = state.vertices[vertex]
        duals[vertex], rates[vertex], groups[vertex] = dual_of(state, vertex), own.rate, own.group
        if own.group == vertex:
            member = state.nodes[own.top].first
            for _ in range(state.nodes[own.top].count):
                order[place], member = member, state.vertices[member].next
                place += 1


@kernel
def read_blossoms(state: State, firsts: Array, counts: Array, widths: Array) -> None:
    """Copy out the nodes after the vertices, when no tree is left. A spare one has the count 0."""
    for at in range(len(firsts)):
        node = state.nodes[len(state.vertices) + at]
        firsts[at], counts[at], widths[at] = node.first, node.count, node.width


@kernel
def read_mates(state: State, mates: Array) -> None:
    """Open every blossom, which settles the mates and ends the use of the state."""
    for vertex in range(len(mates)):
        while top_of(state, vertex) != vertex:
            open_blossom(state, top_of(state, vertex))
        mates[vertex] = state.nodes[vertex].mate
