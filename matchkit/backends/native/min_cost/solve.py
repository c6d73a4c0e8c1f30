"""The least total of a large problem: by shortest paths, and other methods where those get long."""

import math
from collections.abc import Iterator

import numpy as np

from matchkit.backends import choice
from matchkit.backends.choice import Method
from matchkit.backends.native.candidates.edges import edge_source
from matchkit.backends.native.candidates.matrix import MatrixSource, reduced_column_minima
from matchkit.backends.native.candidates.shortlists import work_done
from matchkit.backends.native.candidates.sources import forget_prices, work_to_read
from matchkit.backends.native.capacities.flow import least_cost_flow
from matchkit.backends.native.dense.hungarian import match_in_phases
from matchkit.backends.native.dense.start import (
    Start,
    column_minima,
    new_start,
    rules_of,
    search_densely,
    search_patiently,
)
from matchkit.backends.native.min_cost.engine import Engine, NoFullMatchingError, StalledError
from matchkit.backends.native.min_cost.lattice import match_on_lattice
from matchkit.backends.native.min_cost.line import match_on_line
from matchkit.backends.native.min_cost.monge import guess_monge
from matchkit.backends.native.min_cost.scaling import (
    allowed_slack,
    approach_prices,
)
from matchkit.backends.native.min_cost.sparse_search import (
    reduce_columns,
    search_core,
    search_edges,
)
from matchkit.backends.native.support.inputs import for_dense_search
from matchkit.backends.native.support.state import (
    FREE,
    INFEASIBLE,
    Array,
    Note,
    empty_market,
    matched_pairs,
    unmatch,
)
from matchkit.backends.native.unmatched import shift_depth, unmatched_costs, with_one_unmatched_cost
from matchkit.backends.precision import (
    first_precise,
    magnitude_sum,
    rounding_was_harmless,
    search_depth,
)
from matchkit.backends.protocol import Attempt
from matchkit.problem import DenseProblem, Indices, PointsProblem, Problem, SparseProblem
from matchkit.problem.base import sorted_by_row
from matchkit.problem.options import Prices
from matchkit.problem.task import Task


def match_rows(problem: Problem, note: Note) -> Indices | None:
    """Each row's column in the cheapest matching of all rows, or None if there is no such matching.

    Whatever the method, the answer is as precise as shortest paths from zero prices would be.
    """
    if isinstance(problem, PointsProblem) and choice.suits_lattice(problem):
        note(Method.LATTICE)
        return match_on_lattice(problem)
    if isinstance(problem, PointsProblem) and choice.suits_sorting(problem):
        note(Method.SORTING)
        return match_on_line(problem)
    try:
        return _solve(problem, None, note)[0]
    except NoFullMatchingError:
        return None


def search_with_prices(problem: Problem, prices: Prices, note: Note) -> Iterator[Attempt]:
    """Find the least total with unmatched costs.

    A path may end at a row that gives its column up.
    """
    solved, costs = problem, unmatched_costs(problem, prices)
    if costs is None:
        return
    if isinstance(problem, DenseProblem):
        solved, costs = with_one_unmatched_cost(problem, costs)
    # If all rows have one unmatched cost, charging it to the columns instead gives the same pairs.
    # So a tall problem can be transposed.
    is_turned = problem.shape[0] > problem.shape[1] and costs.min() == costs.max()
    posed = (solved.transposed(), costs[: problem.shape[1]]) if is_turned else (solved, costs)
    partners, highest_price = _solve(*posed, note)
    pairs = matched_pairs(partners)
    if is_turned:
        pairs = sorted_by_row(*pairs[::-1])
    depth = shift_depth(problem, solved, pairs, costs) + highest_price
    yield Attempt(pairs, search_depth(problem, len(pairs[0]), depth))


def _solve(problem: Problem, unmatched: Array | None, note: Note) -> tuple[Indices, float]:
    """Each row's column or `FREE`, and the highest price."""
    if isinstance(problem, DenseProblem):
        return _solve_matrix(for_dense_search(problem), unmatched, note)
    if isinstance(problem, SparseProblem):
        return _solve_edges(problem, unmatched, note)
    return _finish(Engine(problem, unmatched), note)


