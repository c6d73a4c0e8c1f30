"""Solvers work in integers. This chooses their unit, and checks that it was fine enough.

Costs are rounded down and prices up, so the rounded problem's optimum bounds the true one. An
answer is then worse than the best by no more than what rounding took from the answer itself.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matchkit.backends.precision import magnitude_sum
from matchkit.general.duals import Duals
from matchkit.general.graph import ALONE, Graph, largest_magnitude
from matchkit.problem import Costs, Indices
from matchkit.problem.exact import magnitude

_PRECISION = (
    4 * 10**9
)  # An error may be one in so many, which leaves room within the promised 1e-9.
_SPARE_BITS = 3  # A second try leaves room for costs a few times those that the first one chose.
_LEAST_EXPONENT = -1000  # The inverse of the unit must be a float.


class OutOfRangeError(Exception):
    """A solver's sums have outgrown its integers."""


class Scale(NamedTuple):
    """The unit is `2**exponent`. Values are cut off at `2**bits` units, unless `bits` is None."""

    exponent: int
    bits: int | None

    @classmethod
    def fitting(cls, largest: float, bits: int) -> "Scale":
        """The finest scale that cuts off nothing up to `largest`."""
        return cls(max(_bit_length(largest) - bits, _LEAST_EXPONENT), bits)

    def down(self, values: Costs) -> Costs:
        """The whole units that each value holds."""
        if self.bits is None:
            ratios = (value.as_integer_ratio() for value in values.tolist())
            return np.array([(top << -self.exponent) // under for top, under in ratios], object)
        most = 1 << self.bits
        if values.dtype.kind == "f":
            with np.errstate(over="ignore", under="ignore"):
                units = np.floor(values * 2.0**-self.exponent).clip(-most, most).astype(np.int64)
            return (
                np.minimum(units, -1, out=units, where=values < 0) if self.exponent > 0 else units
            )
        if self.exponent >= 0:
            return np.asarray((values >> self.exponent).clip(-most, most), np.int64)
        return self.down(values.clip(-(2**53), 2**53).astype(np.float64))

    def up(self, values: Costs) -> Costs:
        return -self.down(-values)

    def remainders(self, values: Costs, units: Costs) -> Costs:
        """By how much the values exceed these units."""
        if values.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return np.asarray(values - np.ldexp(units, self.exponent))
        if self.exponent > 0:
            return np.asarray(values - (units.astype(object) << self.exponent))
        return np.asarray(values - (units >> min(-self.exponent, 62)))


class Solution(NamedTuple):
    """Each member's mate, and from the blossom algorithm the proof, in halves of a unit."""

    mates: Indices
    scale: Scale
    duals: Duals | None = None
    size_duals: Duals | None = None


def exact_scale(graph: Graph) -> Scale:
    """A unit of which every cost and price is a whole multiple, for Python's integers."""
    exponent = 0
    for values in graph.listed().costs, graph.prices.values:
        if values.dtype.kind == "f" and values.any():
            exponent = min(exponent, int(np.frexp(values[values != 0])[1].min()) - 53)
    return Scale(exponent, None)


def net_costs(graph: Graph, scale: Scale) -> tuple[Costs, Indices]:
    """What choosing each of `Graph.edges` changes.

    Returns:
        Its units less the finite prices that it saves, and how many infinite prices it saves.
    """
    tails, heads, costs = graph.edges()
    units = scale.down(costs)
    prices = np.zeros(graph.size, units.dtype)
    prices[graph.prices.finite] = scale.up(graph.prices.values)
    musts = (~graph.prices.finite).astype(np.intp)
    return units - prices[tails] - prices[heads], musts[tails] + musts[heads]


def solve_rounded(
    graph: Graph, solve: Callable[[Graph, Scale], Solution], bits: int
) -> Solution | None:
    """Solve in integers of so many bits, or return None if they cannot give the promised precision.

    The first unit fits the largest cost. If that is too coarse, the next fits the largest that was
    chosen, and cuts off those far above.
    """
    problem, prices = graph
    is_whole = problem.is_integer and prices.values.dtype.kind != "f"
    top = _bit_length(_largest(largest_magnitude(problem), prices.values))
    if top > sys.float_info.max_exp and not is_whole:
        return None
    while bits > 0:
        scale = Scale(max(top - bits, 0 if is_whole else _LEAST_EXPONENT), bits)
        try:
            solution = solve(graph, scale)
        except OutOfRangeError:
            bits -= graph.size.bit_length()
            continue
        costs, is_alone = graph.costs_of(solution.mates), solution.mates == ALONE
        if _is_precise(graph, scale, costs, is_alone):
            return solution
        lowest = min(problem.lowest, *prices.values[prices.values < 0].tolist(), 0)
        needed = _bit_length(_largest(lowest, costs, graph.prices_of(is_alone))) + _SPARE_BITS
        if needed >= top:
            break
        top = needed
    return None


def _is_precise(graph: Graph, scale: Scale, costs: Costs, is_alone: Costs) -> bool:
    lost = magnitude_sum(scale.remainders(costs, scale.down(costs)))
    if lost * _PRECISION > (0 if graph.problem.is_integer else magnitude_sum(costs)):
        return False
    prices = graph.prices.values
    errors = scale.remainders(prices, scale.up(prices))
    # A price may safely be too high for a member who is alone all the same, and too low otherwise.
    errors = np.where(is_alone[graph.prices.finite], errors, -errors)
    if prices.dtype.kind != "f" and graph.problem.is_integer:
        return not (errors > 0).any()
    usual = magnitude_sum(costs) / graph.size
    return bool((errors <= np.maximum(abs(prices), usual) / _PRECISION).all())


def _largest(value: float, *arrays: Costs) -> float:
    return max(abs(value), *map(magnitude, arrays))


def _bit_length(value: float) -> int:
    return math.frexp(value)[1] if isinstance(value, float) else int(value).bit_length()
