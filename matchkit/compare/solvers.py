"""How to call each solver: matchkit's backends, and the peers."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import matchkit as mk
from matchkit.compare import transport
from matchkit.compare.forms import UnsupportedError, dense, positive_edges
from matchkit.compare.graphs import as_rustworkx_graph
from matchkit.general.graph import pairs_of

OBJECTIVES = ("min-cost", "bottleneck", "bottleneck-sum", "pair-up")

Pairs = tuple[Any, Any]


@dataclass(frozen=True)
class Peer:
    """Another package's solver. Only `solve` is timed.

    Attributes:
        module: Imported in the solver's own process, and passed to `solve`.
        solve: Takes the module and the converted costs.
        pairs: Reads rows and columns from what `solve` returned (a list of each if `batched`).
        convert: Puts a matrix or a CSR array, and any options, into the solver's form.
        batched: Whether it takes a stack of problems, and nothing else.
        options: The options of `min_cost` that it takes.
        takes_points: Whether it takes `Points` as they are, and nothing else.
        calls_matchkit: Whether matchkit does part of its work, so that it is no rival.
    """

    module: str
    solve: Callable[[Any, Any], Any]
    pairs: Callable[[Any], Pairs] = tuple
    convert: Callable[..., Any] = dense
    objective: str = "min-cost"
    batched: bool = False
    options: tuple[str, ...] = ()
    takes_points: bool = False
    calls_matchkit: bool = False

    @property
    def package(self) -> str:
        return self.module.partition(".")[0]

    @property
    def runs_by_default(self) -> bool:
        return self.package in ("scipy", "ortools") and not self.calls_matchkit

    def load(self) -> Callable[[Any], Any]:
        return partial(self.solve, importlib.import_module(self.module))


def is_rival(solver: str) -> bool:
    """Whether the solver is wholly another package's."""
    return solver in PEERS and not PEERS[solver].calls_matchkit


def label_of(solver: str) -> str:
    """A solver's name in tables and charts, where a backend must not pass for its library."""
    return f"via {solver}" if solver in ("scipy", "ortools", "networkx") else solver


def backend_call(
    backend: str, objective: str, function: str, options: dict[str, Any]
) -> Callable[[Any], list[Pairs]]:
    """The public call that solves some problems, with the reading of its answers."""
    if objective == "pair-up":
        pair_up = partial(mk.pair_up, backend=backend)
        return lambda problems: [pairs_of(found.mates) for found in map(pair_up, problems)]
    solve = partial(mk.min_cost, backend=backend, **options)
    if objective != "min-cost":
        then: Any = "sum" if objective == "bottleneck-sum" else None
        solve = partial(mk.bottleneck, then=then, backend=backend)
    elif function == "min_cost_batch":
        batch: Any = partial(mk.min_cost_batch, workers=1, backend=backend, **options)
        return lambda problems: [(found.rows, found.cols) for found in batch(problems)]
    return lambda problems: [(found.rows, found.cols) for found in map(solve, problems)]


def _lap_with_limit(lap: Any, problem: tuple[Any, float]) -> Any:
    return lap.lapjv(problem[0], extend_cost=True, cost_limit=problem[1])


def _with_option(costs: Any, **options: float) -> tuple[Any, float]:
    if not options:
        raise UnsupportedError("is timed on problems with its option only")
    (value,) = options.values()
    return costs if isinstance(costs, mk.Points) else dense(costs), value


def _scipy_with_filler(scipy: Any, problem: tuple[Any, float]) -> Pairs:
    """A limit as SciPy's users write it: a cost so high that it is paid only where it must be."""
    costs, limit = problem
    filler = 2 * min(costs.shape) * abs(limit) + 1
    rows, cols = scipy.linear_sum_assignment(np.where(costs <= limit, costs, filler))
    allowed = costs[rows, cols] <= limit
    return rows[allowed], cols[allowed]


def _scipy_with_clipping(scipy: Any, problem: tuple[Any, float]) -> Pairs:
    """An unmatched cost as SciPy's users write it: no pair costs more, and those are dropped."""
    costs, unmatched_cost = problem
    rows, cols = scipy.linear_sum_assignment(np.minimum(costs, unmatched_cost))
    kept = costs[rows, cols] <= unmatched_cost
    return rows[kept], cols[kept]


def _neighbours_first(spatial: Any, problem: tuple[mk.Points, float]) -> Pairs:
    """List the pairs within reach by k-d trees, and solve those with matchkit."""
    points, reach = problem
    trees = spatial.KDTree(points.rows), spatial.KDTree(points.cols)
    near = trees[0].sparse_distance_matrix(trees[1], reach, output_type="coo_matrix").tocsr()
    found = mk.min_cost(near, unmatched_cost=reach)
    return found.rows, found.cols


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


def _from_padded(answer: Any) -> Pairs:
    col_of_row, shape = answer
    rows, cols = _from_col_of_row(col_of_row)
    return transport.without_padding(np.array(rows), np.array(cols), shape)


CAPACITIES = ("row_capacity", "col_capacity")

DROP_INS = {"linear_sum_assignment": "scipy.dense", "lapjv": "lapx.cost_limit"}
"""For each of matchkit's drop-ins, the peer whose call it takes as it is."""
PEERS: dict[str, Peer] = {
    "scipy.dense": Peer("scipy.optimize", lambda scipy, costs: scipy.linear_sum_assignment(costs)),
    "scipy.sparse": Peer(
        "scipy.sparse.csgraph",
        lambda csgraph, edges: csgraph.min_weight_full_bipartite_matching(edges),
        convert=positive_edges,
    ),
    "scipy.filler": Peer(
        "scipy.optimize", _scipy_with_filler, convert=_with_option, options=("limit",)
    ),
    "scipy.clipped": Peer(
        "scipy.optimize", _scipy_with_clipping, convert=_with_option, options=("unmatched_cost",)
    ),
    "scipy.copies": Peer(
        "scipy.optimize",
        transport.solve_by_copies,
        convert=transport.as_copies,
        options=CAPACITIES,
    ),
    "scipy.kdtree": Peer(
        "scipy.spatial",
        _neighbours_first,
        convert=_with_option,
        options=("unmatched_cost",),
        takes_points=True,
        calls_matchkit=True,
    ),
    "lapx.cost_limit": Peer(
        "lap",
        _lap_with_limit,
        lambda answer: _from_col_of_row(answer[1]),
        _with_option,
        options=("unmatched_cost",),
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
    "pot.emd": Peer(
        "ot",
        transport.solve_by_emd,
        transport.pairs_of_plan,
        transport.as_transport,
        options=CAPACITIES,
    ),
    "rustworkx.blossom": Peer(
        "rustworkx",
        lambda rustworkx, graph: rustworkx.max_weight_matching(graph, True, weight_fn=int),
        lambda pairs: _from_table(np.array(list(pairs), np.intp).reshape(-1, 2)),
        as_rustworkx_graph,
        objective="pair-up",
    ),
    "ortools.flow": Peer(
        "ortools.graph.python.min_cost_flow",
        transport.solve_by_flow,
        convert=transport.as_arcs,
        options=CAPACITIES,
    ),
}
