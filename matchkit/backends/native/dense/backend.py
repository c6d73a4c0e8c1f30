"""The native engine for small problems of any kind, with the dense search alone."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.choice import Method, choose_backend, is_small
from matchkit.backends.native.dense.small import solve_matrices, solve_matrix
from matchkit.backends.native.unmatched import shift_depth, unmatched_costs, with_one_unmatched_cost
from matchkit.backends.parts import solve_in_parts
from matchkit.backends.precision import first_precise, largest_float_integer, solve_by_digits
from matchkit.backends.protocol import (
    Attempt,
    FindsBottleneck,
    Solution,
    Solver,
    SolvesBatches,
    SolvesBottleneckArrays,
)
from matchkit.problem import DenseProblem, Indices, Pairs, Problem
from matchkit.problem.base import EXACT_IN_FLOAT, NO_LIMIT
from matchkit.problem.sparse import as_sparse
from matchkit.problem.task import Task


class DenseBackend(Solver, SolvesBatches, SolvesBottleneckArrays, FindsBottleneck):
    name = "native"
    array_method = Method.DENSE.value

    def solve_array(
        self, matrix: NDArray[Any], sign: int, limit: float, unmatched_cost: float
    ) -> Solution | None:
        return solve_matrix(matrix, matrix.dtype.kind != "f", sign, limit, unmatched_cost)

    def solve_arrays(
        self, matrices: Sequence[NDArray[Any]], sign: int, limit: float, unmatched_cost: float
    ) -> list[Solution | None]:
        return solve_matrices(matrices, sign, limit, unmatched_cost)

    def bottleneck_of_array(self, matrix: NDArray[Any], sign: int, limit: float) -> Solution | None:
        found = solve_matrix(matrix, matrix.dtype.kind != "f", sign, limit, bottleneck=True)
        return found if found is not None and len(found[0]) == min(matrix.shape) else None

    def largest_matching(self, problem: Problem) -> Pairs:
        self.note(Method.DENSE)
        allowed = np.full(problem.shape, np.inf)
        allowed[problem.edges()[:2]] = 0
        found = solve_matrix(allowed, True, 1, NO_LIMIT)
        assert found is not None
        return found[0], found[1]

    def least_cost(self, problem: Problem) -> Pairs:
        if not is_small(problem.shape):  # Restating the options has made it large.
            solver = choose_backend("native", problem.shape)
            pairs = solver.least_cost(problem)
            self.note(solver.method)
            return pairs
        task = Task(problem)
        found = first_precise(task, self._one_call(task))
        return found or solve_in_parts(problem, self._match_rows_by_digits, self)

    def attempts(self, task: Task) -> Iterator[Attempt]:
        if task.is_one_to_one:
            yield from self._one_call(task)

    def _one_call(self, task: Task) -> Iterator[Attempt]:
        """The kernel itself declines an answer that rounding may have harmed."""
        problem = task.problem
        if task.prices is None:
            if pairs := self._solve(problem):
                yield Attempt(pairs)
        elif (costs := unmatched_costs(problem, task.prices)) is not None:
            shifted, costs = with_one_unmatched_cost(problem, costs)
            if pairs := self._solve(shifted, costs.item(0)):
                yield Attempt(pairs, shift_depth(problem, shifted, pairs, costs))

    def bottleneck(self, problem: Problem) -> Pairs:
        pairs = self._solve(problem, bottleneck=True)
        if pairs is not None and len(pairs[0]) == min(problem.shape):
            return pairs
        # Ranks are always in range. Columns of rank 0 take the rows that must stay unmatched.
        edges = as_sparse(problem)
        ranks = edges.with_costs(np.unique(edges.costs, return_inverse=True)[1]).float_matrix()
        row_count, col_count = problem.shape
        padded = np.zeros((row_count, col_count + row_count - len(self.largest_matching(edges)[0])))
        padded[:, :col_count] = ranks
        found = solve_matrix(padded, True, 1, NO_LIMIT, bottleneck=True)
        assert found is not None
        is_real = found[1] < col_count
        return found[0][is_real], found[1][is_real]

    def _solve(
        self, problem: Problem, unmatched_cost: float = math.inf, bottleneck: bool = False
    ) -> Pairs | None:
        self.note(Method.DENSE)
        if isinstance(problem, DenseProblem):
            matrix, sign, limit = problem.matrix, problem.sign, problem.limit
        elif problem.is_integer and max(-problem.lowest, problem.highest) >= EXACT_IN_FLOAT:
            return None
        else:
            matrix, sign, limit = problem.float_matrix(), 1, NO_LIMIT
        found = solve_matrix(matrix, problem.is_integer, sign, limit, unmatched_cost, bottleneck)
        return None if found is None else (found[0], found[1])

    def _match_rows_by_digits(self, problem: Problem) -> Indices | None:
        def match_rows(digits: Problem) -> Indices | None:
            # With every row matched from zero prices, digits are exact.
            return (
                None
                if (pairs := self._solve(digits)) is None or len(pairs[0]) < digits.shape[0]
                else pairs[1]
            )

        return solve_by_digits(problem, match_rows, largest_float_integer(problem.shape[0]) // 2)
