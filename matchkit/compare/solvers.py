"""How to call each solver: matchkit's backends, and the peers."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import matchkit as mk
from matchkit.compare.forms import UnsupportedError, dense, positive_edges

OBJECTIVES = ("min-cost", "bottleneck", "bottleneck-sum")

Pairs = tuple[Any, Any]


@dataclass(frozen=True)
class Peer:
    """Another package's solver. Only `solve` is timed.

    Attributes:
        module: Imported in the solver's own process, and passed to `solve`.
        solve: Takes the module and the converted costs.
        pairs: Reads rows and columns from what `solve` returned (a list of each if `batched`).
        convert: Puts a matrix or a CSR array into the solver's form.
        batched: Whether it takes a stack of problems, and nothing else.
    """

    module: str
    solve: Callable[[Any, Any], Any]
    pairs: Callable[[Any], Pairs] = tuple
    convert: Callable[[Any], Any] = dense
    objective: str = "min-cost"
    batched: bool = False

    def load(self) -> Callable[[Any], Any]:
        return partial(self.solve, importlib.import_module(self.module))


def backend_call(backend: str, objective: str, batched: bool) -> Callable[[Any], Any]:
    """The public call that solves one problem, or with `batched` a stack of them."""
    if objective == "min-cost":
        if batched:
            return partial(mk.min_cost_batch, workers=1, backend=backend)
        return partial(mk.min_cost, backend=backend)
    then: Any = "sum" if objective == "bottleneck-sum" else None
    solve = partial(mk.bottleneck, then=then, backend=backend)
    return (lambda stack: [solve(costs) for costs in stack]) if batched else solve


def _from_col_of_row(col_of_row: Any) -> Pairs:
    rows = [row for row, col in enumerate(col_of_row) if col is not None and col >= 0]
    return rows, [col_of_row[row] for row in rows]


def _from_table(pairs: Any) -> Pairs:
    return pairs[:, 0], pairs[:, 1]


def _from_tables(tables: Any) -> Pairs:
    return [pairs[:, 0] for pairs in tables], [pairs[:, 1] for pairs in tables]


def _lapx(function: str, pairs: Callable[[Any], Pairs] = tuple, **options: Any) -> Peer:
    batched = function.endswith("_batch")
    if batched:
        options["n_threads"] = 1

    def solve(lap: Any, costs: Any) -> Any:
        rectangular = costs.shape[-1] != costs.shape[-2]
        return getattr(lap, function)(costs, extend_cost=rectangular, return_cost=False, **options)

    return Peer("lap", solve, pairs, batched=batched)


def _square_edges(costs: Any) -> Any:
    if costs.shape[0] != costs.shape[1]:
        raise UnsupportedError("takes square problems only")
    return positive_edges(costs)


def _lapmod(lap: Any, edges: Any) -> Any:
    return lap.lapmod(edges.shape[0], edges.data, edges.indptr, edges.indices, return_cost=False)[0]


def _finite(costs: Any) -> Any:
    if not isinstance(costs, np.ndarray) or not np.isfinite(costs).all():
        raise UnsupportedError("takes no forbidden pairs")
    return costs


def _fastlap(algorithm: str, convert: Callable[[Any], Any] = _finite) -> Peer:
    return Peer(
        "fastlap",
        lambda fastlap, costs: fastlap.solve_lap(costs, algorithm)[1],
        _from_col_of_row,
        convert,
    )


def _finite_square(costs: Any) -> tuple[Any, tuple[int, int]]:
    """fastlap's bottleneck refuses `inf` and errs on rectangles, so fill and pad the matrix."""
    matrix = dense(costs)
    allowed = np.isfinite(matrix)
    beyond = 2 * np.abs(matrix[allowed], dtype=float).max(initial=0) + 1
    if not allowed.all():
        matrix = np.where(allowed, matrix, beyond)
    if matrix.shape[0] != matrix.shape[1]:
        padding = [(0, max(matrix.shape) - length) for length in matrix.shape]
        matrix = np.pad(matrix.astype(float), padding, constant_values=-beyond)
    return matrix, costs.shape


