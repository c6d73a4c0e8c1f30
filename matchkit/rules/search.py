"""Solve an integer program on few of its variables, and prove that the others cannot help.

The relaxation is solved on a core of cheap variables, which grows by those whose reduced cost is
negative. It often comes out whole. If not, the library branches among the variables of small
reduced cost, since moving any other would cost more than the gap to the best answer so far.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.backends.flows import Integers
from matchkit.backends.integer import NO_BOUND, Floats, Found, Library, Matrix, Model, scaling
from matchkit.errors import PrecisionError

_GROWTH = 4
_LEAST_BRANCHED = 500  # Fewer variables are no quicker to branch among.
# A search among only some of the variables gets this share of the time that is left.
_SHARE_OF_A_PART = 0.5


class _Relaxation(NamedTuple):
    """Any values cost `bound` at least, plus the reduced cost of each that leaves its best end."""

    values: Floats
    reduced: Floats
    bound: float
    core: NDArray[np.bool_]


class Search(NamedTuple):
    """One minimisation.

    Attributes:
        slack: By how much the answer may miss the least cost. If infinite, any will do.
        remoteness: For each variable, how unlikely it is to be used. Those up to 1 are tried first.
    """

    model: Model
    costs: Integers
    slack: float
    remoteness: Floats
    library: Library
    deadline: Deadline

    def run(self, start: Integers | None) -> tuple[Found, Model]:
        """The best values, and the model less the choices that are sure to cost more than they do.

        Args:
            start: Values that keep the model, if any are known.
        """
        model, costs = self.model, self.costs
        try:
            relaxation = self._relax(start)
        except OutOfTimeError:
            return Found(start, float(costs @ np.where(costs < 0, model.upper, model.lower))), model
        if relaxation is None:
            return Found(None, math.inf), model
        rounded = np.rint(relaxation.values).astype(np.int64).clip(model.lower, model.upper)
        best = start if len(model.broken_rows(rounded)) else self._better(start, rounded)
        found = Found(best, relaxation.bound)
        if not self.is_settled(found):
            found = self._branch(relaxation, found)
        if found.values is None or self.slack == math.inf:
            return found, model
        is_held = (
            np.abs(relaxation.reduced) > self._room(relaxation, found.values) + self.slack + 0.5
        )
        lower, upper = (
            np.where(is_held, found.values, ends) for ends in (model.lower, model.upper)
        )
        return found, model._replace(lower=lower, upper=upper)

    def is_settled(self, found: Found) -> bool:
        """Whether nothing is left to search for. Costs are whole, so gains are at least 1."""
        if found.values is None:
            return found.bound == math.inf
        return (
            self.slack == math.inf
            or int(self.costs @ found.values) - found.bound < self.slack + 0.9
        )

    def _better(self, first: Integers | None, second: Integers | None) -> Integers | None:
        answers = (values for values in (first, second) if values is not None)
        return min(answers, key=lambda values: int(self.costs @ values), default=None)

    def _room(self, relaxation: _Relaxation, values: Integers) -> float:
        return int(self.costs @ values) - relaxation.bound

    def _relax(self, start: Integers | None) -> _Relaxation | None:
        model, costs = self.model, self.costs
        is_open = model.lower < model.upper
        core = is_open & ((self.remoteness <= 1) | (False if start is None else start > 0))
        tolerance = 1e-6 / scaling(np.abs(costs).max(initial=0))
        guess, relaxation = np.zeros(len(model.least)), None
        while True:
            try:
                solved = self._relax_core(core, guess)
            except OutOfTimeError:
                if relaxation is None:
                    raise
                return relaxation
            outside = np.flatnonzero(is_open & ~core)
            if solved is None and start is not None:
                # The library has lost the known values to rounding. Zero duals give a bound too.
                return self._judged(start.astype(np.float64), np.zeros(len(model.least)), is_open)
            if solved is None:
                if not len(outside):
                    return None
                order, count = self.remoteness[outside], (_GROWTH - 1) * core.sum()
            else:
                relaxation, guess = self._judged(*solved, core.copy()), solved[1]
                gainful = np.count_nonzero(relaxation.reduced[outside] < -tolerance)
                is_enough = start is not None and self.is_settled(Found(start, relaxation.bound))
                if not gainful or self.slack == math.inf or is_enough:
                    return relaxation
                # Those that nearly gain come too, or each would take a solve of its own.
                used = np.count_nonzero(relaxation.values)
                order, count = relaxation.reduced[outside], min(gainful + used, core.sum() // 2)
            core[outside[order.argsort(kind="stable")[: count + _LEAST_BRANCHED]]] = True

    def _judged(self, values: Floats, duals: Floats, core: NDArray[np.bool_]) -> _Relaxation:
        """Any duals give a bound, so this one does not rest on the library's word."""
        model = self.model
        duals[np.where(duals > 0, model.least == -NO_BOUND, model.most == NO_BOUND)] = 0
        reduced = self.costs - duals @ model.matrix
        of_rows = duals * np.where(duals > 0, model.least, model.most)
        of_variables = reduced * np.where(reduced < 0, model.upper, model.lower)
        # Large duals that cancel leave a rounding error, which must not pass for a proof.
        error = 2.0**-51 * (np.abs(duals) @ abs(model.matrix) @ values + np.abs(of_rows).sum())
        return _Relaxation(values, reduced, of_rows.sum() + of_variables.sum() - error, core)

    def _relax_core(self, core: NDArray[np.bool_], guess: Floats) -> tuple[Floats, Floats] | None:
        """The values and the duals with all other variables at their lower ends."""
        model = self.model
        self.deadline.check()
        if (restricted := model.restricted(core, model.lower)) is None:
            return None
        values, duals = model.lower.astype(np.float64), np.zeros(len(model.least))
        if core.any():
            part, rows = restricted
            part, costs, guess = _shifted(part, self.costs[core], guess[rows])
            if (relaxed := self.library.relax(part, costs, self.deadline)) is None:
                return None
            values[core], duals[rows] = relaxed.values[: core.sum()], relaxed.duals + guess
        return values, duals

    def _branch(self, relaxation: _Relaxation, found: Found) -> Found:
        model, penalties = self.model, np.abs(relaxation.reduced)
        ends = np.where((relaxation.reduced < 0) & relaxation.core, model.upper, model.lower)
        # A variable is held only where the relaxation has it, and by its own reduced cost.
        is_doubtful = np.abs(relaxation.values - ends) > 1e-6
        is_unpriced = (relaxation.reduced < 0) & ~relaxation.core
        penalties[is_doubtful | is_unpriced | (self.remoteness == 0)] = 0
        order = np.lexsort((self.remoteness, penalties.round(3), ~is_doubtful))
        order = order[(model.lower < model.upper)[order]]
        count = max(
            _LEAST_BRANCHED, int(np.count_nonzero(relaxation.values)) + int(is_doubtful.sum())
        )
        while not self.is_settled(found) and self.deadline.seconds_left:
            if found.values is not None:
                order = order[penalties[order] <= self._room(relaxation, found.values)]
                if count > _LEAST_BRANCHED:
                    count = max(count, min(len(order), _GROWTH * count))
            free, held = np.split(order, [count if 2 * count < len(order) else len(order)])
            part = self._branch_among(
                free, ends, self.deadline.part(_SHARE_OF_A_PART if len(held) else 1)
            )
            best = self._better(found.values, part.values)
            # Whatever that search has not seen moves a held variable, or costs more than `best`.
            unseen = relaxation.bound + penalties[held].min(initial=math.inf)
            bound = min(part.bound, unseen, math.inf if best is None else int(self.costs @ best))
            found = Found(best, max(found.bound, bound))
            if not len(held):
                break
            count *= _GROWTH
        return found

    def _branch_among(self, free: NDArray[np.intp], ends: Integers, deadline: Deadline) -> Found:
        is_free = np.zeros(len(ends), np.bool_)
        is_free[free] = True
        if (restricted := self.model.restricted(is_free, ends)) is None:
            return Found(None, math.inf)
        model, values = restricted[0], np.where(is_free, 0, ends)
        constant = int(self.costs @ values)
        if not len(free):
            return Found(values, constant)
        while True:
            found = self.library.branch(model, self.costs[is_free], self.slack, deadline)
            if found.values is None:
                return Found(None, found.bound + constant)
            if not len(broken := model.broken_rows(found.values)):
                values[is_free] = found.values
                return Found(values, found.bound + constant)
            model = _excluding(model, broken, found.values)


