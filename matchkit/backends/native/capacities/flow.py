"""The least total under any options of `min_cost`, as one min-cost flow.

Each row supplies its capacity. A unit goes through a column to the root, or else straight there
unused, which forgoes what a partner would have gained.
"""

from collections.abc import Iterator

import numpy as np

from matchkit.backends import choice
from matchkit.backends.native.candidates.sources import original_cols, source_of
from matchkit.backends.native.capacities.marginal_costs import PAIR_GAIN, Side, segments
from matchkit.backends.native.capacities.pricing import Pricing
from matchkit.backends.native.min_cost.simplex import UNBOUNDED, Arcs, Simplex, new_arcs
from matchkit.backends.native.unmatched import exact_prices
from matchkit.backends.precision import FAR_FROM_OVERFLOW, depth_of_error, magnitude_sum
from matchkit.backends.protocol import Attempt
from matchkit.duality.residual import sorted_pairs
from matchkit.duality.scanning import largest_magnitude
from matchkit.problem import Pairs, Problem
from matchkit.problem.base import EXACT_IN_FLOAT
from matchkit.problem.task import Task

_SUMS = 64  # A reduced cost and its comparisons add up fewer potentials than this.


def least_cost_flow(task: Task) -> Iterator[Attempt]:
    """Solve the task, and then again without the pairs that the answer shows to be too dear.

    Such a pair can stay in the tree with no flow, where its cost rounds the potentials.
    """
    problem, (row_count, col_count) = task.problem, task.problem.shape
    gains, further_gain, unit = np.full(row_count, PAIR_GAIN), PAIR_GAIN, 1.0
    if task.prices:
        if (exact := exact_prices(problem, task.prices.values)) is None:
            return
        (gains[task.prices.finite], unit), further_gain = exact, 0.0
    sides = (
        Side(task.minimums[0], task.maximums.rows, gains, further_gain, task.balanced == 0),
        Side(task.minimums[1], task.maximums.cols, np.zeros(col_count), 0.0, task.balanced == 1),
    )
    exact_below = EXACT_IN_FLOAT * unit / _SUMS if problem.is_integer else 0.0
    largest = largest_magnitude(problem)
    while largest < FAR_FROM_OVERFLOW:
        pairs, tolerance = _with_loads_capped(problem, sides, largest, exact_below)
        # A better matching differs in at most twice as many pairs, each off by the tolerance.
        depth = depth_of_error(2 * tolerance * max(len(pairs[0]), 1))
        yield Attempt(pairs, np.inf if problem.is_integer and tolerance else depth)
        # No other pairs or unmatched costs could make up for a pair that is dearer than this.
        savings = 2 * magnitude_sum(gains[gains < PAIR_GAIN])
        savings -= min(problem.lowest, 0) * int(task.maximums.rows.sum())
        limit = 2 * (magnitude_sum(problem.costs_at(*pairs)) + savings)
        if not limit < largest / 2:
            return
        problem, largest = problem.within(limit), limit


def _with_loads_capped(
    problem: Problem, sides: tuple[Side, Side], largest: float, exact_below: float
) -> tuple[Pairs, float]:
    """Even loads take an arc for each partner, so capacities count only as far as they are used."""
    index = int(sides[1].is_balanced)
    side, capped = sides[index], list(sides)
    spare = 2 + 2 * min(each.capacities.sum() for each in sides) // problem.shape[index]
    while True:
        caps = side.capacities.clip(max=side.minimums + spare if side.is_balanced else UNBOUNDED)
        capped[index] = side._replace(capacities=caps)
        rows, cols = capped
        if choice.supplies_from_columns(rows.capacities, cols.capacities):
            turned, tolerance = _solve(problem.transposed(), cols, rows, largest, exact_below)
            pairs = turned[::-1]
        else:
            pairs, tolerance = _solve(problem, rows, cols, largest, exact_below)
        loads = np.bincount(pairs[index], minlength=len(caps))
        if not ((loads == caps) & (caps < side.capacities)).any():
            return sorted_pairs(*pairs), tolerance
        spare *= 4


def _solve(
    problem: Problem, rows: Side, cols: Side, largest: float, exact_below: float
) -> tuple[Pairs, float]:
    """The pairs, in no order, and how far a reduced cost may be on the wrong side of zero."""
    row_count, col_count = problem.shape
    source = source_of(problem)
    numbers = original_cols(source, np.arange(col_count))
    cols = cols.in_order(numbers)
    simplex = _empty_flow(rows, cols, exact_below)
    first_pair = len(simplex.arcs.tails)
    pricing = Pricing(source, (rows.capacities, cols.capacities), largest)
    # An arc that cannot fill is quicker, and a capacity of one at either end already bounds it.
    is_bounded = min(rows.capacities.max(), cols.capacities.max()) == 1
    while len((found := pricing.gainful_pairs(simplex))[0]):
        tails, heads, costs = found
        capacities = np.full(len(tails), UNBOUNDED if is_bounded else 1)
        simplex.add(new_arcs(tails, row_count + heads, 1j * costs, capacities, are_full=False))
        simplex.optimise()
    used = first_pair + np.flatnonzero(simplex.arcs.flows[first_pair:])
    pairs = simplex.arcs.tails[used].astype(np.intp), numbers[simplex.arcs.heads[used] - row_count]
    return pairs, pricing.tolerance


def _empty_flow(rows: Side, cols: Side, exact_below: float) -> Simplex:
    """The flow with no pair, in which every unit of every row is unused."""
    row_count, col_count = len(rows.capacities), len(cols.capacities)
    root = row_count + col_count
    tails, lengths, costs = segments(rows)
    unused = new_arcs(tails, np.full(len(tails), root), -costs, lengths, are_full=True)
    unused.capacities[:row_count] = UNBOUNDED
    tails, lengths, costs = segments(cols)
    places = new_arcs(row_count + tails, np.full(len(tails), root), costs, lengths, are_full=False)
    first_arcs = np.append(np.arange(row_count), len(unused.tails) + np.arange(col_count))
    arcs = Arcs(*map(np.concatenate, zip(unused, places, strict=True)))
    return Simplex(arcs, first_arcs, row_count, exact_below)
