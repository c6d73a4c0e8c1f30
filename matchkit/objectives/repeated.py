"""Help for the objectives that solve many related problems."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from matchkit.backends import Backend, choose_backend
from matchkit.backends.precision import largest_float_integer
from matchkit.duality.duals import Duals, duals_or_better, total_magnitude
from matchkit.duality.scanning import largest_magnitude
from matchkit.problem import Pairs, Problem

FAR_FROM_OVERFLOW = 1e280
_SCIPY_SOLVES = 40


def backend_for_many(backend: str | Backend, shape: tuple[int, int], solves: int) -> Backend:
    """As `choose_backend`, but "auto" keeps to SciPy only if all the solves together are quick."""
    if backend == "auto" and solves > _SCIPY_SOLVES:
        backend = "native"
    return choose_backend(backend, shape)


def warm_start(problem: Problem, best: Pairs, backend: Backend) -> NDArray[np.float64] | None:
    """The potentials for the backend's `Splitter`, if it has one and the costs suit float64."""
    safe = largest_float_integer(sum(problem.shape)) if problem.is_integer else FAR_FROM_OVERFLOW
    if not hasattr(backend, "splitter") or largest_magnitude(problem) > safe:
        return None
    duals = duals_or_better(problem, best)
    return duals.potentials.astype(np.float64) if isinstance(duals, Duals) else None


def rounding_was_harmless(problem: Problem, found: Sequence[Pairs]) -> bool:
    """Errors follow the first total and the deepest costs. Do those dwarf no later total?"""
    if problem.is_integer or problem.lowest >= 0:
        return True
    magnitudes = [total_magnitude(problem.costs_at(*pairs)) for pairs in found]
    deepest = Fraction(-problem.lowest) * len(found[0][0])
    return max(magnitudes[0] / 30, deepest / 10**4) <= min(magnitudes)
