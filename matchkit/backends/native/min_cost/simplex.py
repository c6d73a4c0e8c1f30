"""The primal network simplex method, on strongly feasible trees (Cunningham 1976).

Arcs may be added at any time, and the search goes on from the tree that it has.

A cost has two parts that are added up separately, held as one complex number. The real part is for
penalties that dwarf the ordinary costs, which are in the imaginary part. So a penalty of any size
leaves the ordinary costs all their digits.
"""

import math
from typing import NamedTuple

import numpy as np

from matchkit.backends.native.support.state import WORK_SLICE, Array, signed, unsigned
from matchkit.compiled import inner, uncounted_kernel

UNBOUNDED = 2**31 - 1
"""The capacity of an arc that never fills."""
EMPTY, IN_TREE, FULL = 1, 0, -1
"""An arc's state is the direction in which its flow could change."""
ROUNDING = 2.0**-46
"""A reduced cost within this share of the largest potential may be an effect of rounding."""
_UNLISTED = -1
# A block of arcs is usually the square root of their number. Most of these arcs were picked for
# their gain, so looking at more of them saves few pivots.
_BLOCKS_IN_ROOT, _LEAST_BLOCK = 8, 16


class Arcs(NamedTuple):
    tails: Array
    heads: Array
    costs: Array
    capacities: Array
    flows: Array
    states: Array


class Tree(NamedTuple):
    """A spanning tree of arcs. The last node is its root.

    The nodes are listed in a ring, in preorder, so a subtree is a run of deeper nodes. A node
    before `first_head` is left out while it has no child. Such leaves are most of a tall problem's
    tree, and their potentials follow from their parents' when they are needed.
    """

    first_head: int
    """No arc leads to a node before this one."""
    parents: Array
    parent_arcs: Array
    steps: Array
    """Each node's potential less its parent's."""
    potentials: Array
    depths: Array
    following: Array
    preceding: Array


def new_arcs(tails: Array, heads: Array, costs: Array, capacities: Array, are_full: bool) -> Arcs:
    """Arcs outside the tree. The flow on full ones adds to the supply of their tails."""
    capacities = capacities.astype(np.int32)
    return Arcs(
        tails.astype(np.uint32),
        heads.astype(np.uint32),
        costs.astype(np.complex128, copy=False),
        capacities,
        capacities * np.int32(are_full),
        np.full(len(tails), FULL if are_full else EMPTY, np.int8),
    )


