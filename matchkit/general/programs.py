"""Matching as an integer program: a variable for each pair, and at most one chosen a member."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import PrecisionError
from matchkit.general.graph import Graph, mates_of
from matchkit.general.scaling import Scale
from matchkit.problem import Costs, Indices


class Program(NamedTuple):
    """The allowed pairs. A pair's cost is less the finite prices that it saves."""

    tails: Indices
    heads: Indices
    costs: Costs
    musts: Indices
    """How many of the pair's two members have an infinite price."""


class Rows(NamedTuple):
    """The constraints `lows <= matrix @ chosen <= highs`, with a SciPy CSR matrix."""

    matrix: Any
    lows: Indices
    highs: Indices


Minimise: TypeAlias = Callable[[Costs, Rows], NDArray[np.bool_]]
"""Chooses the variables of 0 or 1 with the least total of integer costs."""


def program_of(graph: Graph, scale: Scale) -> Program:
    tails, heads, costs = graph.edges()
    units = scale.down(costs)
    prices = np.zeros(graph.size, units.dtype)
    prices[graph.prices.finite] = scale.up(graph.prices.values)
    must = (~graph.prices.finite).astype(np.intp)
    return Program(tails, heads, units - prices[tails] - prices[heads], must[tails] + must[heads])


def largest_matching(graph: Graph, minimise: Minimise) -> Indices:
    tails, heads, _ = graph.edges()
    chosen = _solve(graph.size, tails, heads, np.full(len(tails), -1), minimise)
    return mates_of(graph.size, tails[chosen], heads[chosen])


def least_total(graph: Graph, scale: Scale, minimise: Minimise) -> Indices:
    """First find how many members of infinite price can be paired, and then the least total."""
    tails, heads, costs, musts = program_of(graph, scale)
    most = 0
    if len(tails) == graph.size * (graph.size - 1) // 2 and (musts == 2).all():
        most = graph.size // 2 * 2
    elif musts.any():
        most = int(musts[_solve(graph.size, tails, heads, -musts, minimise)].sum())
    chosen = _solve(graph.size, tails, heads, costs, minimise, (musts, most))
    return mates_of(graph.size, tails[chosen], heads[chosen])


def _solve(
    count: int,
    tails: Indices,
    heads: Indices,
    costs: Costs,
    minimise: Minimise,
    cover: tuple[Indices, int] | None = None,
) -> NDArray[np.bool_]:
    """The chosen pairs. `cover` has a count for each pair, and the sum that those must reach."""
    from scipy import sparse

    if not len(tails):
        return np.zeros(0, np.bool_)
    pairs = np.tile(np.arange(len(tails)), 2)
    matrix = sparse.csr_array(
        (np.ones_like(pairs), (np.append(tails, heads), pairs)), (count, len(tails))
    )
    rows = Rows(matrix, np.zeros(count, np.intp), np.ones(count, np.intp))
    if cover and cover[1] == count:
        rows = rows._replace(lows=rows.highs)
    elif cover and cover[1]:
        musts, most = cover
        divisor = int(np.gcd.reduce(musts))
        matrix = sparse.vstack([matrix, sparse.csr_array(musts[None] // divisor)], "csr")
        rows = Rows(
            matrix, np.append(rows.lows, most // divisor), np.append(rows.highs, most // divisor)
        )
    return minimise(costs, rows)


def by_highs(costs: Costs, rows: Rows) -> NDArray[np.bool_]:
    from scipy.optimize import Bounds, LinearConstraint, milp

    # HiGHS's tolerances are absolute, near 1e-6. They suit small costs, with a unit above that.
    factor = 2.0 ** -min(12, max(int(abs(costs).max()).bit_length() - 20, 0))
    result = milp(
        costs * factor,
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(*rows),
        options={"mip_rel_gap": 0},
    )
    if not result.success or result.x is None:
        raise PrecisionError(f"HiGHS gave up: {result.message}; backend 'networkx' can solve this")
    return np.asarray(result.x > 0.5)


def by_cp_sat(costs: Costs, rows: Rows) -> NDArray[np.bool_]:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in costs]
    matrix = rows.matrix
    for row, bounds in enumerate(zip(rows.lows.tolist(), rows.highs.tolist(), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = [chosen[at] for at in matrix.indices[span]]
        total = cp_model.LinearExpr.weighted_sum(terms, matrix.data[span].tolist())
        model.add_linear_constraint(total, *bounds)
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, costs.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # One input then always gives the same pairs.
    solver.parameters.linearization_level = 2
    status = solver.solve(model)
    if status != cp_model.OPTIMAL:
        raise PrecisionError(
            f"CP-SAT gave up with {solver.status_name(status)}; backend 'networkx' can solve this"
        )
    return np.array([solver.boolean_value(each) for each in chosen], np.bool_)
