"""OR-Tools: GLOP for the relaxation, and CP-SAT for the search."""

import math

import numpy as np
from ortools.linear_solver.python import model_builder_helper as glop
from ortools.sat.python import cp_model
from scipy.sparse import csr_matrix

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.backends.flows import Integers
from matchkit.backends.integer import NO_BOUND, Floats, Found, Model, Relaxed, scaling
from matchkit.errors import PrecisionError


class CpSat:
    method = "integer program + GLOP and CP-SAT"

    def relax(self, model: Model, costs: Integers | Floats, deadline: Deadline) -> Relaxed | None:
        matrix, least, most, factors = model.in_floats()
        factor = scaling(np.abs(costs).max())
        program, solver = glop.ModelBuilderHelper(), glop.ModelSolverHelper("glop")
        program.fill_model_from_sparse_data(
            model.lower * 1.0, model.upper * 1.0, costs * factor, least, most, csr_matrix(matrix)
        )
        solver.set_solver_specific_parameters("use_dual_simplex: true")
        if not (seconds := deadline.seconds_left):
            raise OutOfTimeError
        if seconds < math.inf:
            solver.set_time_limit_in_seconds(seconds)
        solver.solve(program)
        if solver.status() == glop.SolveStatus.OPTIMAL:
            return Relaxed(solver.variable_values(), solver.dual_values() * factors / factor)
        if solver.status() == glop.SolveStatus.INFEASIBLE:
            return None
        deadline.check()
        # Zero duals give a bound too, and CP-SAT then does all the work.
        return Relaxed(np.full(len(costs), 0.5), np.zeros(len(least)))

    def branch(self, model: Model, costs: Integers, slack: float, deadline: Deadline) -> Found:
        program, solver = _program(model, costs), cp_model.CpSolver()
        settings = solver.parameters
        settings.num_workers = 1  # With more, one input could give different pairs.
        settings.linearization_level = 2
        settings.add_lp_constraints_lazily = False
        settings.max_time_in_seconds = deadline.seconds_left
        settings.absolute_gap_limit = min(slack, NO_BOUND)
        settings.stop_after_first_solution = slack == math.inf
        status = solver.solve(program)
        if status == cp_model.INFEASIBLE:
            return Found(None, math.inf)
        if status == cp_model.MODEL_INVALID:
            raise PrecisionError("these costs are too large for CP-SAT; try backend 'scipy'")
        is_done = status == cp_model.OPTIMAL or (status == cp_model.FEASIBLE and slack == math.inf)
        if not is_done and deadline.moment == math.inf:
            raise KeyboardInterrupt  # CP-SAT catches Ctrl-C itself, and just stops.
        if status == cp_model.UNKNOWN:
            return Found(None, -math.inf)
        values = np.array(list(solver.response_proto.solution), np.int64)
        bound = int(costs @ values) - slack if is_done else solver.best_objective_bound
        return Found(values, bound)

    def close(self) -> None:
        pass


def _program(model: Model, costs: Integers) -> cp_model.CpModel:
    program = cp_model.CpModel()
    proto, matrix = program.proto, model.matrix
    for domain in zip(model.lower.tolist(), model.upper.tolist(), strict=True):
        proto.variables.add().domain.extend(domain)
    starts, variables, weights = (
        part.tolist() for part in (matrix.indptr, matrix.indices, matrix.data)
    )
    for row, (least, most) in enumerate(
        zip(model.least.tolist(), model.most.tolist(), strict=True)
    ):
        linear, entries = proto.constraints.add().linear, slice(starts[row], starts[row + 1])
        linear.vars.extend(variables[entries])
        linear.coeffs.extend(weights[entries])
        linear.domain.extend(
            [
                least if least > -NO_BOUND else cp_model.INT_MIN,
                most if most < NO_BOUND else cp_model.INT_MAX,
            ]
        )
    proto.objective.vars.extend(np.flatnonzero(costs).tolist())
    proto.objective.coeffs.extend(costs[costs != 0].tolist())
    return program
