"""The way from a graph to the blossom algorithm."""

import numpy as np

from matchkit.compiled import is_interpreted
from matchkit.general.blossom.matcher import NEVER, Matcher
from matchkit.general.blossom.state import Arcs
from matchkit.general.graph import Graph, largest_magnitude
from matchkit.general.scaling import Scale, Solution, exact_scale, solve_rounded
from matchkit.problem import Costs, SparseProblem
from matchkit.problem.exact import magnitude

_BITS = 53  # This takes every integer that a float can hold, and leaves room for sums.
_LISTED_MEMBERS = 24  # A core of so few members would hold about half of their pairs.


def is_priced(graph: Graph) -> bool:
    """Whether the graph is solved on a core of its pairs."""
    is_listed = isinstance(graph.problem, SparseProblem) or graph.size <= _LISTED_MEMBERS
    return not is_listed and not is_interpreted()


def least_total(graph: Graph) -> Solution:
    """The best matching. Its duals may hold only for the pairs that had a chance."""
    return solve_in_64_bits(graph) or solve_exactly(_contenders(graph))


def solve_in_64_bits(graph: Graph) -> Solution | None:
    """The best matching with the duals that prove it, or None if that takes longer integers."""
    return solve_rounded(graph, _solve, _BITS)


def solve_exactly(graph: Graph) -> Solution:
    """Find the best matching in Python's unbounded integers, which is far slower."""
    return _solve(graph, exact_scale(graph))


def largest_matching(graph: Graph) -> Solution:
    """Any matching with as many pairs as possible."""
    return _solve(graph, Scale.fitting(largest_magnitude(graph.problem), _BITS), weight=0)


def _contenders(graph: Graph) -> Graph:
    """The graph without the pairs that are too far from tight for rounding to matter."""
    largest = max(largest_magnitude(graph.problem), magnitude(graph.prices.values))
    scale = Scale.fitting(largest, _BITS - graph.size.bit_length())
    duals, listed = _solve(graph, scale).duals, graph.listed()
    assert duals
    tails, heads, costs = listed.edges()
    # Rounding moves the total of a matching by less than one unit a pair and one a price.
    is_close = 2 * scale.down(costs) - duals.claims(tails, heads) <= 3 * graph.size
    return Graph(listed.keeping(is_close), graph.prices)


def _solve(graph: Graph, scale: Scale, weight: int = 1) -> Solution:
    finite_prices = 2 * scale.up(graph.prices.values)
    if is_priced(graph) and scale.bits is not None:
        from matchkit.general.blossom.core import solve_by_pricing

        return solve_by_pricing(
            graph.problem, _all_prices(graph, finite_prices, NEVER), scale, weight
        )
    listed = graph.listed()
    costs = 2 * scale.down(listed.costs) if weight else np.zeros(len(listed.costs), np.int64)
    never = NEVER
    if scale.bits is None:
        never *= 1 + graph.size * (1 + magnitude(costs) + magnitude(finite_prices))
    arcs = Arcs(np.require(listed.starts, None, "W"), listed.cols.astype(np.uint32), costs)
    matcher = Matcher(arcs, _all_prices(graph, finite_prices, never), never)
    duals = matcher.solve()
    return Solution(matcher.mates(), scale, duals, matcher.size_duals)


def _all_prices(graph: Graph, finite_prices: Costs, never: int) -> Costs:
    prices = np.full(graph.size, never, finite_prices.dtype)
    prices[graph.prices.finite] = finite_prices
    return prices
