"""Close an odd cycle of tops into a blossom, and open a blossom again.

The matching inside a blossom is settled only when it is opened, so an augmenting path skips it.
Both steps leave the vertices of the largest child untouched, which keeps deep nests quick.
"""

from matchkit.backends.native.support.state import unsigned
from matchkit.compiled import inner, outlined
from matchkit.general.blossom.state import State, rate_of, top_of


@outlined
def close_blossom(state: State, apex: int) -> int:
    """Make a blossom of the even tops that `sibling` links in a cycle. It has the apex's mate."""
    nodes, tally = state.nodes, state.tally[0]
    blossom = tally.unused
    own, first = nodes[blossom], nodes[apex]
    tally.unused = own.sibling
    own.child, own.base, own.mate, own.width = apex, first.base, first.mate, -tally.now
    own.first, own.last, own.count = first.first, first.last, first.count
    largest, child = apex, first.sibling
    while child != apex:
        state.vertices[own.last].next = nodes[child].first
        own.last = nodes[child].last
        own.count += nodes[child].count
        if nodes[child].count > nodes[largest].count:
            largest = child
        child = nodes[child].sibling
    own.leader = nodes[largest].leader
    state.vertices[own.leader].top = blossom
    while True:
        nodes[child].width += tally.now  # The width of a child stands still.
        if child != largest:
            _regroup(state, child, own.leader)
        child = nodes[child].sibling
        if child == apex:
            return int(blossom)


@outlined
def open_blossom(state: State, blossom: int) -> int:
    """Make tops of a blossom's children, with its label, and return the one that has its base."""
    nodes, tally = state.nodes, state.tally[0]
    own, rate = nodes[blossom], rate_of(state, blossom)
    child = own.child
    while True:
        node = nodes[child]
        node.width -= rate * tally.now
        state.vertices[node.leader].top = child
        if node.leader != own.leader:
            _regroup(state, child, node.leader)
        child = node.sibling
        if child == own.child:
            break
    apex = top_of(state, own.base)
    nodes[apex].base, nodes[apex].mate = own.base, own.mate
    child = nodes[apex].sibling
    while child != apex:
        one = nodes[child]
        other = nodes[one.sibling]
        one.base = other.mate = one.tail
        other.base = one.mate = one.head
        child = other.sibling
    own.count, own.sibling, tally.unused = 0, tally.unused, blossom
    return apex


@inner
def _regroup(state: State, node: int, leader: int) -> None:
    vertex = state.nodes[node].first
    for _ in range(state.nodes[node].count):
        own = state.vertices[unsigned(vertex)]
        own.group, vertex = leader, own.next
