"""Exact answers from solvers whose arithmetic is limited.

Ordinary costs are solved once, in float64. The rest are solved a few digits at a time, most
significant first, by cost scaling (Gabow 1985) with a large base: each round's column prices show
which edges can still matter, and leave small costs on those for the next round.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.parts import RowSolver
from matchkit.backends.protocol import Attempt
from matchkit.duality.duals import total_magnitude
from matchkit.duality.paths import shortest_paths
from matchkit.errors import PrecisionError
from matchkit.problem import Costs, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.base import EXACT_IN_FLOAT
from matchkit.problem.exact import magnitude
from matchkit.problem.sparse import as_sparse
from matchkit.problem.task import Task, are_equal

FAR_FROM_OVERFLOW = 1e280
"""Sums of as many such costs as fit in memory, and multiples of those, stay finite."""
_TOLERANCE = 1e-10  # This is a tenth of the promised 1e-9.
_TOLERANCE_FACTOR = 5  # An answer may use up this many of those tenths.
SLACK_SHARE = _TOLERANCE / 10
"""The share of the matched magnitudes by which a solver may knowingly miss the least total."""
# Rounding errs by about 1e-16 of the numbers that a solver meets on its way. So those numbers may
# be this many times the matched costs, and the answer is still within the tolerance.
_HEADROOM = 1e4
# A search can add a few numbers of this size, or their halves, with no rounding.
_EXACT_SUMS = EXACT_IN_FLOAT // 16


def largest_float_integer(row_count: int) -> int:
    """The largest integer cost for which path lengths and prices stay exact in float64."""
    return _EXACT_SUMS // (row_count + 1)


def prohibitive_cost(row_count: int, largest: float) -> float:
    """An unmatched cost that exceeds the length of any path over this many rows.

    A row therefore pays it only if the row cannot be matched.
    """
    return 4 * row_count * largest + (largest == 0)


def suits_floats(problem: Problem) -> bool:
    """Whether float64 arithmetic is worth trying."""
    if problem.is_integer:
        lowest_exact = -largest_float_integer(problem.shape[0])
        return lowest_exact <= problem.lowest and problem.highest < FAR_FROM_OVERFLOW
    return problem.lowest > -FAR_FROM_OVERFLOW


def rounding_was_harmless(is_integer: bool, depth: float, matched: float) -> bool:
    """Whether a solve in float64 kept the promised precision.

    Args:
        is_integer: Whether the answer must be exact.
        depth: By how much the numbers that the solve met may exceed `matched`.
        matched: The sum of the magnitudes of the matched costs.
    """
    if is_integer:
        # Any cost too large to be exact is far above these, and loses however it rounds.
        return depth + matched <= _EXACT_SUMS
    return matched < FAR_FROM_OVERFLOW and depth / _HEADROOM <= matched


def first_precise(task: Task, attempts: Iterable[Attempt]) -> Pairs | None:
    """The pairs of the first attempt in which rounding was harmless, or None if there is none."""
    for pairs, depth in attempts:
        matched = magnitude_sum(task.problem.costs_at(*pairs)) or _stake_of_free_pairs(task)
        if rounding_was_harmless(task.problem.is_integer, depth, matched):
            return pairs
    return None


def _stake_of_free_pairs(task: Task) -> float:
    """What the tolerance is a share of, where the matched pairs cost nothing at all.

    If no cost is negative, only a matching with more pairs can be better. One that is better only
    by rounding has costs of about the unmatched cost.
    """
    problem, prices = task.problem, task.prices
    if problem.is_integer or problem.lowest < 0 or (prices and not are_equal(prices)):
        return 0.0
    price = magnitude(prices.values) if prices and prices.finite.any() else math.inf
    return float(min(price, FAR_FROM_OVERFLOW / 2))


def search_depth(problem: Problem, pair_count: int, highest_price: float = 0.0) -> float:
    """The depth of a solve by shortest paths.

    One that matches every row from zero prices meets no number beyond the total of
    `cost - lowest`. Any other must give its highest price.
    """
    return max(-problem.lowest, 0) * pair_count + highest_price


def depth_of_error(error: float) -> float:
    """Express a bound on the error of a float total as a depth.

    `rounding_was_harmless` accepts that depth exactly if the error is within the tolerance.
    """
    return error / (_TOLERANCE_FACTOR * _TOLERANCE) * _HEADROOM


def depth_of_restating(problem: Problem, restated_costs: Costs) -> float:
    """The depth of an answer that was found by solving a restated problem.

    Such an answer is precise only to a share of the restated costs, which may be far larger than
    the real ones.
    """
    return 0.0 if problem.is_integer else depth_of_error(_TOLERANCE * magnitude_sum(restated_costs))


def prices_may_hide_costs(problem: Problem, pairs: Pairs, real_pairs: Pairs) -> bool:
    """Whether high unmatched costs may have rounded away the differences between float costs."""
    if problem.is_integer:
        return False
    paid, real = (total_magnitude(problem.costs_at(*each)) for each in (pairs, real_pairs))
    return bool(paid > _TOLERANCE_FACTOR * real)


def magnitude_sum(costs: Costs) -> float:
    """The sum of the absolute values, with no overflow."""
    return float(np.minimum(np.abs(costs), FAR_FROM_OVERFLOW).sum())


def match_exactly(problem: Problem, in_floats: RowSolver) -> Indices | None:
    """Match every row at least cost with a solver in float64, by digits if that is too coarse."""
    if suits_floats(problem):
        cols = in_floats(problem)
        if cols is None or _floats_always_suffice(problem):
            return cols
        attempt = Attempt((np.arange(len(cols)), cols), search_depth(problem, len(cols)))
        if first_precise(Task(problem), [attempt]):
            return cols
    return solve_by_digits(problem, in_floats)


def _floats_always_suffice(problem: Problem) -> bool:
    if problem.is_integer:
        return problem.highest <= largest_float_integer(problem.shape[0])
    return problem.lowest >= 0 and problem.highest * problem.shape[0] < FAR_FROM_OVERFLOW


def _costs_of(problem: Problem, cols: Indices) -> Costs:
    return problem.costs_at(np.arange(len(cols)), cols)


def solve_by_digits(
    problem: Problem, match_rows: RowSolver, largest_cost: int | None = None
) -> Indices | None:
    """Match every row at least cost, with a solver that is exact on integers to `largest_cost`.

    By default that is as far as float64 goes.

    Returns:
        Each row's column, or None if some row must go without.
    """
    if largest_cost is None:
        largest_cost = largest_float_integer(problem.shape[0])
    rest = as_sparse(problem)
    if rest.is_integer and max(-rest.lowest, rest.highest) <= largest_cost:
        return match_rows(rest.with_costs(rest.costs.astype(np.int64, copy=False)))
    # The digits still to come change two matchings' difference by less than this many units.
    doubt = 2 * problem.shape[0]
    bits_per_round = (largest_cost // (doubt + 2)).bit_length() - 1
    if bits_per_round < 1:
        raise PrecisionError(
            "this backend cannot solve so many rows exactly at these costs; 'networkx' can"
        )
    exponent = _bit_length(rest.costs) - (largest_cost.bit_length() - 1)
    carried = np.zeros(len(rest.costs), np.int64)
    # The best matchings for `carried * 2**exponent + rest` are those of the problem.
    while True:
        digits, remainders = _split(rest.costs, exponent)
        coarse = rest.with_costs(carried + digits)
        cols = match_rows(coarse)
        if cols is None or not remainders.any() or _is_close(problem, cols, doubt, exponent):
            return cols
        prices, slack = _prices_and_slack(coarse, cols)
        keep = slack <= doubt
        rest = rest.with_costs(remainders).keeping(keep)
        step = min(bits_per_round, exponent) if rest.is_integer else bits_per_round
        # A price beyond doubt only says that the column stays matched, as does any other such.
        carried = (slack[keep] - np.minimum(prices, doubt + 1)[rest.cols]) << step
        exponent -= step


def _bit_length(costs: Costs) -> int:
    largest = magnitude(costs)
    return math.frexp(largest)[1] if costs.dtype.kind == "f" else int(largest).bit_length()


def _split(costs: Costs, exponent: int) -> tuple[NDArray[np.int64], Costs]:
    """Whole multiples of `2**exponent` and what remains, both exact."""
    if costs.dtype.kind == "f":
        digits = np.trunc(np.ldexp(costs, -exponent))
        return digits.astype(np.int64), costs - np.ldexp(digits, exponent)
    return (costs >> exponent).astype(np.int64), costs & ((1 << exponent) - 1)


def _is_close(problem: Problem, cols: Indices, doubt: int, exponent: int) -> bool:
    if problem.is_integer:
        return False
    return math.ldexp(doubt, min(exponent, 960)) <= _TOLERANCE * magnitude_sum(
        _costs_of(problem, cols)
    )


def _prices_and_slack(
    problem: SparseProblem, cols: Indices
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The least prices at which each row likes its column best, and each edge's extra cost."""
    rows, edge_cols, costs = problem.edges()
    extra = costs - _costs_of(problem, cols)[rows]
    # A row that would save by moving raises the other column's price above its own column's.
    paths = shortest_paths(cols[rows], edge_cols, extra, np.zeros(problem.shape[1], np.int64))
    if paths.cycle is not None:
        raise PrecisionError(
            "this backend's answer is not the best; 'networkx' can solve these costs"
        )
    prices = -paths.distances.astype(np.int64)
    return prices, extra + prices[edge_cols] - prices[cols[rows]]
