"""Check that a pair costs the same from both of its sides."""

import numpy as np

from matchkit.errors import InputError
from matchkit.problem import Costs, DenseProblem, Problem, SparseProblem
from matchkit.problem.cells import label

# Matrix products and correlations leave differences in the last digits, which are no asymmetry.
_ROUNDING = 1e-12
_TILE = 256  # A square of this side and its mirror image fit in the cache.


def symmetric(problem: Problem, sign: int) -> Problem:
    """The problem of a whole matrix, with bounds on its costs that are finite.

    Args:
        problem: A square problem.
        sign: -1 if its costs are the user's negated, for the message.

    Raises:
        InputError: Two mirrored cells differ.
    """
    if isinstance(problem, SparseProblem):
        tails, heads, _ = problem.edges()
        for at in np.flatnonzero(~problem.allows(heads, tails))[:1]:
            raise _refusal(problem, sign, tails[at], heads[at])
        return mirrored(problem, sign)
    assert isinstance(problem, DenseProblem)
    matrix, count = problem.matrix, problem.shape[0]
    largest, is_exact = 0, True
    for top in range(0, count, _TILE):
        for left in range(top, count, _TILE):
            tile = matrix[top : top + _TILE, left : left + _TILE]
            image = matrix[left : left + _TILE, top : top + _TILE].T
            if (tile != image).any():
                is_exact = False
                for row, col in np.argwhere(_differ(tile, image, problem.is_integer))[:1]:
                    raise _refusal(problem, sign, top + row, left + col)
            if not problem.is_integer:
                sizes = abs(tile)
                largest = max(largest, sizes[sizes < np.inf].max(initial=0).item())
    if not is_exact:
        problem = problem.changed(matrix=np.minimum(matrix, matrix.T))
    return problem if problem.is_integer else problem.changed(highest=min(problem.highest, largest))


def mirrored(problem: SparseProblem, sign: int) -> SparseProblem:
    """The problem with each pair in both directions and no diagonal. Arguments as above."""
    from scipy.sparse import csr_array

    tails, heads, _ = problem.edges()
    if (is_loop := tails == heads).any():
        problem = problem.keeping(~is_loop).changed(row_labels=problem.row_labels)
    costs = problem.costs
    # The entries are numbered from 1. A sum with the transpose then holds the numbers of a cell and
    # of its mirror image in the two halves of one integer, and 0 for one that is not stored.
    numbers = csr_array((np.arange(1, len(costs) + 1), problem.cols, problem.starts), problem.shape)
    images = numbers.T.tocsr()
    if np.array_equal(images.indices, problem.cols) and np.array_equal(
        images.indptr, problem.starts
    ):
        both, own, other = numbers, costs, costs[images.data - 1]
    else:
        images.data <<= 32
        both = numbers + images
        lows, highs = both.data & (2**32 - 1), both.data >> 32
        own, other = (
            costs[np.where(one, one, two) - 1] for one, two in ((lows, highs), (highs, lows))
        )
    if (own != other).any():
        for at in np.flatnonzero(_differ(own, other, problem.is_integer))[:1]:
            raise _refusal(
                problem, sign, both.indptr.searchsorted(at, "right") - 1, both.indices[at]
            )
        own = np.minimum(own, other)
    return SparseProblem(problem.shape, both.indptr, both.indices, own)


def _differ(ones: Costs, others: Costs, is_integer: bool) -> Costs:
    if is_integer:
        return np.asarray(ones != others)
    with np.errstate(over="ignore"):
        return ~np.isclose(ones, others, _ROUNDING, 0)


def _refusal(problem: Problem, sign: int, row: int, col: int) -> InputError:
    def cell(row: int, col: int) -> str:
        place = np.array([row]), np.array([col])
        cost = 0 + sign * problem.costs_at(*place).item(0) if problem.allows(*place)[0] else None
        names = (label(problem.row_labels, int(at)) for at in (row, col))
        return "row {!r}, column {!r} is {}".format(*names, "forbidden" if cost is None else cost)

    return InputError(
        f"the costs are not symmetric: {cell(row, col)}, but {cell(col, row)}; "
        "if both count, give the matrix plus its transpose"
    )
