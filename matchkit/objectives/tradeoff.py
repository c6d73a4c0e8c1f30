"""Every best compromise between the largest cost and the total."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from matchkit.backends import Backend, choose_backend
from matchkit.backends.protocol import SplitsSpaces, declares
from matchkit.backends.spaces import Space
from matchkit.duality.duals import exact_total
from matchkit.duality.residual import Residual
from matchkit.duality.scanning import is_listable, listed
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.repeated import steps_were_precise, warm_start
from matchkit.objectives.threshold import just_below, largest_cost, least_bottleneck
from matchkit.problem import Pairs, Problem, as_problem


def tradeoff(costs: Any, *, backend: str | Backend = "auto") -> list[Matching]:
    """A largest matching for each Pareto-optimal (largest cost, total).

    The first is the fairest and the last is the cheapest. Along the list the largest cost rises
    and the total falls.

    Args:
        costs: As for `min_cost`.
        backend: "auto", one of `available_backends()`, or a backend object.

    Returns:
        A list of [`Matching`][matchkit.Matching] objects, one for each compromise.

    Raises:
        InputError: The costs cannot be used.

    Examples:
        >>> [(matching.bottleneck, matching.total) for matching in tradeoff([[1, 4], [4, 5]])]
        [(4, 8), (5, 6)]
    """
    problem = as_problem(costs)
    solver = choose_backend(backend, problem.shape)
    fairest = least_bottleneck(problem, solver)
    if not len(fairest[0]):
        return [matching_of(problem, fairest, solver.name, Goal("min_cost"), solver.method)]
    floor = largest_cost(problem, fairest)
    cheapest = solver.least_cost(problem)
    steps = _warm_started(problem, cheapest, floor, solver)
    front: list[tuple[Any, Pairs]] = []
    for pairs in steps or _afresh(problem, cheapest, floor, solver):
        total = exact_total(problem.costs_at(*pairs))
        while front and front[-1][0] >= total:
            front.pop()
        front.append((total, pairs))
    return [
        matching_of(
            problem,
            pairs,
            solver.name,
            Goal("min_cost", limit=largest_cost(problem, pairs)),
            solver.method,
        )
        for _, pairs in reversed(front)
    ]


def _afresh(problem: Problem, pairs: Pairs, floor: float, backend: Backend) -> Iterator[Pairs]:
    """Start from `pairs`, and repeatedly find the cheapest matching with a lower largest cost."""
    yield pairs
    while (largest := largest_cost(problem, pairs)) > floor:
        problem = problem.within(just_below(largest))
        pairs = backend.least_cost(problem)
        yield pairs


def _warm_started(
    problem: Problem, best: Pairs, floor: float, backend: Backend
) -> list[Pairs] | None:
    """The steps of `_afresh`, each made from the one before, if the backend can."""
    largest = largest_cost(problem, best)
    if largest == floor or not declares(backend, SplitsSpaces) or not is_listable(problem):
        return None
    edges = listed(problem.within(largest))
    potentials = warm_start(edges, best)
    if potentials is None:
        return None
    splitter = backend.splitter(Residual.of(edges, best))
    space, steps = Space.around(edges, best, potentials), [best]
    while largest > floor:
        while len(dearest := space.chosen[edges.costs[space.chosen] == largest]):
            too_dear = edges.costs >= largest
            too_dear[dearest] = False
            excluded = np.append(np.flatnonzero(too_dear), dearest[0])
            space = splitter.solved(space._replace(excluded=excluded))
        steps.append(space.pairs(edges))
        largest = largest_cost(edges, steps[-1])
    return steps if steps_were_precise(edges, steps) else None
