"""A call of `min_cost` with any options, as the users of SciPy, lapx, POT and OR-Tools write it.

Putting the input into a peer's form is not timed, except for the distances between points.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import lap
import numpy as np
import ot
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import matchkit as mk

FLOW_STEPS = 10**6  # OR-Tools takes integers, so float costs are rounded to so many steps.
SECONDS_AN_ARC = 3e-8
MOST_CELLS = 4_000_000


class Peer(NamedTuple):
    """`prepare()` gives the call to time. That returns rows and columns, or None if it fails."""

    name: str
    prepare: Callable
    check: Callable
    least_seconds: float = 0.0


class Model:
    """The call as a problem to minimise, with an array for each option."""

    def __init__(self, costs, arguments):
        self.costs, self.arguments = costs, arguments
        self.shape = n, m = costs.shape
        self.sign = -1 if arguments.get("maximize") else 1
        self.limit = self.sign * arguments.get("limit", self.sign * np.inf)
        self.most = [self.option(f"{side}_capacity", 1, k) for side, k in (("row", n), ("col", m))]
        self.most = [self.most[0].clip(max=m), self.most[1].clip(max=n)]
        self.fewest = [self.option(f"{side}_minimum", 0, k) for side, k in (("row", n), ("col", m))]
        self.balanced = {"rows": 0, "cols": 1}.get(arguments.get("balance"))
        self.prices = None
        if "unmatched_cost" in arguments:
            self.prices = self.sign * np.broadcast_to(arguments["unmatched_cost"], n).astype(float)

    def option(self, name, default, count):
        values = np.broadcast_to(self.arguments.get(name, default), count)
        return np.minimum(values, 2**31).astype(np.int64)

    def distances(self):
        return (
            cdist(self.costs.rows, self.costs.cols) if isinstance(self.costs, mk.Points) else None
        )

    @cached_property
    def edges(self):
        if sparse.issparse(self.costs):
            entries = self.costs.tocoo()
            rows, cols, values = entries.row, entries.col, entries.data
        else:
            matrix = self.costs if isinstance(self.costs, np.ndarray) else self.distances()
            (rows, cols), values = np.indices(self.shape).reshape(2, -1), matrix.ravel()
        values = self.sign * values.astype(float)
        allowed = values <= self.limit
        return rows[allowed], cols[allowed], values[allowed]

    @cached_property
    def matrix(self):
        matrix = np.full(self.shape, np.inf)
        matrix[self.edges[:2]] = self.edges[2]
        return matrix

    def filled_matrix(self):
        """A matrix in which a forbidden or useless pair stands for no pair, and which are real."""
        if self.prices is not None:
            gains = self.matrix - self.prices[:, None]
            return np.minimum(gains, 0), gains < 0
        allowed = self.matrix < np.inf
        filler = 2 * min(self.shape) * np.abs(self.edges[2]).max(initial=0) + 1
        return np.where(allowed, self.matrix, filler), allowed

    def by_matrix(self, solve):
        matrix, is_real = self.filled_matrix()

        def run():
            self.distances()
            rows, cols = solve(matrix)
            return rows[is_real[rows, cols]], cols[is_real[rows, cols]]

        return run

    def by_emd(self):
        (n, m), (supply, demand) = self.shape, (side.astype(float) for side in self.most)
        surplus = supply.sum() - demand.sum()
        matrix, is_real = self.filled_matrix()
        matrix = np.pad(matrix - matrix.min(), [(0, int(surplus < 0)), (0, int(surplus > 0))])
        supply = np.append(supply, -surplus) if surplus < 0 else supply
        demand = np.append(demand, surplus) if surplus > 0 else demand

        def run():
            self.distances()
            return ((ot.emd(supply, demand, matrix, 2**31 - 1)[:n, :m] > 0.5) & is_real).nonzero()

        return run

    def by_flow(self):
        (n, m), (rows, cols, values) = self.shape, self.edges
        scale = self.scale()
        costs = np.rint(values * scale)
        arcs = [(rows, n + cols, 1, costs)]
        supplies = np.concatenate([self.most[0], -self.most[1]])
        is_plain = (
            self.prices is None and self.balanced is None and not any(map(np.any, self.fewest))
        )
        if not is_plain:
            arcs += self.arcs_to_sink(scale, np.ptp(np.append(costs, 0)) * min(n, m) + 1)
            supplies = np.concatenate([self.most[0], -self.fewest[1]])
            supplies = np.append(supplies, -supplies.sum())
        fields = zip(*(np.broadcast_arrays(*group) for group in arcs), strict=True)
        tails, heads, capacities, costs = (np.concatenate(f).astype(np.int64) for f in fields)

        def run():
            self.distances()
            flow = SimpleMinCostFlow()
            numbers = flow.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
            flow.set_nodes_supplies(np.arange(len(supplies)), supplies)
            if (flow.solve_max_flow_with_min_cost() if is_plain else flow.solve()) != flow.OPTIMAL:
                return None
            used = flow.flows(numbers[: len(rows)]) > 0
            return rows[used], cols[used]

        return run

    def scale(self):
        values = np.append(self.edges[2], [] if self.prices is None else self.prices)
        return FLOW_STEPS / np.abs(values).max() if (values % 1).any() else 1

    def arcs_to_sink(self, scale, beyond_paths):
        """A row's unused units and a column's places, at costs that put the aims in order."""
        arcs, sink = [], sum(self.shape)
        pair_gain = beyond_paths * (
            1 if self.balanced is None else self.most[self.balanced].max() + 1
        )
        for side, (fewest, most) in enumerate(zip(self.fewest, self.most, strict=True)):
            nodes, spare = np.arange(len(most)) + side * self.shape[0], most - fewest
            if side == 0 and self.prices is not None:
                pays = (fewest == 0) & (spare > 0)
                arcs.append((nodes, sink, spare - pays, 0))
                arcs.append((nodes, sink, pays, np.rint(self.prices * scale)))
            elif side == self.balanced:
                loads = np.concatenate(
                    [np.arange(*bounds) for bounds in zip(fewest, most, strict=True)]
                )
                costs = beyond_paths * loads if side else pair_gain - beyond_paths * loads
                arcs.append((nodes.repeat(spare), sink, 1, costs))
            else:
                arcs.append((nodes, sink, spare, 0 if side else pair_gain))
        return arcs

    def score(self, rows, cols):
        """The aims in order, each to be minimised."""
        values = self.costs[rows, cols] if sparse.issparse(self.costs) else self.matrix[rows, cols]
        total = np.sum(values, dtype=float) * (self.sign if sparse.issparse(self.costs) else 1)
        if self.prices is not None:
            return 0, 0, total + np.delete(self.prices, rows).sum()
        loads = 0 if self.balanced is None else np.bincount((rows, cols)[self.balanced])
        return -len(rows), np.sum(loads**2), total

    def check(self, pairs, matching, call):
        """A peer may round or lose digits to its filler, so ours may be a little better."""
        *their_aims, theirs = self.score(*pairs)
        *our_aims, ours = self.score(matching.rows, matching.cols)
        size = np.abs(matching.costs).sum(dtype=float)
        rounding = 4 * np.abs(self.edges[2]).max() * len(matching) / FLOW_STEPS
        if our_aims != their_aims or not -rounding - 1e-9 <= ours - theirs <= 1e-9 * (size + 1):
            raise AssertionError(f"{call}: we have {our_aims, ours}, a peer {their_aims, theirs}")


def _by_lapx(function):
    def solve(matrix):
        is_square = matrix.shape[0] == matrix.shape[1]
        return function(matrix, extend_cost=not is_square, return_cost=False)

    return solve


def peers_for(costs, arguments):
    """The peers that can solve this call, those that tend to be quick first."""
    model, peers = Model(costs, arguments), []
    largest = [side.max() for side in model.most]
    fits_matrix = model.shape[0] * model.shape[1] <= MOST_CELLS
    has_loads = any(map(np.any, model.fewest)) or (
        model.balanced is not None and largest[model.balanced] > 1
    )
    if fits_matrix and not has_loads and all(side.min() > 0 for side in model.most):
        if max(largest) == 1:
            solvers = {
                "lapx.lapjvh": _by_lapx(lap.lapjvh),
                "lapx.lapjvr": _by_lapx(lap.lapjvr),
                "scipy": linear_sum_assignment,
            }
            for name, solve in solvers.items():
                peers.append(Peer(name, lambda solve=solve: model.by_matrix(solve), model.check))
        if largest[0] == 1 or (largest[1] == 1 and model.prices is None):
            peers.append(Peer("pot", model.by_emd, model.check))
    peers.append(Peer("ortools", model.by_flow, model.check, SECONDS_AN_ARC * len(model.edges[0])))
    return peers
