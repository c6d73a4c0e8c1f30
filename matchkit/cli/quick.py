"""Leave a file to SciPy if it is done sooner than the native engine is compiled.

The choice rests on the problem and the options alone, so one file always gives the same pairs.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from matchkit.backends.choice import default_backend
from matchkit.problem import Problem, SparseProblem

_CELLS_AT_ONCE = 1_500_000  # SciPy's dense solver then takes about a second at worst.
_FEW_COSTS = 100
# The factors below estimate the work of each kind of call, as a multiple of one cell of a plain
# dense solve.
_EDGE = 16
_BISECTION = 2
_LINEAR_PROGRAM = 8
_TRADEOFF = 20


def backend_for(
    problem: Problem, task: str, options: Mapping[str, Any], given: Mapping[str, Any]
) -> str:
    """The backend for the command's options, which have put these arguments in `given`."""
    chosen: str = options["backend"]
    if chosen != "auto" or default_backend() != "auto":
        return chosen
    is_sparse = isinstance(problem, SparseProblem)
    work: float = (
        _EDGE * len(problem.edges().rows) if is_sparse else np.prod(problem.shape, dtype=float)
    )
    is_bottleneck = task == "--objective bottleneck"
    if is_bottleneck:
        # The lexicographic order takes a solve for each distinct cost, so it is quick only if the
        # costs are a few ranks.
        is_spread = not problem.is_integer or problem.highest - problem.lowest > _FEW_COSTS
        work *= _BISECTION * (_TRADEOFF if options["then"] == "lexicographic" and is_spread else 1)
    if given.keys() & {"quotas", "fixed", "previous", "may_close"} or (is_bottleneck and given):
        work *= _LINEAR_PROGRAM
    else:
        work *= _copies(problem, given) * (_BISECTION if options["balance"] else 1)
    work *= _LINEAR_PROGRAM if options["why_not"] else 1
    work *= _TRADEOFF if options["tradeoff"] else 1
    work *= min(options["k_best"], 10**9) * min(problem.shape) if options["k_best"] else 1
    return "scipy" if work <= _CELLS_AT_ONCE else "auto"


def _copies(problem: Problem, given: Mapping[str, Any]) -> float:
    """How often each pair stands in the plain problem that SciPy solves for these capacities."""
    rows, cols = (
        np.mean([min(max(each, 1), count) for each in np.ravel(given.get(name, 1)).tolist()])
        for name, count in zip(("row_capacity", "col_capacity"), problem.shape[::-1], strict=True)
    )
    return float(_LINEAR_PROGRAM * (rows + cols) if min(rows, cols) > 1 else rows * cols)
