"""Prove that no matching of the same size costs less, or find one that does.

A matching is cheapest exactly if no cycle of its residual arcs is negative, and shortest paths then
give the duals. Float costs are first rounded up, arc by arc, to whole units far below the
tolerance: the search is then exact, and a negative cycle is never an effect of rounding.
"""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from matchkit.duality.paths import INT64_DEPTH, lengths_along, shortest_paths
from matchkit.duality.residual import Residual
from matchkit.duality.scanning import Block, quick_to_scan, violations
from matchkit.problem import Costs, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.exact import magnitude, widened
from matchkit.problem.options import Capacities, Minimums

TOLERANCE = Fraction(1, 10**9)
"""How far a float total may be above the least, as a share of the matched magnitudes."""
_UNITS_IN_TOLERANCE = 200
_SMALLEST_EXPONENT = -1074


class Duals(NamedTuple):
    """A potential for each node of a `Residual`, with zero at the sink.

    No arc is shorter than the rise in potential along it.
    """

    potentials: Costs
    row_count: int
    minimums: Indices

    @property
    def rows(self) -> Costs:
        duals, minimums = 0 - self.potentials[: self.row_count], self.minimums[: self.row_count]
        return np.where(minimums, duals, np.minimum(duals, self.spare_row))

    @property
    def cols(self) -> Costs:
        """Above zero only at a minimum. Where every row is matched they are as high as can be."""
        duals, minimums = self.potentials[self.row_count : -2], self.minimums[self.row_count :]
        return np.where(minimums, duals, np.minimum(duals, 0))

    @property
    def spare_row(self) -> Costs:
        """The dual of every row that could take another partner, as an array of one."""
        return 0 - self.potentials[-2:-1]


def exact_total(costs: Costs) -> int | Fraction:
    """The sum, with no rounding and no overflow."""
    values = costs.tolist()
    total: int | Fraction = sum(map(Fraction, values) if costs.dtype.kind == "f" else values)
    return total


def total_magnitude(costs: Costs) -> Fraction:
    """About the sum of the absolute values, with no overflow."""
    largest = magnitude(costs)
    return Fraction(largest) * Fraction(float(np.abs(costs / (largest or 1)).sum()))


def duals_or_better(
    problem: Problem,
    pairs: Pairs,
    capacities: Capacities | None = None,
    scale: Fraction | None = None,
    minimums: Minimums | None = None,
) -> Duals | Pairs:
    """The duals of a cheapest matching of its size, or else a cheaper matching of that size.

    Args:
        problem: The costs.
        pairs: The matching, of allowed pairs.
        capacities: By default one each.
        scale: What the tolerance for floats is a share of; by default the matched magnitudes.
        minimums: The fewest partners of each row and of each column, which `pairs` must meet.
    """
    problem = quick_to_scan(problem)
    residual = Residual.of(problem, pairs, capacities, minimums)
    exponent, allowance = 0, Fraction(0)
    if not problem.is_integer:
        matched = residual.edges.costs[residual.chosen]
        allowance = TOLERANCE * (total_magnitude(matched) if scale is None else scale)
        exponent = _exponent_below(allowance / (_UNITS_IN_TOLERANCE * max(len(matched), 1)))
        if isinstance(problem, SparseProblem) and problem.costs.any():
            # Every cost is a whole number of these units already, so finer ones would only be slow.
            exponent = max(exponent, int(np.frexp(problem.costs[problem.costs != 0])[1].min()) - 53)
    per_row, distances = 8, None
    while True:
        arcs = residual.arcs()
        weights = residual.weights(arcs, residual.edges.costs)
        if distances is None:
            distances = _in_units(_start(residual), exponent)
        paths = shortest_paths(arcs.tails, arcs.heads, _in_units(weights, exponent), distances)
        if paths.cycle is not None:
            residual, distances = residual.flipped(arcs.links[paths.cycle]), None
            allowance += exact_total(weights[paths.cycle])
            if allowance < 0:
                return residual.pairs()
            continue
        distances = paths.distances  # More edges can only shorten them.
        judge = partial(_reduced_costs, *_as_floats(distances, residual), exponent)
        more = violations(problem, residual.edges, judge, per_row)
        if more is None:
            potentials = _potentials(residual, distances, exponent)
            return Duals(potentials, residual.row_count, residual.minimums)
        residual, per_row = residual.extended(more), per_row + per_row // 2


def _start(residual: Residual) -> Costs:
    """Zero for columns. Rows start so high that a matched row's distance comes from its column."""
    costs = residual.edges.costs
    start = np.zeros(residual.sink + 1, costs.dtype)
    start[: residual.row_count] = start[residual.source] = magnitude(costs[residual.chosen])
    return start


def _exponent_below(value: Fraction) -> int:
    if not value:
        return _SMALLEST_EXPONENT
    exponent = value.numerator.bit_length() - value.denominator.bit_length() - 1
    return max(exponent, _SMALLEST_EXPONENT)


def _in_units(values: Costs, exponent: int) -> Costs:
    """Whole multiples of `2**exponent`, rounded up."""
    if values.dtype.kind != "f":
        return values
    with np.errstate(over="ignore"):
        units = np.ceil(np.ldexp(values, -exponent))
    if magnitude(units) < INT64_DEPTH:
        return units.astype(np.int64)
    unit = Fraction(2) ** exponent
    exact = [
        int(rounded) if math.isfinite(rounded) else math.ceil(Fraction(value) / unit)
        for value, rounded in zip(values.tolist(), units.tolist(), strict=True)
    ]
    return np.array(exact, object)


def _as_floats(distances: Costs, residual: Residual) -> tuple[Block, Block]:
    """The rows' and the columns' distances, erring so that no short arc is overlooked."""
    largest = magnitude(distances)
    if largest > 2**1000:
        return np.full(residual.row_count, -np.inf), np.zeros(len(residual.capacities.cols))
    floats = distances[: residual.source].astype(np.float64)
    error = 0 if largest < 2**52 else largest * 2.0**-50
    return floats[: residual.row_count] - error, floats[residual.row_count :]


def _reduced_costs(
    row_distances: Block, col_distances: Block, exponent: int, rows: Indices, block: Block
) -> Block:
    with np.errstate(over="ignore", invalid="ignore"):
        units = np.minimum(np.ceil(np.ldexp(block, -exponent)), 2.0**1010)
        return np.asarray(units + (row_distances[rows, None] - col_distances))


def _potentials(residual: Residual, distances: Costs, exponent: int) -> Costs:
    """The distances in the costs' own terms, measured from the sink."""
    if residual.edges.costs.dtype.kind != "f":
        return widened(distances - distances[-1])
    with np.errstate(over="ignore", invalid="ignore"):
        if distances.dtype.kind == "O":
            return np.array([_scaled(units, exponent) for units in distances - distances[-1]])
        # Adding up the costs themselves along the shortest paths undoes the rounding to units.
        arcs, start = residual.arcs(), _start(residual)
        weights = residual.weights(arcs, residual.edges.costs)
        units = _in_units(weights, exponent)
        tight = distances[arcs.tails] + units == distances[arcs.heads]
        tails, heads = arcs.tails[tight], arcs.heads[tight]
        tree = shortest_paths(tails, heads, units[tight], _in_units(start, exponent))
        lengths = lengths_along(tree.parents, tails, weights[tight], start)
        return np.asarray(lengths - lengths[-1])


def _scaled(units: int, exponent: int) -> float:
    excess = max(units.bit_length() - 64, 0)
    return float(np.ldexp(float(units >> excess), exponent + excess))
