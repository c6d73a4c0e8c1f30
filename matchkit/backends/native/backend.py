"""The native engine for problems of any size."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from matchkit.backends import choice
from matchkit.backends.choice import Method, Route
from matchkit.backends.native.bottleneck.solve import match_rows_at_bottleneck
from matchkit.backends.native.bottleneck.threshold import ThresholdMatcher, ranked
from matchkit.backends.native.capacities.flow import least_cost_flow
from matchkit.backends.native.capacities.transport import transport
from matchkit.backends.native.dense.backend import DenseBackend
from matchkit.backends.native.min_cost.solve import match_rows, search_with_prices
from matchkit.backends.native.residual.lexicographic import least_lexicographic
from matchkit.backends.native.residual.murty import MurtySplitter
from matchkit.backends.native.support.state import matched_pairs
from matchkit.backends.parts import solve_in_parts
from matchkit.backends.precision import (
    depth_of_restating,
    first_precise,
    match_exactly,
    solve_by_digits,
)
from matchkit.backends.protocol import (
    Attempt,
    FindsCrowded,
    OrdersLexicographically,
    SplitsSpaces,
)
from matchkit.backends.spaces import Splitter
from matchkit.duality.residual import Residual
from matchkit.duality.scanning import is_listable, listed
from matchkit.problem import DenseProblem, Pairs, PointsProblem, Problem, SparseProblem
from matchkit.problem.base import NO_LIMIT, no_pairs
from matchkit.problem.distances import distance_matrix, make_exact_near, manhattan_excess
from matchkit.problem.options import Prices
from matchkit.problem.task import Task


class NativeBackend(DenseBackend, FindsCrowded, OrdersLexicographically, SplitsSpaces):
    most_copied_cells = 0

    def largest_matching(self, problem: Problem) -> Pairs:
        if 0 in problem.shape:
            return no_pairs()
        self.note(Method.THRESHOLDS)
        matcher = ThresholdMatcher(ranked(problem))
        matcher.grow(NO_LIMIT)
        return matched_pairs(matcher.cols())

    def least_cost(self, problem: Problem) -> Pairs:
        task = Task(problem)
        if found := first_precise(task, self._by_table(task)):
            return found
        in_floats = partial(match_rows, note=self.note)
        exactly = partial(match_exactly, in_floats=in_floats)
        by_digits = partial(solve_by_digits, match_rows=in_floats)
        return solve_in_parts(self._as_solved(problem), exactly, self, by_digits)

    def attempts(self, task: Task) -> Iterator[Attempt]:
        problem = self._as_solved(task.problem, is_filled=False)
        if choice.has_few_allowed(problem) and is_listable(problem):
            problem = listed(problem)
        return self._by_table(task._replace(problem=problem))

    def _by_table(self, task: Task) -> Iterator[Attempt]:
        problem = task.problem
        for route in choice.routes_for(task):
            match route:
                case Route.MANHATTAN_EXCESS:
                    assert isinstance(problem, PointsProblem)
                    self.note(Method.DISTANCE_MATRIX)
                    pairs = self.least_cost(excess := manhattan_excess(problem))
                    yield Attempt(pairs, depth_of_restating(problem, excess.costs_at(*pairs)))
                case Route.ONE_CALL:
                    yield from self._one_call(task)
                case Route.SEARCH_WITH_PRICES:
                    never = Prices(np.zeros(problem.shape[0], np.bool_), np.empty(0))
                    yield from search_with_prices(problem, task.prices or never, self.note)
                case Route.TRANSPORT:
                    self.note(Method.TRANSPORT)
                    yield from transport(task)
                case Route.SIMPLEX:
                    self.note(Method.SIMPLEX)
                    yield from least_cost_flow(task)

    def bottleneck(self, problem: Problem) -> Pairs:
        solved = self._as_solved(problem)
        pairs = self._bottleneck(solved)
        if not (isinstance(problem, PointsProblem) and isinstance(solved, DenseProblem)):
            return pairs
        # Rounding may have swapped the costs that are nearest to the bottleneck.
        if len(pairs[0]) and make_exact_near(solved, problem, solved.costs_at(*pairs).max()):
            return self._bottleneck(solved)
        return pairs

    def _bottleneck(self, problem: Problem) -> Pairs:
        if choice.suits_one_call(problem):
            return super().bottleneck(problem)
        return solve_in_parts(
            ranked(problem), partial(match_rows_at_bottleneck, note=self.note), self
        )

    def lexicographic(self, ranks: SparseProblem) -> Pairs:
        start = self.least_cost(ranks)
        self.note(Method.LEXICOGRAPHIC)
        return least_lexicographic(ranks, start)

    def splitter(self, residual: Residual) -> Splitter:
        self.note(Method.MURTY)
        return MurtySplitter(residual)

    def crowded(self, problem: Problem) -> Pairs:
        if 0 in problem.shape:
            return np.arange(problem.shape[0]), np.arange(0)
        self.note(Method.THRESHOLDS)
        matcher = ThresholdMatcher(ranked(problem))
        return no_pairs() if matcher.grow(NO_LIMIT) else matcher.crowded()

    def _as_solved(self, problem: Problem, is_filled: bool = True) -> Problem:
        if isinstance(problem, PointsProblem) and choice.suits_distance_matrix(problem, is_filled):
            self.note(Method.DISTANCE_MATRIX)
            return distance_matrix(problem)
        return problem
