"""The k best matchings, by Murty's (1968) partition of the matchings not yet listed."""

import bisect
import math
from collections.abc import Callable, Iterator
from numbers import Integral
from operator import itemgetter
from typing import Any

import numpy as np

from matchkit.backends import Backend, choose_backend
from matchkit.backends.protocol import SplitsSpaces, declares
from matchkit.backends.spaces import Space, Splitter
from matchkit.duality.duals import exact_total
from matchkit.duality.residual import Residual
from matchkit.duality.scanning import listed, with_integer_costs
from matchkit.errors import InputError
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.repeated import steps_were_precise, warm_start
from matchkit.problem import Costs, Indices, Pairs, Problem, SparseProblem, as_problem

_SAMPLE = 2**18  # This is a number of cells.
# The first try lists this many edges for each pair and each matching that is wanted. It rarely
# needs more.
_FIRST_EDGES = 4


def k_best(
    costs: Any, k: int, *, maximize: bool = False, backend: str | Backend = "auto"
) -> list[Matching]:
    """The k cheapest matchings of the largest size, best first; fewer if there are not so many.

    Args:
        costs: As for `min_cost`.
        k: How many matchings to find.
        maximize: Seek the greatest totals instead.
        backend: "auto", one of `available_backends()`, or a backend object.

    Returns:
        A list of distinct [`Matching`][matchkit.Matching] objects. Ties come in any order.

    Raises:
        InputError: The costs or `k` cannot be used.

    Examples:
        >>> [matching.total for matching in k_best([[1, 2, 4], [3, 5, 9]], 3)]
        [5, 6, 7]
    """
    if not isinstance(k, Integral) or k < 0:
        raise InputError(f"k must be a whole number from 0 up, not {k!r}")
    problem = as_problem(costs, maximize)
    solver = choose_backend(backend, problem.shape, 1 + (k - 1) * min(problem.shape))
    found = _best_pairs(problem, solver.least_cost(problem), k, solver)
    if not steps_were_precise(problem, found):
        whole = with_integer_costs(listed(problem))
        found = _best_pairs(whole, solver.least_cost(whole), k, solver)
    goal = Goal("min_cost", maximize)
    ranked = [matching_of(problem, pairs, solver.name, goal, solver.method) for pairs in found[:k]]
    # Rounding may have swapped totals that all but tie.
    return sorted(ranked, key=lambda matching: matching.total, reverse=bool(maximize))


def _best_pairs(problem: Problem, best: Pairs, k: int, backend: Backend) -> list[Pairs]:
    if k <= 1 or not len(best[0]):
        return [best]
    if declares(backend, SplitsSpaces) and (potentials := warm_start(problem, best)) is not None:
        return _warm_started(problem, best, k, backend, potentials)
    edges = listed(problem)
    return _rank(edges, Space.around(edges, best), k, _Resolver(edges, best, backend))[0]


def _warm_started(
    problem: Problem, best: Pairs, k: int, backend: SplitsSpaces, potentials: Costs
) -> list[Pairs]:
    """Rank among the edges of least reduced cost, and take in more until no other can matter.

    A matching costs more than the best by at least the reduced cost of each of its edges.
    """
    row_count, col_count = problem.shape

    def reduced(rows: Indices, cols: Indices, costs: Costs) -> Costs:
        return np.asarray(costs + potentials[rows] - potentials[cols + row_count])

    def within(reach: float) -> SparseProblem:
        return listed(problem, lambda *edges: reduced(*edges) <= reach)

    stride = 1 if isinstance(problem, SparseProblem) else row_count * col_count // _SAMPLE + 1
    rows, cols, costs = problem.select(np.arange(row_count)[::stride], np.arange(col_count)).edges()
    sample = np.sort(reduced(rows * stride, cols, costs))
    floor = max(reduced(*best, problem.costs_at(*best)).max(), 0)
    count, enough = _FIRST_EDGES * (len(best[0]) + k) // stride + 1, math.inf
    while True:
        guess = max(sample[count], floor) if count < len(sample) else math.inf
        reach = guess if enough == math.inf else enough
        near = within(reach)
        splitter = backend.splitter(Residual.of(near, best))
        found, extra = _rank(near, Space.around(near, best, potentials), k, splitter)
        count, enough = 4 * count, min(enough, extra) if len(found) == k else enough
        if enough <= reach:
            return found


def _rank(
    problem: SparseProblem, space: Space, k: int, splitter: Splitter
) -> tuple[list[Pairs], Any]:
    """The k best matchings, and how much more the last of them costs than the first."""
    found = [space.pairs(problem)]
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
        found.append(space.pairs(problem))
    return found, space.extra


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
