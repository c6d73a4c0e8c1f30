"""Meet one aim after another in an integer program. Each that is met becomes a constraint."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.backends.flows import Integers
from matchkit.backends.integer import NO_BOUND, Floats, Found, Library, Matrix, Model
from matchkit.problem import Costs
from matchkit.problem.exact import magnitude, widened
from matchkit.rules.aims import Whole, common_divisor, on_edges
from matchkit.rules.modelling import model_of
from matchkit.rules.program import Program
from matchkit.rules.search import Search

_EXACT_BITS = 32  # Up to here, a difference of 1 is well above the libraries' tolerances.
_DIGIT_BITS = 16
_COARSE_STEPS = 128


@dataclass(frozen=True)
class Solutions:
    """The whole solutions that are best in the aims so far, and one of them once it is known."""

    program: Program
    model: Model
    library: Library
    deadline: Deadline
    ranks: Integers
    """The order in which the edges are likely to be of use."""
    remoteness: Floats
    solution: Integers | None = None
    bound: int | None = None
    """If time ran out in the last aim, a cost that no solution is below."""
    weight_bits = _DIGIT_BITS

    @classmethod
    def of(
        cls, program: Program, ranks: Integers, library: Library, deadline: Deadline
    ) -> "Solutions":
        model = model_of(program)
        deadline.check()
        return cls(program, model, library, deadline, ranks, _remoteness(program, ranks))

    @property
    def values(self) -> Integers:
        assert self.solution is not None
        return self.solution[: self.program.variable_count]

    @property
    def cost_bits(self) -> int:
        return min(61 - len(self.model.lower).bit_length(), 46)

    @property
    def is_open(self) -> NDArray[np.bool_]:
        """Which variables are not settled yet."""
        return (self.model.lower < self.model.upper)[: self.program.variable_count]

    def least(self, aim: Whole, unlisted: int | None = 0, share: float = 1) -> "Solutions | None":
        """The best of these solutions for these costs, or None if there is no solution at all.

        Raises:
            OutOfTimeError: This share of the time has passed, and no solution is known.
        """
        divisor = common_divisor(aim.costs)
        costs = widened(self._padded(aim.costs // divisor))
        best = self._least(costs, aim.slack // divisor, self.deadline.part(share))
        if best is None or best.bound is None:
            return best
        return replace(best, bound=best.bound * divisor)

    def _least(self, costs: Costs, slack: int, deadline: Deadline) -> "Solutions | None":
        if magnitude(costs) >> (self.cost_bits if slack else _EXACT_BITS):
            return self._least_by_digits(costs, deadline)
        search = self._search(costs, slack, deadline)
        found, model = search.run(self.solution)
        if (values := _values_of(found)) is None:
            return None
        model = model.with_rows(csr_array(costs[None]), -NO_BOUND, int(costs @ values) + slack)
        bound = None if search.is_settled(found) else math.floor(found.bound + 0.1)
        return replace(self, model=model, solution=values, bound=bound)

    def _least_by_digits(self, costs: Costs, deadline: Deadline) -> "Solutions | None":
        """Settle the first digits alone, and then the others.

        A new variable counts by how much a solution misses the least sum of the first digits, which
        the others may make up for.
        """
        shift = int(magnitude(costs)).bit_length() - _DIGIT_BITS
        digits, rest = (costs >> shift).astype(np.int64), costs.astype(object) & (1 << shift) - 1
        coarse = self._least(digits, 0, deadline)
        if coarse is None or coarse.solution is None:
            return None
        if coarse.bound is not None:
            return replace(coarse, bound=coarse.bound << shift)
        least = int(digits @ coarse.solution)
        room = int(rest @ coarse.solution.astype(object)) >> shift
        model = self.model.with_variables(np.array([room]))
        model = model.with_rows(csr_array(np.append(digits, -1)[None]), least, least)
        state = replace(self, model=model, solution=np.append(coarse.solution, 0))
        rest = np.append(rest, np.array([1 << shift if room else 0], object))
        best = state._least(widened(rest), 0, deadline)
        if best is None or best.bound is None:
            return best
        return replace(best, bound=best.bound + (least << shift))

    def resuming(self, later: Any) -> "Solutions":
        """These solutions, with that of a later state as the one to beat."""
        return replace(self, solution=later.solution[: len(self.model.lower)])

    def without(self, is_barred: NDArray[np.bool_], share: float = 1) -> "Solutions | None":
        """Those of the solutions that use none of these variables, or None if all do.

        Raises:
            OutOfTimeError: This share of the time has passed first.
        """
        upper = np.where(self._padded(is_barred), 0, self.model.upper)
        model, start = self.model._replace(upper=upper), self.solution
        if (model.lower > upper).any():
            return None
        if start is not None and (start <= upper).all() and not len(model.broken_rows(start)):
            return replace(self, model=model)
        remoteness = self.remoteness
        if start is not None:  # The next solution is likely to keep most of the last.
            remoteness = np.where(self.values, remoteness.clip(max=1), remoteness)
        state = replace(self, model=model, remoteness=remoteness)
        guide = self._padded(self.ranks)
        found, _ = state._search(guide, math.inf, self.deadline.part(share)).run(None)
        return None if _values_of(found) is None else replace(state, solution=found.values)

    def with_sums_within(self, sums: Matrix, limit: int) -> "Solutions":
        """With these sums at most `limit`. `without` must follow, to find a solution."""
        return replace(self, model=self.model.with_rows(sums, -NO_BOUND, limit))

    def with_sums_lowered(self, sums: Matrix, low: int, share: float) -> tuple["Solutions", int]:
        """A solution whose largest sum is near the least, and a bound below that of any solution.

        A new variable counts the coarse steps from `low` to the largest sum.
        """
        assert self.solution is not None
        span = int((sums @ self.values[: sums.shape[1]]).max()) - low
        if span <= 0:
            return self, low
        step = span // _COARSE_STEPS + 1
        count = -(-span // step)
        heights: Matrix = csr_array(np.full((sums.shape[0], 1), -step))
        others: Matrix = csr_array(
            (sums.shape[0], len(self.solution) - sums.shape[1]), dtype=np.int64
        )
        model = self.model.with_variables(np.array([count]))
        model = model.with_rows(hstack([sums, others, heights], format="csr"), -NO_BOUND, low)
        search = replace(self, model=model)._search(
            np.append(0 * self.solution, 1), 0, self.deadline.part(share)
        )
        found, _ = search.run(np.append(self.solution, count))
        assert found.values is not None
        bound = low + (math.ceil(found.bound - 0.1) - 1) * step + 1
        return replace(self, solution=found.values[:-1]), max(low, bound)

    def _padded(self, values: Costs) -> Costs:
        return np.append(values, np.zeros(len(self.model.lower) - len(values), values.dtype))

    def _search(self, costs: Integers, slack: float, deadline: Deadline) -> Search:
        return Search(
            self.model, costs, slack, self._padded(self.remoteness), self.library, deadline
        )


def _values_of(found: Found) -> Integers | None:
    """The values that a search found, or None if it has shown that there are none."""
    if found.values is None and found.bound < math.inf:
        raise OutOfTimeError
    return found.values


def _remoteness(program: Program, ranks: Integers) -> Floats:
    """Each edge's place in a row or a cell that needs pairs, as a share of a usual shortlist."""
    rows, count = program.ends[0], program.edge_count
    order = (ranks + np.random.default_rng(0).random(count)).argsort()  # Noise spreads the ties.
    demands = program.demands
    usual = demands.places(demands.scarce_side) / max(program.edges.shape[0], 1)
    groupings = [(rows, np.full(count, usual))]
    for layer in program.layers:
        if program.least[layer.cells].any():
            groupings.append((layer.cell_of_edge, np.append(program.least, 0)[layer.cell_of_edge]))
    remoteness = np.full(count, np.inf)
    for groups, needs in groupings:
        narrow = np.min_scalar_type(-groups.max(initial=1) - 1)  # Short integers sort quickest.
        by_group = order[groups[order].astype(narrow).argsort(kind="stable")]
        ordered = groups[by_group]
        places = np.empty(count)
        places[by_group] = np.arange(1, count + 1) - ordered.searchsorted(ordered)
        remoteness = np.minimum(remoteness, np.where(needs > 0, places / (2 * needs + 4), np.inf))
    return on_edges(program, remoteness)
