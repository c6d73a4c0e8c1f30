"""Exact answers from solvers whose arithmetic is limited.

Ordinary costs are solved once, in float64. The rest are solved a few digits at a time, most
significant first, by cost scaling (Gabow 1985) with a large base: each round's column prices show
which edges can still matter, and leave small costs on those for the next round.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.parts import RowSolver
from matchkit.errors import PrecisionError
from matchkit.problem import Costs, Indices, Problem, SparseProblem
from matchkit.problem.base import EXACT_IN_FLOAT
from matchkit.problem.exact import magnitude
from matchkit.problem.sparse import as_sparse

_TOLERANCE = 1e-10  # A tenth of the promised 1e-9.
_FAR_FROM_OVERFLOW = 1e290
# Rounding errs by about 1e-16 of the numbers met on the way, so those may be this many times the
# matched costs.
_HEADROOM = 1e4


def largest_float_integer(row_count: int) -> int:
    """The largest integer cost for which path lengths and prices stay exact in float64."""
    return EXACT_IN_FLOAT // (16 * (row_count + 1))


def suits_floats(problem: Problem) -> bool:
    """Whether float64 arithmetic is worth trying."""
    if problem.is_integer:
        lowest_exact = -largest_float_integer(problem.shape[0])
        return lowest_exact <= problem.lowest and problem.highest < _FAR_FROM_OVERFLOW
    return problem.lowest > -_FAR_FROM_OVERFLOW


def floats_sufficed(problem: Problem, cols: Indices) -> bool:
    """Whether rounding was harmless in the shortest-path solve that gave the rows these columns.

    From zero prices, such a solve meets no number beyond the optimal total of `cost - lowest`.
    """
    if problem.is_integer and problem.highest <= largest_float_integer(len(cols)):
        return True
    matched = _matched_magnitude(problem, cols)
    return bool(rounding_was_harmless(problem.is_integer, len(cols), problem.lowest, matched))


def rounding_was_harmless(is_integer: bool, row_count: int, lowest: float, matched: Any) -> Any:
    """The test of `floats_sufficed`, from one sum of matched magnitudes or an array of them."""
    if is_integer:
        # Any cost too large to be exact is far above these, and loses however it rounds.
        largest = largest_float_integer(row_count)
        return (matched <= largest) & (-lowest <= largest)
    is_in_range = matched < _FAR_FROM_OVERFLOW
    return (
        is_in_range if lowest >= 0 else is_in_range & (-lowest / _HEADROOM * row_count <= matched)
    )


def prices_were_harmless(problem: Problem, matched_costs: Costs, highest_price: float) -> bool:
    """Whether a solve from estimated prices was as precise as one from zero."""
    if problem.is_integer:
        return highest_price < EXACT_IN_FLOAT / 4
    matched = _magnitude_sum(matched_costs)
    return highest_price / _HEADROOM <= matched or (matched == 0 and problem.lowest >= 0)


def _matched_magnitude(problem: Problem, cols: Indices) -> float:
    return _magnitude_sum(problem.costs_at(np.arange(len(cols)), cols))


def _magnitude_sum(costs: Costs) -> float:
    return float(np.minimum(np.abs(costs), _FAR_FROM_OVERFLOW).sum())


def solve_by_digits(problem: Problem, match_rows: RowSolver, largest_cost: int) -> Indices | None:
    """Match every row at least cost, with a solver that is exact on integers to `largest_cost`.

    Returns:
        Each row's column, or None if some row must go without.
    """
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
    return math.ldexp(doubt, min(exponent, 960)) <= _TOLERANCE * _matched_magnitude(problem, cols)


def _prices_and_slack(
    problem: SparseProblem, cols: Indices
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The least prices at which each row likes its column best, and each edge's extra cost."""
    rows = np.arange(len(cols))
    own_costs = problem.costs_at(rows, cols)
    degrees = np.diff(problem.starts)
    owner = np.full(problem.shape[1], -1)
    owner[cols] = rows
    prices = np.zeros(problem.shape[1], np.int64)
    # Bellman-Ford: only rows whose own column has just become dearer can envy another.
    for _ in range(len(cols) + 1):
        counts = degrees[rows]
        edges = np.repeat(problem.starts[rows] - counts.cumsum() + counts, counts)
        edges += np.arange(len(edges))
        bids = np.repeat(own_costs[rows] + prices[cols[rows]], counts) - problem.costs[edges]
        envied = bids > prices[problem.cols[edges]]
        raised = problem.cols[edges[envied]]
        np.maximum.at(prices, raised, bids[envied])
        rows = owner[np.unique(raised)]
        if not len(rows):
            paid = np.repeat(own_costs + prices[cols], degrees)
            return prices, problem.costs + prices[problem.cols] - paid
    raise PrecisionError("this backend's answer is not the best; 'networkx' can solve these costs")
