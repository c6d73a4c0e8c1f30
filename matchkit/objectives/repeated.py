"""Help for the objectives that solve many related problems."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.precision import (
    FAR_FROM_OVERFLOW,
    largest_float_integer,
    magnitude_sum,
    rounding_was_harmless,
)
from matchkit.duality.duals import Duals, duals_or_better
from matchkit.duality.scanning import largest_magnitude
from matchkit.problem import Pairs, Problem

# The duals of the first matching are rounded. Their error is as large as if the solver had met
# numbers this many times the matched costs.
_DUALS_ERROR = 300


def warm_start(problem: Problem, best: Pairs) -> NDArray[np.float64] | None:
    """The potentials for a `Splitter`, if the costs suit float64."""
    safe = largest_float_integer(sum(problem.shape)) if problem.is_integer else FAR_FROM_OVERFLOW
    if largest_magnitude(problem) > safe:
        return None
    duals = duals_or_better(problem, best)
    return duals.potentials.astype(np.float64) if isinstance(duals, Duals) else None


def steps_were_precise(problem: Problem, found: Sequence[Pairs]) -> bool:
    """Whether each matching is precise enough, although it was reached from the first."""
    if problem.is_integer or problem.lowest >= 0:
        return True
    magnitudes = [magnitude_sum(problem.costs_at(*pairs)) for pairs in found]
    depth = max(_DUALS_ERROR * magnitudes[0], -problem.lowest * len(found[0][0]))
    return rounding_was_harmless(False, depth, min(magnitudes))
