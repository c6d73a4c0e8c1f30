"""Check what other people's backends return before it becomes a result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from matchkit.backends.protocol import FindsBottleneck, Solver
from matchkit.errors import InputError, MatchkitError
from matchkit.problem import Pairs, Problem
from matchkit.problem.base import sorted_by_row


def checked(backend: Any) -> Solver:
    """Wrap a third party's backend in a solver that checks each of its answers."""
    required = ("name", "largest_matching", "least_cost")
    if missing := [member for member in required if not hasattr(backend, member)]:
        raise InputError(f"{backend!r} is not a backend: it lacks {', '.join(missing)}")
    # `Backend` documents this one method as optional, so having it is declaring it.
    return _CheckedBottleneck(backend) if hasattr(backend, "bottleneck") else _Checked(backend)


class _Checked(Solver):
    def __init__(self, backend: Any) -> None:
        self.name = self.method = backend.name
        self._backend = backend

    def largest_matching(self, problem: Problem) -> Pairs:
        return self._checked(self._backend.largest_matching, problem)

    def least_cost(self, problem: Problem) -> Pairs:
        return self._checked(self._backend.least_cost, problem)

    def _checked(self, solve: Callable[[Problem], Pairs], problem: Problem) -> Pairs:
        rows, cols = (np.array(side, np.intp) for side in solve(problem))
        for side, count in zip((rows, cols), problem.shape, strict=True):
            inside = side[(side >= 0) & (side < count)]
            if not side.shape == rows.shape == np.unique(inside).shape:
                raise MatchkitError(f"backend {self.name!r} returned pairs that are no matching")
        if not problem.allows(rows, cols).all():
            raise MatchkitError(f"backend {self.name!r} returned a forbidden pair")
        return sorted_by_row(rows, cols)


class _CheckedBottleneck(_Checked, FindsBottleneck):
    def bottleneck(self, problem: Problem) -> Pairs:
        return self._checked(self._backend.bottleneck, problem)
