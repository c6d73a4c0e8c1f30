"""What the blossom algorithm keeps: a matching, its duals, the blossoms and the trees.

A *node* is a vertex or a blossom, and a *top* is a node that lies in no blossom. The vertices are
the first nodes. The duals obey, for every edge,

    dual[u] + dual[v] - 2 * (the widths of the blossoms that hold both) <= cost[u, v]

with equality, which is called *tight*, on the matched edges and round each blossom. No dual exceeds
its vertex's price for staying unmatched.

All trees change their duals at once and at the same speed, so one clock serves for all. A dual or
a top's width is stored as it would have been at time 0, and is `stored + rate * now` at present.
"""

from typing import Any, NamedTuple

import numpy as np

from matchkit.backends.native.support.heap import Heap, push
from matchkit.backends.native.support.state import Array, signed, unsigned
from matchkit.compiled import inner, outlined

# A top's label is also the rate at which its duals change.
EVEN, FREE, ODD = signed(1), signed(0), signed(-1)
NONE = signed(-1)


def _record(*names: str) -> np.dtype[Any]:
    return np.dtype((np.record, [(name, np.int64) for name in names]))


VERTEX = _record(
    "dual",
    "rate",
    "group",  # The leader of the vertex's top.
    "next",  # The next vertex of the same blossom.
    "price",
    "top",  # For a leader: the top that it leads.
    "is_queued",
    "tree_head",  # For a root: the first top of its tree.
)
NODE = _record(
    "first",  # The node's vertices are `count` in a list from `first` to `last`.
    "last",
    "count",
    "leader",  # A blossom has the leader of its largest child.
    "width",
    "base",  # The vertex that is matched to the outside, or unmatched.
    "mate",  # The vertex outside that it is matched to.
    "entry",  # For an odd top: the vertex at which the tree enters it.
    "source",  # The vertex of the parent from which it does.
    "tree",  # The root vertex.
    "before",  # The neighbours in the list of the tree's tops.
    "after",
    "child",  # One of the blossom's children.
    "sibling",  # The next child round the cycle.
    "tail",  # The edge to that sibling goes from `tail` here to `head` there.
    "head",
    "mark",
)
TALLY = _record("now", "never", "unmatched", "unused", "marks", "queue_start", "queue_size", "work")


class Arcs(NamedTuple):
    """Every edge in both directions, in compressed rows. The costs are even integers."""

    starts: Array
    heads: Array
    costs: Array


class State(NamedTuple):
    vertices: Any
    nodes: Any
    tally: Any
    """One record of counters. Its `unused` starts a list of the spare nodes, by `sibling`."""
    queue: Array
    """A ring of the vertices that are to be visited at the present time."""
    heap: Heap
    """The later visits to vertices, and the times at which odd blossoms run out of width."""


@inner
def top_of(state: State, vertex: int) -> int:
    return signed(state.vertices[unsigned(state.vertices[unsigned(vertex)].group)].top)


@inner
def rate_of(state: State, top: int) -> int:
    return signed(state.vertices[unsigned(state.nodes[unsigned(top)].first)].rate)


@inner
def dual_of(state: State, vertex: int) -> int:
    own = state.vertices[unsigned(vertex)]
    return signed(own.dual + own.rate * state.tally[0].now)


@inner
def enqueue(state: State, vertex: int) -> None:
    """Have a vertex visited before the clock moves on."""
    tally, own = state.tally[0], state.vertices[unsigned(vertex)]
    if not own.is_queued:
        own.is_queued = 1
        slot = (tally.queue_start + tally.queue_size) & (len(state.queue) - 1)
        state.queue[unsigned(slot)] = vertex
        tally.queue_size += 1


@outlined
def schedule(state: State, node: int, time: int) -> None:
    """Have a node visited at this time, unless an earlier visit is planned."""
    slot = state.heap.slot_of_item[unsigned(node)]
    if not slot or time < state.heap.keys[slot]:
        push(state.heap, node, time)


@outlined
def relabel(state: State, top: int, rate: int) -> None:
    """Change the rate of a top's duals, and keep their present values."""
    now, node = state.tally[0].now, state.nodes[unsigned(top)]
    rise = rate - rate_of(state, top)
    if rise:
        node.width -= rise * now
        vertex = node.first
        for _ in range(node.count):
            own = state.vertices[unsigned(vertex)]
            own.dual -= rise * now
            own.rate = rate
            if rise > 0:  # Its edges may now get tight sooner than was planned.
                enqueue(state, vertex)
            vertex = own.next
        state.tally[0].work += node.count
    if rate == ODD and node.count > 1:
        schedule(state, top, node.width)


@outlined
def join_tree(state: State, top: int, tree: int, rate: int) -> None:
    relabel(state, top, rate)
    node, root = state.nodes[unsigned(top)], state.vertices[unsigned(tree)]
    node.tree, node.before, node.after = tree, NONE, root.tree_head
    if root.tree_head != NONE:
        state.nodes[unsigned(root.tree_head)].before = top
    root.tree_head = top


@inner
def leave_tree(state: State, top: int) -> None:
    node = state.nodes[unsigned(top)]
    if node.before == NONE:
        state.vertices[unsigned(node.tree)].tree_head = node.after
    else:
        state.nodes[unsigned(node.before)].after = node.after
    if node.after != NONE:
        state.nodes[unsigned(node.after)].before = node.before
