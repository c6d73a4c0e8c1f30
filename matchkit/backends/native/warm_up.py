"""Run every kernel of the engine once, with each set of types that it is ever given.

The methods are called directly, since a problem that made the engine choose them would be large.
"""

import numpy as np

from matchkit.backends.choice import INT32_CELLS
from matchkit.backends.native.bottleneck.threshold import ThresholdMatcher
from matchkit.backends.native.candidates.edges import edge_source
from matchkit.backends.native.candidates.matrix import MatrixSource, reduced_column_minima
from matchkit.backends.native.capacities.flow import least_cost_flow
from matchkit.backends.native.capacities.transport import transport
from matchkit.backends.native.dense.hungarian import match_in_phases
from matchkit.backends.native.dense.small import solve_matrix
from matchkit.backends.native.dense.start import new_start, rules_of, search_densely
from matchkit.backends.native.greedy import match_greedily
from matchkit.backends.native.min_cost.engine import Engine
from matchkit.backends.native.min_cost.lattice import match_on_lattice
from matchkit.backends.native.min_cost.line import match_on_line
from matchkit.backends.native.min_cost.sparse_search import reduce_columns, search_core
from matchkit.backends.native.support.inputs import SEARCHED_DTYPES, for_dense_search
from matchkit.backends.native.support.state import empty_market
from matchkit.problem import DenseProblem, PointsProblem, Problem
from matchkit.problem.base import NO_LIMIT
from matchkit.problem.options import Capacities, Loads
from matchkit.problem.sparse import as_sparse
from matchkit.problem.task import Task

# Both rows want the first column, so that every method has something to do.
_COSTS = np.array([[1, 2], [1, 3]])


def warm_up() -> None:
    for dtype in SEARCHED_DTYPES:
        _run_on_matrix(DenseProblem(_COSTS.astype(dtype), dtype.kind == "i", 1, 3))
        # Costs that may be this large are searched in floats.
        _run_on_matrix(DenseProblem(_COSTS.astype(dtype), dtype.kind == "i", 1, 2**30))
    floats = [DenseProblem(_COSTS.astype(dtype), False, 1, 3) for dtype in (np.float32, np.float64)]
    edges = as_sparse(floats[0])
    points = PointsProblem(np.zeros((2, 2)), np.array([[0.0, 1], [2, 0]]), "manhattan", True)
    for problem in *floats, edges, points:
        _run_on_source(problem)
    source, market = edge_source(edges, np.empty(0)), empty_market(edges.shape)
    reduce_columns(source.cols, source.costs, market.prices)
    search_core(source, market, share=0.5, work_limit=100)
    match_on_lattice(points)
    match_on_line(PointsProblem(np.zeros((1, 1)), np.ones((2, 1)), "manhattan", False))


def _run_on_matrix(problem: DenseProblem) -> None:
    solve_matrix(np.tile(problem.matrix[:1], INT32_CELLS), problem.is_integer, 1, NO_LIMIT)
    problem = for_dense_search(problem)
    search_densely(problem, rules_of(problem), new_start(problem), spare_scans=10)
    match_greedily(problem, np.arange(2), cheapest_first=True)


def _run_on_source(problem: Problem) -> None:
    engine = Engine(problem, None)
    if isinstance(engine.source, MatrixSource):
        reduced_column_minima(engine.source)
        match_in_phases(engine.source, empty_market(problem.shape))
    engine.bid(step=1.0, largest_bid=1.0, few_enough=0, bid_limit=1, work_limit=100)
    engine.release(slack=0.0)
    engine.match_free_rows()
    ThresholdMatcher(problem).grow(NO_LIMIT)
    match_greedily(problem, np.arange(2), cheapest_first=True)
    ones, twos = np.full((2, 2), [[1], [2]])
    task = Task(problem, Capacities(ones, twos), Loads((ones, ones)))
    for attempts in transport(task), least_cost_flow(task):
        next(attempts)