def _without_padding(rows: Any, cols: Any, shape: tuple[int, int]) -> Pairs:
    real = (rows < shape[0]) & (cols < shape[1])
    return rows[real], cols[real]


def _from_padded(answer: Any) -> Pairs:
    col_of_row, shape = answer
    rows, cols = _from_col_of_row(col_of_row)
    return _without_padding(np.array(rows), np.array(cols), shape)


def _transport(costs: Any) -> tuple[Any, Any, Any, tuple[int, int]]:
    """Supplies, demands and costs. One more row or column takes what the longer side has over."""
    n_rows, n_cols = costs.shape
    supply, demand = np.ones(n_rows), np.ones(n_cols)
    if not isinstance(costs, np.ndarray) or not np.isfinite(costs).all():
        return supply, demand, _square_edges(costs).tocoo(), costs.shape
    padded = costs
    if n_rows < n_cols:
        supply, padded = np.append(supply, n_cols - n_rows), np.pad(costs, [(0, 1), (0, 0)])
    elif n_cols < n_rows:
        demand, padded = np.append(demand, n_rows - n_cols), np.pad(costs, [(0, 0), (0, 1)])
    return supply, demand, padded, costs.shape


def _emd(ot: Any, transport: Any) -> Any:
    supply, demand, costs, shape = transport
    return ot.emd(supply, demand, costs, numItermax=2**31 - 1), shape


def _from_plan(answer: Any) -> Pairs:
    plan, shape = answer
    rows, cols = (plan > 0.5).nonzero()
    return _without_padding(rows, cols, shape)


PEERS: dict[str, Peer] = {
    "scipy.dense": Peer("scipy.optimize", lambda scipy, costs: scipy.linear_sum_assignment(costs)),
    "scipy.sparse": Peer(
        "scipy.sparse.csgraph",
        lambda csgraph, edges: csgraph.min_weight_full_bipartite_matching(edges),
        convert=positive_edges,
    ),
    "lapx.lapjv": _lapx("lapjv", lambda answer: _from_col_of_row(answer[0])),
    "lapx.lapjvc": Peer("lap", lambda lap, costs: lap.lapjvc(costs, return_cost=False)),
    "lapx.lapjvh": _lapx("lapjvh"),
    "lapx.lapjvr": _lapx("lapjvr"),
    "lapx.lapjvs": _lapx("lapjvs"),
    # By default lapjvs rounds costs to float32, and its answer may then fail the check.
    "lapx.lapjvs-float64": _lapx("lapjvs", prefer_float32=False),
    "lapx.lapjvsa": _lapx("lapjvsa", _from_table),
    "lapx.lapjvx": _lapx("lapjvx"),
    "lapx.lapjvxa": _lapx("lapjvxa", _from_table),
    "lapx.lapmod": Peer("lap", _lapmod, _from_col_of_row, _square_edges),
    "lapx.lapjvh_batch": _lapx("lapjvh_batch"),
    "lapx.lapjvr_batch": _lapx("lapjvr_batch"),
    "lapx.lapjvs_batch": _lapx("lapjvs_batch"),
    "lapx.lapjvsa_batch": _lapx("lapjvsa_batch", _from_tables),
    "lapx.lapjvx_batch": _lapx("lapjvx_batch"),
    "lapx.lapjvxa_batch": _lapx("lapjvxa_batch", _from_tables),
    "fastlap.lapjv": _fastlap("lapjv"),
    "fastlap.auction": _fastlap("auction"),
    "fastlap.lapmod": _fastlap("lapmod", positive_edges),
    "fastlap.lapjvsp": _fastlap("lapjvsp", positive_edges),
    "fastlap.batch": Peer(
        "fastlap",
        lambda fastlap, stack: fastlap.lapjvx_batch(stack, return_cost=False, n_threads=1),
        batched=True,
    ),
    "fastlap.lbap": Peer(
        "fastlap",
        lambda fastlap, padded: (fastlap.solve_lbap(padded[0])[1], padded[1]),
        _from_padded,
        _finite_square,
        objective="bottleneck",
    ),
    "pot.emd": Peer("ot", _emd, _from_plan, _transport),
}