def _solve_matrix(
    problem: DenseProblem, unmatched: Array | None, note: Note
) -> tuple[Indices, float]:
    note(Method.DENSE)
    unmatched_cost = math.inf if unmatched is None else unmatched.item(0)
    rules = rules_of(problem, unmatched_cost)
    start = search_densely(problem, rules, new_start(problem), choice.FIRST_SCANS)
    has_ties = False
    if not _is_finished(problem, start):
        has_ties = unmatched is None and choice.has_few_values(problem)
        scans = -1 if has_ties else choice.spare_scans(problem) - choice.FIRST_SCANS
        start = search_densely(problem, rules, start, scans)
    if _is_finished(problem, start):
        return start.col_of_row, float(start.prices.max())
    if has_ties:
        note(Method.HUNGARIAN)
        engine = Engine(problem, unmatched)
        _match_in_phases(engine)
        return _finish(engine, note)
    if guess := guess_monge(problem, unmatched_cost):
        note(Method.MONGE)
        engine = Engine(problem, unmatched)
        _adopt(engine, *guess)
        engine.first_prices, engine.has_estimated_prices = engine.market.prices.copy(), True
        engine.release(allowed_slack(engine))
        return _finish(engine, note)
    if choice.suits_patience(problem):
        is_square = unmatched is None and problem.shape[0] == problem.shape[1]
        fresh = _with_level_columns(problem) if is_square else new_start(problem)
        last = search_patiently(problem, rules, fresh)
        if _is_finished(problem, last):
            return last.col_of_row, float(last.prices.max())
        start = start if is_square else last
    engine = Engine(problem, unmatched)
    _adopt(engine, start.col_of_row, start.prices)
    return _finish(engine, note)


def _is_finished(problem: DenseProblem, start: Start) -> bool:
    if start.row_count == INFEASIBLE:
        raise NoFullMatchingError
    return start.row_count == problem.shape[0]


def _with_level_columns(problem: DenseProblem) -> Start:
    """Start a square problem at prices that give every column the same least value."""
    start, minima = new_start(problem), column_minima(problem)
    if minima.max() > problem.limit:
        raise NoFullMatchingError
    start.prices[:] = minima.max() - minima
    return start


def _solve_edges(
    problem: SparseProblem, unmatched: Array | None, note: Note
) -> tuple[Indices, float]:
    note(Method.SPARSE)
    source = edge_source(problem, np.empty(0) if unmatched is None else unmatched)
    market = empty_market(problem.shape)
    # A column may start with a price only if it is sure to be matched in the end.
    fills_columns = unmatched is None and problem.shape[0] == problem.shape[1]
    if fills_columns:
        reduce_columns(source.cols, source.costs, market.prices)
    first_prices, work = market.prices.copy(), choice.sparse_work(problem)
    if fills_columns and (share := choice.core_share(problem)):
        search_core(source, market, share, work)
    waiting = search_edges(source, market, work)
    if waiting == INFEASIBLE:
        raise NoFullMatchingError
    highest_price = float(market.prices.max())
    is_full = unmatched is None and not waiting
    matched = magnitude_sum(
        market.cost_of_row[slice(None) if is_full else market.col_of_row != FREE]
    )
    is_precise = rounding_was_harmless(problem.is_integer, highest_price, matched)
    if is_precise and not waiting:
        return market.col_of_row.astype(np.intp), highest_price
    engine = Engine(problem, unmatched)
    if is_precise:
        _adopt(engine, market.col_of_row, market.prices)
        engine.first_prices = first_prices if unmatched is None else 0.0
        engine.has_estimated_prices = True
    return _finish(engine, note)


def _finish(engine: Engine, note: Note) -> tuple[Indices, float]:
    try:
        if engine.free_count():
            note(Method.SHORTLISTS)
            if not _match_while_cheap(engine):
                _match_from_estimates(engine, note)
    except StalledError:
        return _start_again(engine, note)
    if engine.has_estimated_prices:
        engine.free_cheapest_columns()
        if not _estimates_were_harmless(engine):
            return _start_again(engine, note)
    return engine.result()


