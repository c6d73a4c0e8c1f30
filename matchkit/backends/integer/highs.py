"""HiGHS, through SciPy."""

import math
import time
from typing import Any

import numpy as np
from scipy.sparse import vstack

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.backends.flows import Integers
from matchkit.backends.integer import Floats, Found, Model, Relaxed, scaling, worker
from matchkit.errors import MatchkitError

_OPTIMAL, _STOPPED, _INFEASIBLE = 0, 1, 2
# Work of this size ends about as soon as another process would have started.
_SMALL_SEARCH_ENTRIES, _SMALL_SEARCH_NODES = 2000, 200
_RESTART_SECONDS = 2.0  # A late answer is worth so long a wait, where the call has time to spare.
_SMALL_RELAXATION_ENTRIES = 200_000


class Highs:
    method = "integer program + HiGHS"

    def __init__(self) -> None:
        self._worker: worker.Worker | None = None

    def relax(self, model: Model, costs: Integers | Floats, deadline: Deadline) -> Relaxed | None:
        matrix, least, most, factors = model.in_floats()
        is_equal = least == most
        equal, capped, floored = map(
            np.flatnonzero, (is_equal, ~is_equal & (most < np.inf), ~is_equal & (least > -np.inf))
        )
        factor = scaling(np.abs(costs).max())
        arguments = {
            "c": costs * factor,
            "A_ub": vstack([matrix[capped], -matrix[floored]]),
            "b_ub": np.append(most[capped], -least[floored]),
            "A_eq": matrix[equal],
            "b_eq": most[equal],
            "bounds": np.column_stack([model.lower, model.upper]),
            "method": "highs-ds",
            "options": {"presolve": False},
        }
        found = self._call("linprog", arguments, deadline, matrix.nnz <= _SMALL_RELAXATION_ENTRIES)
        if found["status"] == _STOPPED:
            raise OutOfTimeError
        if found["status"] == _INFEASIBLE:
            return None
        _check(found)
        duals, of_inequalities = np.zeros(len(least)), found["ineqlin"].marginals
        duals[equal] = found["eqlin"].marginals
        duals[capped] += of_inequalities[: len(capped)]
        duals[floored] -= of_inequalities[len(capped) :]
        return Relaxed(found["x"], duals * factors / factor)

    def branch(self, model: Model, costs: Integers, slack: float, deadline: Deadline) -> Found:
        matrix, least, most, _ = model.in_floats()
        factor = float(scaling(np.abs(costs).max()))
        options = {"mip_rel_gap": 0.0, "mip_abs_gap": min(slack + 0.5, 1e15) * factor}
        if np.abs(model.matrix.data).max(initial=0) > 10_000:
            options["mip_feasibility_tolerance"] = 1e-9  # By default 0.999999 passes for 1.
        arguments = {
            "c": costs * factor,
            "integrality": np.ones(len(costs)),
            "bounds": (model.lower, model.upper),
            "constraints": (matrix, least, most),
            "options": options,
        }
        tries = []
        if matrix.nnz <= _SMALL_SEARCH_ENTRIES:
            brief = {**options, "node_limit": _SMALL_SEARCH_NODES, "presolve": False}
            tries.append(self._call("milp", {**arguments, "options": brief}, deadline, True))
        if not tries or tries[0]["status"] not in (_OPTIMAL, _INFEASIBLE):
            tries.append(self._call("milp", arguments, deadline, False))
        if tries[-1]["status"] == _INFEASIBLE:
            return Found(None, math.inf)
        _check(tries[-1])
        answers = [found for found in tries if found.get("x") is not None]
        if not answers:
            return Found(None, -math.inf)
        best = min(reversed(answers), key=lambda found: found["fun"])
        values = np.rint(best["x"]).astype(np.int64)
        if tries[-1]["status"] == _OPTIMAL and slack < math.inf:
            return Found(values, int(costs @ values) - slack)
        return Found(values, max(found["mip_dual_bound"] for found in answers) / factor)

    def close(self) -> None:
        if self._worker is not None:
            self._worker.close()
            self._worker = None

    def _call(
        self, name: str, arguments: dict[str, Any], deadline: Deadline, is_small: bool
    ) -> dict[str, Any]:
        if not deadline.seconds_left:
            return {"status": _STOPPED}
        stop = time.time() + deadline.seconds_left
        if is_small:
            return worker.call(name, arguments, stop)
        self._worker = self._worker or worker.Worker()
        spare = deadline.end - deadline.moment if deadline.end < math.inf else 0
        found = self._worker.call(name, arguments, stop, min(spare / 4, _RESTART_SECONDS))
        if found is None:
            self.close()
        return found or {"status": _STOPPED}


def _check(found: dict[str, Any]) -> None:
    if found["status"] not in (_OPTIMAL, _STOPPED):
        raise MatchkitError(f"HiGHS gave up ({found['message']}); try backend 'ortools'")