def _shifted(model: Model, costs: Integers, duals: Floats) -> tuple[Model, Floats, Floats]:
    """The same program with some of these duals moved into its costs, and those duals.

    The dual simplex method starts from zero duals, so this starts it from these. Each such row gets
    a variable for its sum.
    """
    weights = abs(model.matrix)
    is_count = weights.sum(axis=1) == np.diff(weights.indptr)
    rows = np.flatnonzero(is_count & (duals != 0))
    duals, reach = np.where(is_count, duals, 0), (weights @ model.upper)[rows]
    sums = csr_array(
        (np.full(len(rows), -1), (rows, np.arange(len(rows)))), (len(duals), len(rows))
    )
    shifted = Model(
        hstack([model.matrix, sums], format="csr"),
        np.where(duals, 0, model.least),
        np.where(duals, 0, model.most),
        np.append(model.lower, np.maximum(model.least[rows], -reach)),
        np.append(model.upper, np.minimum(model.most[rows], reach)),
    )
    return shifted, np.append(costs - duals @ model.matrix, duals[rows]), duals


def _excluding(model: Model, rows: NDArray[np.intp], values: Integers) -> Model:
    """Rule out these values in rows that they break by less than a library's tolerance."""
    part = model.matrix[rows]
    if (model.upper[part.indices] > 1).any():
        raise PrecisionError("this backend cannot solve these costs exactly; 'ortools' can")
    signs = 2 * values[part.indices] - 1
    cuts: Matrix = csr_array((signs, part.indices, part.indptr), part.shape)
    return model.with_rows(cuts, -NO_BOUND, cuts @ values - 1)