def _start_again(engine: Engine, note: Note) -> tuple[Indices, float]:
    """Solve again without the estimated prices.

    The network simplex is tried first. If it rounds too much, shortest paths alone are used.
    """
    problem, unmatched = engine.problem, engine.source.unmatched_costs
    prices = Prices(np.ones(len(unmatched), np.bool_), unmatched) if len(unmatched) else None
    task = Task(problem, prices=prices)
    for attempt in least_cost_flow(task) if choice.suits_simplex(task) else ():
        note(Method.SIMPLEX)
        if prices is None and len(attempt.pairs[0]) < engine.row_count:
            raise NoFullMatchingError
        if first_precise(task, [attempt]):
            col_of_row = np.full(engine.row_count, FREE)
            col_of_row[attempt.pairs[0]] = attempt.pairs[1]
            return col_of_row, attempt.depth
    engine = Engine(problem, unmatched if prices else None)
    engine.match_free_rows()
    return engine.result()


def _adopt(engine: Engine, col_of_row: Array, prices: Array) -> None:
    """Go on from a matching in which each row has a column of least value at these prices."""
    market, (rows, cols) = engine.market, matched_pairs(col_of_row)
    market.prices[: len(prices)] = prices
    market.col_of_row[rows], market.row_of_col[cols] = cols, rows
    market.cost_of_row[rows] = engine.problem.costs_at(rows, cols)


def _match_in_phases(engine: Engine) -> None:
    assert isinstance(engine.source, MatrixSource)
    if engine.row_count == engine.col_count:
        _restart_at_level_columns(engine, engine.source)
    if not match_in_phases(engine.source, engine.market):
        raise NoFullMatchingError


def _match_while_cheap(engine: Engine) -> bool:
    """Follow shortest paths while they keep up their pace. Returns whether all rows are matched."""
    budget = work_to_read(engine.source) + choice.first_search_work(engine.problem)
    pace = choice.steady_pace(engine.problem)
    work_limit = work_done(engine.lists) + budget + choice.path_work(engine.problem)
    is_done = engine.match_free_rows(budget)
    while not is_done:
        free_before = engine.free_count()
        is_done = engine.match_free_rows(budget / 3)
        has_slowed = (
            engine.free_count() > pace * free_before or work_done(engine.lists) > work_limit
        )
        # Until a price has risen, an auction has no scale to go by.
        if has_slowed and (engine.market.prices > engine.first_prices).any():
            return False
    return True


def _match_from_estimates(engine: Engine, note: Note) -> None:
    """Match every row from estimated prices."""
    is_square = engine.row_count == engine.col_count
    is_stuck_early = 2 * engine.free_count() > engine.row_count and not engine.has_estimated_prices
    if is_square and is_stuck_early and isinstance(engine.source, MatrixSource):
        _restart_at_level_columns(engine, engine.source)
        if _match_while_cheap(engine):
            return
    note(Method.AUCTION)
    engine.has_estimated_prices = True
    approach_prices(engine, engine.market.prices - engine.first_prices)
    _finish_exactly(engine)


def _estimates_were_harmless(engine: Engine) -> bool:
    """Whether the estimated prices stayed low enough for rounding not to matter.

    Shortest paths from zero prices need no price above the total, but an estimate can be far
    higher.
    """
    problem, matched = engine.problem, engine.matched_magnitude()
    if matched == 0 and problem.lowest >= 0 and engine.col_count == problem.shape[1]:
        return True  # No matching can cost less than zero.
    return rounding_was_harmless(problem.is_integer, float(engine.market.prices.max()), matched)


def _restart_at_level_columns(engine: Engine, source: MatrixSource) -> None:
    """Start again from prices that cancel what makes some columns cheaper for all the rows."""
    minima = reduced_column_minima(source)
    if minima.max() == np.inf:
        raise NoFullMatchingError
    unmatch(engine.market, np.flatnonzero(engine.market.col_of_row != FREE))
    engine.market.prices[:] = engine.first_prices = minima.max() - minima
    engine.has_estimated_prices = True
    engine.lists.sizes[:], engine.lists.bounds[:] = 0, -np.inf


def _finish_exactly(engine: Engine) -> None:
    if engine.problem.is_integer:
        # Whole prices keep the arithmetic exact, and bring back the ties that end searches.
        np.floor(engine.market.prices, out=engine.market.prices)
        np.floor(engine.lists.bounds, out=engine.lists.bounds)
        forget_prices(engine.source)
    engine.level_spare_columns(0.0)
    engine.release(allowed_slack(engine))
    if not engine.match_free_rows(choice.path_work(engine.problem)):
        raise StalledError
