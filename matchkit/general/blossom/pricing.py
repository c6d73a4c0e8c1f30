"""Find each vertex's pairs that violate the duals most.

The slack of a pair is its cost, less the duals of its two vertices, plus those of the odd sets that
hold both. A vector of pairs is first screened in floats, and the few that pass are checked in
integers.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.support.state import Array, signed, unsigned
from matchkit.backends.native.support.vectors import (
    WIDTH,
    Vector,
    bits,
    load_or,
    lowest_bit,
    minimum,
)
from matchkit.compiled import inner, kernel
from matchkit.general.duals import Duals
from matchkit.general.scaling import Scale
from matchkit.problem import DenseProblem, PointsProblem

_BLOCK_CELLS = 2**17  # A block of a matrix that must be converted stays in the cache.


class Pricing(NamedTuple):
    """The duals, how costs become integers, and the best pairs of each vertex so far."""

    duals: Array
    float_duals: Array
    margin: float
    """A slack in floats is too high by less than this."""
    places: Array
    """With the next two, the result of `Duals.tables`."""
    minima: Array
    levels: Array
    sign: float
    limit: float
    factor: float
    most_units: float
    heads: Array
    """A row for each vertex, with -1 after the pairs that were found."""
    slacks: Array
    """The slacks in the row at hand, in increasing order. The last is the one to beat."""


def new_pricing(
    problem: DenseProblem | PointsProblem, scale: Scale, duals: Duals, most_pairs: int
) -> Pricing:
    """What it takes to find up to so many pairs for each vertex."""
    assert scale.bits is not None
    count = len(duals.order)
    float_duals = duals.members.astype(np.float64)
    return Pricing(
        duals.members,
        float_duals,
        (0 if problem.is_integer and scale.exponent <= 0 else 2)
        + 2.0**-48 * float(abs(float_duals).max()),
        *duals.tables(),
        float(problem.sign),
        float(problem.limit),
        2.0**-scale.exponent,
        2.0**scale.bits,
        np.full((count, most_pairs), -1, np.int32),
        np.empty(most_pairs, np.int64),
    )


def price_matrix(pricing: Pricing, matrix: Array) -> None:
    """Fill `pricing.heads` from a symmetric matrix of any type and layout."""
    matrix = matrix.T if matrix.flags.f_contiguous else matrix
    height = _BLOCK_CELLS // len(matrix) + 1
    for first in range(0, len(matrix), height):
        rows = np.require(matrix[first : first + height], np.float64, ["C", "W", "A"])
        _price_rows(pricing, rows, first)


@kernel
def _price_rows(pricing: Pricing, rows: Array, first: int) -> None:
    count = rows.shape[1]
    for tail in range(first, first + len(rows)):
        row = rows[tail - first]
        start_row(pricing)
        start = tail - tail % WIDTH  # Each row starts at itself, so that ties spread out.
        for _ in range(0, count, WIDTH):
            costs = load_or(row, start, pricing.sign * np.inf) * pricing.sign
            lanes = screened(pricing, tail, costs, load_or(pricing.float_duals, start, 0.0), 0)
            while lanes:
                head = start + lowest_bit(lanes)
                consider(pricing, tail, head, row[unsigned(head)] * pricing.sign)
                lanes &= lanes - 1
            start = start + WIDTH if start + WIDTH < count else 0


@inner
def start_row(pricing: Pricing) -> None:
    for at in range(len(pricing.slacks)):
        pricing.slacks[at] = 0


@inner
def screened(pricing: Pricing, tail: int, costs: Vector, duals: Vector, shared: int) -> int:
    """A bit for each lane that may beat the row's best, if its sets add at least `shared`."""
    cutoff = pricing.slacks[-1] + pricing.duals[unsigned(tail)] - shared + pricing.margin
    slacks = minimum(costs * pricing.factor, pricing.most_units) * 2.0 - duals
    return signed(bits((slacks < cutoff) & (costs <= pricing.limit)))


@inner
def shared_by(pricing: Pricing, first: int, last: int) -> int:
    """The sum of the sets that hold both of two different places."""
    level = pricing.levels[unsigned(last - first)]
    line, second = unsigned(level), unsigned(last - (1 << level))
    return signed(min(pricing.minima[line, unsigned(first)], pricing.minima[line, second]))


@inner
def halves(pricing: Pricing, cost: float) -> int:
    """An allowed cost as the matcher has it: twice `Scale.down`."""
    units = min(np.floor(cost * pricing.factor), pricing.most_units)
    return 2 * signed(min(units, -1.0) if cost < 0 else units)


@inner
def consider(pricing: Pricing, tail: int, head: int, cost: float) -> None:
    """Keep an allowed pair if it is among the best of its row."""
    if head == tail:
        return
    one, other = pricing.places[unsigned(tail)], pricing.places[unsigned(head)]
    slack = halves(pricing, cost) - pricing.duals[unsigned(tail)] - pricing.duals[unsigned(head)]
    slack += shared_by(pricing, min(one, other), max(one, other))
    slacks, heads, at = pricing.slacks, pricing.heads[unsigned(tail)], len(pricing.slacks) - 1
    if slack < slacks[unsigned(at)]:
        while at and slacks[unsigned(at - 1)] > slack:
            slacks[unsigned(at)] = slacks[unsigned(at - 1)]
            heads[unsigned(at)] = heads[unsigned(at - 1)]
            at -= 1
        slacks[unsigned(at)], heads[unsigned(at)] = slack, head
