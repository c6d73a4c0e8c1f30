"""The k best matchings, by Murty's (1968) partition of the matchings not yet listed."""

import bisect
import math
from collections.abc import Callable, Iterator
from numbers import Integral
from operator import itemgetter
from typing import Any

import numpy as np

from matchkit.backends import Backend
from matchkit.backends.precision import largest_float_integer
from matchkit.backends.protocol import Space, Splitter
from matchkit.duality.duals import Duals, duals_or_better, exact_total, total_magnitude
from matchkit.duality.residual import Residual
from matchkit.duality.scanning import listed
from matchkit.errors import InputError
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.repeated import backend_for_many
from matchkit.problem import Indices, Pairs, SparseProblem, as_problem
from matchkit.problem.exact import magnitude

_FAR_FROM_OVERFLOW = 1e280


def k_best(
    costs: Any, k: int, *, maximize: bool = False, backend: str | Backend = "auto"
) -> list[Matching]:
    """The k cheapest matchings of the largest size, best first; fewer if there are not so many.

    Args:
        costs: As for `min_cost`.
        k: How many.
        maximize: Seek the greatest totals instead.
        backend: "auto", one of `available_backends()`, or a backend object.

    Raises:
        InputError: The costs or `k` cannot be used.

    Examples:
        >>> [matching.total for matching in k_best([[1, 2, 4], [3, 5, 9]], 3)]
        [5, 6, 7]
    """
    if not isinstance(k, Integral) or k < 0:
        raise InputError(f"k must be a whole number from 0 up, not {k!r}")
    problem = as_problem(costs, maximize)
    solver = backend_for_many(backend, problem.shape, 1 + (k - 1) * min(problem.shape))
    edges = listed(problem)
    best = solver.least_cost(problem)
    found = _by_detours(edges, best, k, solver) if k > 1 else None
    if found is None:
        found = _rank(_first_space(edges, best), k, _Resolver(edges, best, solver))
    rows, cols, _ = edges.edges()
    goal = Goal("min_cost", maximize)
    ranked = [matching_of(problem, (rows[each], cols[each]), solver.name, goal) for each in found]
    # Rounding may have swapped totals that all but tie.
    return sorted(ranked, key=lambda matching: matching.total, reverse=bool(maximize))


def _rank(space: Space, k: int, splitter: Splitter) -> list[Indices]:
    """The edges of each of the k best matchings."""
    found = [space.chosen]
    waiting: list[tuple[Any, Space, int]] = []  # The best parts, no more than are still needed.

    def cutoff() -> Any:
        return waiting[-1][0] if len(waiting) >= k - len(found) else math.inf

    while len(found) < k:
        for index, extra in splitter.extras(space, cutoff):
            bisect.insort(waiting, (extra, space, index), key=itemgetter(0))
            del waiting[k - len(found) :]
        if not waiting:
            break
        extra, parent, index = waiting.pop(0)
        space = splitter.solved(parent.part(index)._replace(extra=extra))
        found.append(space.chosen)
    return found[:k]


def _first_space(problem: SparseProblem, best: Pairs) -> Space:
    chosen = problem.positions(*best)
    return Space(chosen, forced=chosen[:0], excluded=chosen[:0])


def _by_detours(
    problem: SparseProblem, best: Pairs, k: int, backend: Backend
) -> list[Indices] | None:
    """The ranking by a backend's own `Splitter`, if it has one and float64 suffices for it."""
    safe = largest_float_integer(sum(problem.shape)) if problem.is_integer else _FAR_FROM_OVERFLOW
    if not hasattr(backend, "splitter") or magnitude(problem.costs) > safe:
        return None
    duals = duals_or_better(problem, best)
    if not isinstance(duals, Duals):
        return None
    space = _first_space(problem, best)._replace(potentials=duals.potentials.astype(np.float64))
    found = _rank(space, k, backend.splitter(Residual.of(problem, best)))
    if problem.is_integer or problem.lowest >= 0:
        return found
    # Errors follow the first total and the deepest costs, which may dwarf a later total.
    magnitudes = [total_magnitude(problem.costs[chosen]) for chosen in found]
    largest_met = max(magnitudes[0] / 30, -problem.lowest * len(best[0]) / 1e4)
    return found if largest_met <= min(magnitudes) else None


class _Resolver:
    """A `Splitter` that has the backend solve each part afresh."""

    def __init__(self, problem: SparseProblem, best: Pairs, backend: Backend) -> None:
        self._problem = problem
        self._backend = backend
        self._least = exact_total(problem.costs_at(*best))

    def extras(self, space: Space, cutoff: Callable[[], Any]) -> Iterator[tuple[int, Any]]:
        for index in range(len(space.free_edges())):
            if cutoff() <= space.extra:
                return
            chosen = self.solved(space.part(index)).chosen
            if len(chosen) == len(space.chosen):
                yield index, exact_total(self._problem.costs[chosen]) - self._least

    def solved(self, part: Space) -> Space:
        rows, cols, _ = self._problem.edges()
        keep = ~np.isin(rows, rows[part.forced]) & ~np.isin(cols, cols[part.forced])
        keep[part.forced], keep[part.excluded] = True, False
        pairs = self._backend.least_cost(self._problem.keeping(keep))
        return part._replace(chosen=self._problem.positions(*pairs))
