"""The four steps on alternating trees: grow, shrink, expand and augment."""

from matchkit.compiled import inner, outlined
from matchkit.general.blossom.nesting import close_blossom, open_blossom
from matchkit.general.blossom.state import (
    EVEN,
    FREE,
    NONE,
    ODD,
    State,
    join_tree,
    leave_tree,
    rate_of,
    relabel,
    top_of,
)


@outlined
def use_tight_edge(state: State, even: int, other: int) -> None:
    """Take the step for a tight edge from an even vertex to an even or free one of another top."""
    own, top = state.nodes[top_of(state, even)], top_of(state, other)
    node, is_even = state.nodes[top], rate_of(state, top) == EVEN
    if is_even and node.tree == own.tree:
        _shrink(state, even, other)
    elif is_even or node.mate == NONE:
        rematch(state, even, other)
        rematch(state, other, even)
        state.tally[0].unmatched -= 2
    else:
        node.entry, node.source = other, even
        join_tree(state, top, own.tree, ODD)
        join_tree(state, top_of(state, node.mate), own.tree, EVEN)


@outlined
def rematch(state: State, vertex: int, mate: int) -> None:
    """Give a vertex this mate, or none. Flip the path from it to its root, and free that tree."""
    top = top_of(state, vertex)
    node = state.nodes[top]
    tree = node.tree if rate_of(state, top) == EVEN else NONE
    while True:
        old_mate, node.base, node.mate = node.mate, vertex, mate
        if old_mate == NONE:
            break
        odd = state.nodes[top_of(state, old_mate)]
        odd.base, odd.mate = odd.entry, odd.source
        vertex, mate = odd.source, odd.entry
        node = state.nodes[top_of(state, vertex)]
    if tree != NONE:
        top, state.vertices[tree].tree_head = state.vertices[tree].tree_head, NONE
        while top != NONE:
            relabel(state, top, FREE)
            top = state.nodes[top].after


@outlined
def _shrink(state: State, one: int, other: int) -> None:
    """Make an even blossom of the cycle that an edge closes in a tree."""
    nodes = state.nodes
    start, end = top_of(state, one), top_of(state, other)
    apex = _common_ancestor(state, start, end)
    # The cycle runs from the apex down to `one`, across the edge, and up from `other`.
    _link(state, one, other)
    for goes_down in range(2):
        top = start if goes_down else end
        while top != apex:
            node = nodes[top]
            is_odd = rate_of(state, top) == ODD
            inside, outside = (node.entry, node.source) if is_odd else (node.base, node.mate)
            if goes_down:
                _link(state, outside, inside)
            else:
                _link(state, inside, outside)
            leave_tree(state, top)
            relabel(state, top, EVEN)
            top = top_of(state, outside)
    leave_tree(state, apex)
    join_tree(state, close_blossom(state, apex), nodes[apex].tree, EVEN)


@inner
def _link(state: State, tail: int, head: int) -> None:
    node = state.nodes[top_of(state, tail)]
    node.sibling, node.tail, node.head = top_of(state, head), tail, head


@inner
def _common_ancestor(state: State, top: int, other: int) -> int:
    """Climb from two even tops in turns, until one comes to a top that the other has marked."""
    state.tally[0].marks += 1
    mark = state.tally[0].marks
    while state.nodes[top].mark != mark:
        node = state.nodes[top]
        node.mark = mark
        if node.mate == NONE:
            top, other = other, NONE
        else:
            top = top_of(state, state.nodes[top_of(state, node.mate)].source)
            if other != NONE:
                top, other = other, top
    return top


@outlined
def expand(state: State, blossom: int) -> None:
    """Open an odd blossom of no width.

    Of the two ways round its cycle from the entry to the base, the one of even length stays in
    the tree. The children on the other way become free.
    """
    nodes = state.nodes
    tree, entry, source = nodes[blossom].tree, nodes[blossom].entry, nodes[blossom].source
    leave_tree(state, blossom)
    apex = open_blossom(state, blossom)
    entered = top_of(state, entry)
    goes_forward = entered != apex and nodes[entered].mate == nodes[entered].head
    start, end = (entered, apex) if goes_forward else (apex, entered)
    child = start
    while child != end:
        odd, even = nodes[child], nodes[nodes[child].sibling]
        if goes_forward:
            nodes[even.sibling].entry, nodes[even.sibling].source = even.head, even.tail
        else:
            odd.entry, odd.source = odd.tail, odd.head
        join_tree(state, child, tree, ODD)
        join_tree(state, odd.sibling, tree, EVEN)
        child = even.sibling
    join_tree(state, end, tree, ODD)
    nodes[entered].entry, nodes[entered].source = entry, source
    child = nodes[end].sibling
    while child != start:
        relabel(state, child, FREE)
        child = nodes[child].sibling
