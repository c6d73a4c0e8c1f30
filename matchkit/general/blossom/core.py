"""Solve a matrix or a set of points on a few of its pairs, and price the rest against the duals.

This is the price-and-repair method of W. Cook and A. Rohe, "Computing minimum-weight perfect
matchings" (1999). Each round adds the pairs that violate the duals most. When none does, the duals
prove the matching best over all pairs.
"""

import numpy as np

from matchkit.backends.native.candidates.tree import Tree, build_tree
from matchkit.backends.native.support.state import Array, unsigned
from matchkit.compiled import kernel
from matchkit.general.blossom.boxes import price_points
from matchkit.general.blossom.matcher import NEVER, Matcher
from matchkit.general.blossom.pricing import new_pricing, price_matrix
from matchkit.general.blossom.state import Arcs
from matchkit.general.duals import Duals
from matchkit.general.graph import largest_magnitude
from matchkit.general.scaling import Scale, Solution
from matchkit.problem import DenseProblem, Pairs, PointsProblem, Problem

_FIRST_PAIRS = 7  # So many of each vertex's cheapest pairs hold nearly the whole answer.
_LATER_PAIRS = 3
_MOST_PAIRS = 64
_NOTHING = np.empty(0, np.int64)


class _AllPairs:
    """The pairs of a matrix or of points. Points are renumbered, so that near ones are in a run."""

    tree: Tree | None = None

    def __init__(self, problem: Problem, scale: Scale) -> None:
        self.order = np.arange(problem.shape[0])
        if isinstance(problem, PointsProblem):
            self.tree = build_tree(problem.row_points)
            self.order = self.tree.order
            problem = problem.select(self.order, self.order)
        assert isinstance(problem, DenseProblem | PointsProblem)
        self.problem, self.scale = problem, scale
        largest = scale.down(np.array([largest_magnitude(problem)])).item()
        self._beyond_costs = 2 * largest + 4

    def violating(self, duals: Duals, most: int) -> Pairs:
        """Up to so many pairs for each vertex, of those that violate the duals most."""
        pricing = new_pricing(self.problem, self.scale, duals, most)
        if isinstance(self.problem, DenseProblem):
            price_matrix(pricing, self.problem.matrix)
        elif self.tree:
            price_points(pricing, self.problem, self.tree)
        found = np.flatnonzero(pricing.heads >= 0)
        return found // most, pricing.heads.ravel()[found].astype(np.intp)

    def cheapest(self, size_duals: Duals, most: int) -> Pairs:
        """The cheapest of the pairs that would violate these small duals at a cost of zero."""
        # The duals are scaled up until no cost can change the sign of a slack.
        members = (2 * size_duals.members * self._beyond_costs) - self._beyond_costs // 2
        sets = 2 * size_duals.sets * self._beyond_costs
        return self.violating(size_duals._replace(members=members, sets=sets), most)

    def edges(self, tails: Array, heads: Array, weight: int) -> tuple[Array, Array, Array]:
        return tails, heads, 2 * weight * self.scale.down(self.problem.costs_at(tails, heads))

    def as_given(self, duals: Duals) -> Duals:
        members = np.empty_like(duals.members)
        members[self.order] = duals.members
        return duals._replace(members=members, order=self.order[duals.order])


def solve_by_pricing(problem: Problem, prices: Array, scale: Scale, weight: int) -> Solution:
    """The best matching, with prices in halves of a unit, and each cost times `weight`."""
    count, pairs = problem.shape[0], _AllPairs(problem, scale)
    ones = Duals(np.ones(count, np.int64), np.arange(count), _NOTHING, _NOTHING, _NOTHING)
    first = np.hstack([pairs.cheapest(ones, _FIRST_PAIRS), _links(pairs.problem)])
    arcs = Arcs(np.zeros(count + 1, np.int64), _NOTHING.astype(np.uint32), _NOTHING)
    arcs = _with_edges(arcs, *pairs.edges(first[0], first[1], weight))
    matcher, most = Matcher(arcs, prices[pairs.order], NEVER), _LATER_PAIRS
    while True:
        duals = matcher.solve()
        tails, heads = pairs.violating(duals, most) if weight else (_NOTHING, _NOTHING)
        # At a weight of zero, the pairs that make the matching larger may violate the duals too.
        repairs = len(tails) if weight else None
        if not len(tails) and matcher.size_duals:
            tails, heads = pairs.cheapest(matcher.size_duals, most)
        if not len(tails):
            break
        edges = pairs.edges(tails, heads, weight)
        arcs = _with_edges(arcs, *edges)
        matcher.add(arcs, *(column[:repairs] for column in edges))
        if len(tails) > count // 2:  # The cheapest pairs were a poor guess, so it takes more.
            most = min(2 * most, _MOST_PAIRS)
    mates = np.empty(count, np.intp)
    mates[pairs.order] = np.append(pairs.order, -1)[matcher.mates()]
    size_duals = matcher.size_duals and pairs.as_given(matcher.size_duals)
    return Solution(mates, scale, pairs.as_given(duals), size_duals)


def _links(problem: Problem) -> Pairs:
    """The allowed pairs of a path through all vertices, which joins the clusters of cheap pairs."""
    tails = np.arange(problem.shape[0] - 1)
    heads = tails + 1
    if isinstance(problem, PointsProblem):
        # The tree scatters equal points, so a strip of triangles ties them together again.
        order = np.lexsort(problem.row_points.T)
        points = problem.row_points[order]
        for step in 1, 2:
            equal = np.flatnonzero((points[step:] == points[:-step]).all(axis=1))
            tails, heads = np.append(tails, order[equal]), np.append(heads, order[equal + step])
    allowed = problem.allows(tails, heads)
    return tails[allowed], heads[allowed]


def _with_edges(arcs: Arcs, tails: Array, heads: Array, costs: Array) -> Arcs:
    count = len(arcs.starts) - 1
    degrees = np.bincount(tails, minlength=count) + np.bincount(heads, minlength=count)
    starts = arcs.starts + np.append(0, degrees.cumsum())
    merged = Arcs(starts, np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.int64))
    _merge(arcs, tails, heads, costs, merged, starts[:-1] + np.diff(arcs.starts))
    return merged


@kernel
def _merge(old: Arcs, tails: Array, heads: Array, costs: Array, new: Arcs, ends: Array) -> None:
    """Fill the rows of `new` with the old arcs and both directions of each edge, once each."""
    for edge in range(len(tails)):
        for tail, head in (tails[edge], heads[edge]), (heads[edge], tails[edge]):
            at = unsigned(ends[unsigned(tail)])
            new.heads[at], new.costs[at] = head, costs[edge]
            ends[unsigned(tail)] += 1
    size, last_tail = 0, ends  # From here on, this holds the last row that had each head.
    for vertex in range(len(ends)):
        last_tail[vertex] = -1
    for vertex in range(len(ends)):
        start, new.starts[vertex] = new.starts[vertex], size
        for arc in range(old.starts[vertex], old.starts[vertex + 1]):
            new.heads[unsigned(size)] = old.heads[unsigned(arc)]
            new.costs[unsigned(size)] = old.costs[unsigned(arc)]
            size, start = size + 1, start + 1
        for arc in range(start, new.starts[vertex + 1]):
            head = new.heads[unsigned(arc)]
            new.heads[unsigned(size)], new.costs[unsigned(size)] = head, new.costs[unsigned(arc)]
            size += last_tail[head] != vertex
            last_tail[head] = vertex
    new.starts[len(ends)] = size