class Simplex:
    """A flow that `optimise` makes the cheapest along the arcs so far."""

    def __init__(self, arcs: Arcs, first_arcs: Array, first_head: int, exact_below: float) -> None:
        """Begin with a tree of one arc from each node to the root.

        Args:
            arcs: The arcs so far. Their flows set the nodes' supplies.
            first_arcs: By node, its arc to the root, which must have room left.
            first_head: No arc may lead to a node before this one.
            exact_below: Sums of the ordinary costs are exact up to this size. It is 0 for floats.
        """
        self.root = root = len(first_arcs)
        self.arcs = arcs
        arcs.states[first_arcs] = IN_TREE
        steps = np.append(-arcs.costs[first_arcs], 0)
        nodes = np.arange(root + 1, dtype=np.uint32)
        self.tree = Tree(
            first_head,
            np.full(root + 1, root, np.uint32),
            np.append(first_arcs, 0).astype(np.uint32),
            steps,
            steps.copy(),
            np.array([_UNLISTED, 1, 0], np.int32).repeat([first_head, root - first_head, 1]),
            nodes + 1,
            nodes - 1,
        )
        self.tree.following[root], self.tree.preceding[first_head] = first_head, root
        self._next_arc = 0
        self.exact_below = exact_below
        self.largest = 0.0
        """The largest ordinary part of a potential that the last `optimise` met."""

    def potentials(self) -> Array:
        """An arc's reduced cost is its cost, plus its tail's potential, less its head's."""
        return self.tree.potentials.take(self.tree.parents) + self.tree.steps

    def tolerance(self) -> float:
        """No arc's reduced cost is further than this on the wrong side of zero."""
        return _tolerance(self.largest, self.exact_below)

    def add(self, more: Arcs) -> None:
        self._next_arc = len(self.arcs.tails)
        self.arcs = Arcs(*map(np.concatenate, zip(self.arcs, more, strict=True)))

    def optimise(self) -> None:
        """Pivot until no arc gains more than the tolerance."""
        self.largest = float(np.abs(self.potentials().imag).max())
        arc = self._next_arc % len(self.arcs.tails)
        block = max(math.isqrt(len(self.arcs.tails)) // _BLOCKS_IN_ROOT, _LEAST_BLOCK)
        while arc >= 0:
            state = self.arcs, self.tree, arc, block, self.largest, self.exact_below
            arc, self.largest = _pivot_awhile(*state)


def _tolerance(largest: float, exact_below: float) -> float:
    return ROUNDING * largest if largest >= exact_below else 0.0


_compiled_tolerance = inner(_tolerance)


@uncounted_kernel
def _pivot_awhile(
    arcs: Arcs, tree: Tree, arc: int, block: int, largest: float, exact_below: float
) -> tuple[int, float]:
    """Returns the arc to go on from, or -1 at the optimum, and the largest potential met."""
    work = 0
    while work < WORK_SLICE:
        # The arc that gains most enters, of the first block that has one that gains at all.
        entering, least, seen = -1, -_compiled_tolerance(largest, exact_below), 0
        while entering < 0 and seen < len(arcs.tails):
            stop = min(arc + block, len(arcs.tails))
            for at in range(unsigned(arc), unsigned(stop)):
                tail = arcs.tails[at]
                start = tree.potentials[tree.parents[tail]] + tree.steps[tail]
                reduced = arcs.costs[at] + start - tree.potentials[arcs.heads[at]]
                change = arcs.states[at] * (reduced.real + reduced.imag)
                if change < least:
                    entering, least = signed(at), change
            seen += stop - arc
            arc = stop if stop < len(arcs.tails) else 0
        if entering < 0:
            return -1, largest
        moved, reached = _pivot(arcs, tree, signed(entering))
        largest = max(largest, reached)
        work += 100 + seen + moved
    return arc, largest


@inner
def _pivot(arcs: Arcs, tree: Tree, entering: int) -> tuple[int, float]:
    """Send flow round the arc's cycle, and swap the arc for one that blocks it.

    Returns:
        The number of nodes that moved in the tree, and their largest potential.
    """
    tail, head = signed(arcs.tails[entering]), signed(arcs.heads[entering])
    if tree.depths[tail] == _UNLISTED:
        parent = signed(tree.parents[tail])
        _insert(tree, tail, tail, parent)
        tree.depths[tail] = tree.depths[parent] + 1
        tree.potentials[tail] = tree.potentials[parent] + tree.steps[tail]
    direction = arcs.states[entering]
    source, target = (tail, head) if direction == EMPTY else (head, tail)
    # The flow runs down the tree to `source`, along the arc, and up from `target`. The last arc on
    # that way to block it leaves, which keeps the tree strongly feasible and so rules out cycling.
    down, up = source, target
    down_room = up_room = signed(arcs.capacities[entering])
    down_block = up_block = -1
    while down != up:
        if tree.depths[unsigned(down)] > tree.depths[unsigned(up)]:
            room = _room(arcs, tree, down, False)
            if room < down_room:
                down_room, down_block = room, down
            down = signed(tree.parents[unsigned(down)])
        else:
            room = _room(arcs, tree, up, True)
            if room <= up_room:
                up_room, up_block = room, up
            up = signed(tree.parents[unsigned(up)])
    amount = min(down_room, up_room)
    if amount:
        arcs.flows[entering] += direction * amount
        _send_up(arcs, tree, source, up, -amount)
        _send_up(arcs, tree, target, up, amount)
    top, start, parent = down_block, source, target
    if up_block >= 0 and up_room <= down_room:
        top, start, parent = up_block, target, source
    leaving, moved, largest = entering, 0, 0.0
    if top >= 0:
        leaving = signed(tree.parent_arcs[top])
        moved, largest = _hang(arcs, tree, top, start, parent, entering)
    arcs.states[entering] = IN_TREE
    arcs.states[leaving] = FULL if arcs.flows[leaving] else EMPTY
    node = signed(arcs.tails[leaving])
    if node < tree.first_head and tree.depths[tree.following[node]] <= tree.depths[node]:
        _link(tree, signed(tree.preceding[node]), signed(tree.following[node]))
        tree.depths[node] = _UNLISTED
    return moved, largest


@inner
def _room(arcs: Arcs, tree: Tree, node: int, is_upwards: bool) -> int:
    """How much more can flow between the node and its parent."""
    arc = tree.parent_arcs[unsigned(node)]
    flow = signed(arcs.flows[arc])
    return arcs.capacities[arc] - flow if (arcs.tails[arc] == node) == is_upwards else flow


@inner
def _send_up(arcs: Arcs, tree: Tree, node: int, ancestor: int, amount: int) -> None:
    while node != ancestor:
        arc = tree.parent_arcs[unsigned(node)]
        arcs.flows[arc] += amount if arcs.tails[arc] == node else -amount
        node = signed(tree.parents[unsigned(node)])


@inner
def _hang(arcs: Arcs, tree: Tree, top: int, node: int, parent: int, arc: int) -> tuple[int, float]:
    """Cut the subtree of `top` off, and hang it from `parent` by `arc`, with `node` at its top.

    The path from `node` up to `top` turns over. Each node on it follows its old child in the new
    preorder, along with those of its descendants that have not moved yet.
    """
    moved, largest, place = 0, 0.0, parent
    while True:
        old_parent, old_arc = signed(tree.parents[node]), signed(tree.parent_arcs[node])
        tree.parents[node], tree.parent_arcs[node] = parent, arc
        tree.steps[node] = -arcs.costs[arc] if arcs.tails[arc] == node else arcs.costs[arc]
        old_depth, last, after = tree.depths[node], unsigned(node), unsigned(node)
        while after == unsigned(node) or tree.depths[after] > old_depth:
            above = tree.parents[after]
            tree.depths[after] = tree.depths[above] + 1
            tree.potentials[after] = potential = tree.potentials[above] + tree.steps[after]
            largest = max(largest, abs(potential.imag))
            last, after = after, unsigned(tree.following[after])
            moved += 1
        _link(tree, signed(tree.preceding[node]), signed(after))
        _insert(tree, node, signed(last), place)
        if node == top:
            return moved, largest
        parent, node, arc, place = node, old_parent, old_arc, signed(last)


@inner
def _insert(tree: Tree, first: int, last: int, place: int) -> None:
    """Put a run of nodes into the ring, after `place`."""
    _link(tree, last, signed(tree.following[place]))
    _link(tree, place, first)


@inner
def _link(tree: Tree, earlier: int, later: int) -> None:
    tree.following[unsigned(earlier)], tree.preceding[unsigned(later)] = later, earlier
