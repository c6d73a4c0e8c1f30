"""Integer programs, and what a library must do to solve them."""

from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, vstack

from matchkit.backends.deadline import Deadline
from matchkit.backends.flows import Integers

Floats: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = Any
"""A `csr_array`. SciPy's stubs cannot tell that its product with a vector is a vector."""

NO_BOUND = 2**62
# The libraries' tolerances are absolute, about 1e-7, so larger numbers are scaled down to this.
_SCALED_BITS = 20


class Model(NamedTuple):
    """Whole numbers x from `lower` to `upper`, for which `matrix @ x` is from `least` to `most`."""

    matrix: Matrix
    least: Integers
    most: Integers
    lower: Integers
    upper: Integers

    def with_rows(self, matrix: Matrix, least: Integers | int, most: Integers | int) -> "Model":
        """With further constraints, whose matrix may leave out the last variables."""
        count = matrix.shape[0]
        matrix = csr_array((matrix.data, matrix.indices, matrix.indptr), (count, len(self.lower)))
        return self._replace(
            matrix=vstack([self.matrix, matrix], format="csr"),
            least=np.append(self.least, np.broadcast_to(least, count)),
            most=np.append(self.most, np.broadcast_to(most, count)),
        )

    def with_variables(self, upper: Integers) -> "Model":
        """With further variables from 0 up, which no constraint has yet."""
        old, shape = self.matrix, (len(self.least), len(self.lower) + len(upper))
        return self._replace(
            matrix=csr_array((old.data, old.indices, old.indptr), shape),
            lower=np.append(self.lower, np.zeros_like(upper)),
            upper=np.append(self.upper, upper),
        )

    def broken_rows(self, values: Integers) -> NDArray[np.intp]:
        """The constraints that these values break, in exact arithmetic."""
        activity = self.matrix @ values
        return np.flatnonzero((activity < self.least) | (activity > self.most))

    def restricted(
        self, is_free: NDArray[np.bool_], values: Integers
    ) -> tuple["Model", NDArray[np.intp]] | None:
        """The model of the free variables when the others have these values, and its rows here.

        Bounds that cannot be broken are left out. None if some bound plainly cannot be kept.
        """
        taken = self.matrix @ np.where(is_free, 0, values)
        matrix, lower, upper = self.matrix[:, is_free], self.lower[is_free], self.upper[is_free]
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        lowest, highest = rising @ lower + falling @ upper, rising @ upper + falling @ lower
        least, most = self.least - taken, self.most - taken
        if (np.maximum(least, lowest) > np.minimum(most, highest)).any():
            return None
        rows = np.flatnonzero((least > lowest) | (most < highest))
        is_equal = least == most
        least = np.where((least > lowest) | is_equal, least, -NO_BOUND)
        most = np.where((most < highest) | is_equal, most, NO_BOUND)
        return Model(matrix[rows], least[rows], most[rows], lower, upper), rows

    def in_floats(self) -> tuple[Matrix, Floats, Floats, Floats]:
        """The matrix and its two bounds with each row scaled down, and the factor of each row."""
        largest = np.zeros(len(self.least))
        rows = np.arange(len(largest)).repeat(np.diff(self.matrix.indptr))
        np.maximum.at(largest, rows, np.abs(self.matrix.data).astype(np.float64))
        factors = scaling(largest)
        least = np.where(self.least > -NO_BOUND, self.least * factors, -np.inf)
        most = np.where(self.most < NO_BOUND, self.most * factors, np.inf)
        return csr_array(diags_array(factors) @ self.matrix), least, most, factors


def scaling(largest: Floats | float) -> Floats:
    """The power of two by which numbers up to this size are multiplied for a solver in floats."""
    return np.asarray(2.0 ** np.minimum(_SCALED_BITS - np.frexp(largest)[1], 0))


class Relaxed(NamedTuple):
    """The best fractional values. The reduced costs are `costs - duals @ matrix`."""

    values: Floats
    duals: Floats


class Found(NamedTuple):
    """The best whole values that a search found, and a cost that no values are below."""

    values: Integers | None
    bound: float
    """Infinite if there are no values at all."""


class Library(Protocol):
    method: str

    def relax(self, model: Model, costs: Integers | Floats, deadline: Deadline) -> Relaxed | None:
        """Solve the linear relaxation. None if it is infeasible.

        Raises:
            OutOfTimeError: The deadline came first.
        """

    def branch(self, model: Model, costs: Integers, slack: float, deadline: Deadline) -> Found:
        """Search until the best values cost at most `slack` more than the bound."""

    def close(self) -> None:
        """End whatever the library has left running."""


def integer_library(backend: str) -> Library:
    """A library for one call: OR-Tools' own for that backend, and otherwise HiGHS."""
    if backend == "ortools":
        from matchkit.backends.integer.ortools import CpSat

        return CpSat()
    from matchkit.backends.integer.highs import Highs

    return Highs()
