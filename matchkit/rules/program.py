"""Every rule as bounds on the number of chosen pairs in some cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.matching import Goal
from matchkit.problem import Indices, Pairs, Problem, SparseProblem
from matchkit.problem.options import Capacities
from matchkit.problem.quotas import NO_GROUP, UNBOUNDED, Limits
from matchkit.problem.rules import Rules

_KEYS_PER_EDGE = 8  # Up to here, counting into a table of all cells is quicker than sorting.


class Demands(NamedTuple):
    """What a matching must keep to, whatever its objective."""

    quotas: list[Limits]
    """The loads of the rows, those of the columns, and then the user's quotas."""
    fixed: Pairs
    opening: Indices
    """For a column that may close, the fewest partners that it needs if it has any. Otherwise 0."""

    @classmethod
    def of(cls, problem: Problem, goal: Goal) -> "Demands":
        rules = goal.rules or Rules()
        most = goal.capacities or Capacities.ones(problem.shape)
        row_least, col_least = goal.loads.minimums if goal.loads else map(np.zeros_like, most)
        opening = np.zeros_like(col_least)
        if rules.may_close is not None:
            opening = np.where(rules.may_close & (col_least > 1), col_least, 0)
            col_least = np.where(rules.may_close, 0, col_least)
        loads = [
            Limits.on_loads(problem, 0, row_least, most.rows, ("row_minimum", "row_capacity")),
            Limits.on_loads(problem, 1, col_least, most.cols, ("col_minimum", "col_capacity")),
        ]
        return cls([*loads, *rules.quotas], rules.fixed, opening)

    def places(self, side: int) -> int:
        """The sum of the capacities of the rows (side 0) or of the columns (side 1)."""
        return int(np.broadcast_to(self.quotas[side].most, self.quotas[side].shape).sum())

    @property
    def scarce_side(self) -> int:
        return int(self.places(1) < self.places(0))


class Layer(NamedTuple):
    """The cells of one quota whose bounds can matter. They are numbered from `first`."""

    limits: Limits
    first: int
    keys: Indices
    cell_of_edge: Indices

    @property
    def cells(self) -> slice:
        return slice(self.first, self.first + len(self.keys))

    def cells_of(self, keys: Indices) -> Indices:
        """The cells that have these keys, or `NO_GROUP` where there is none."""
        if len(self.keys) == self.limits.shape[0] * self.limits.shape[1]:
            return np.where(keys == NO_GROUP, NO_GROUP, self.first + keys)
        places = self.keys.searchsorted(keys)
        is_found = np.append(self.keys, NO_GROUP)[places] == keys
        return np.where(is_found & (keys != NO_GROUP), self.first + places, NO_GROUP)


class Steps(NamedTuple):
    """Variables through which an objective counts one side's partners, one by one."""

    members: Indices
    ranks: Indices
    """1 for a member's first partner, 2 for its second, and so on."""


@dataclass(frozen=True)
class Program:
    """Variables that are 0 or 1: one for each edge, and then the steps.

    In each cell, the chosen edges less the chosen steps number from `least` to `most`. The steps
    belong to the last layer, which has a cell for each member of their side.
    """

    edges: SparseProblem
    demands: Demands
    layers: list[Layer]
    least: Indices
    most: Indices
    sizes: Indices
    """How many edges each cell has."""
    steps: Steps

    @property
    def edge_count(self) -> int:
        return len(self.edges.costs)

    @property
    def variable_count(self) -> int:
        return self.edge_count + len(self.steps.members)

    @property
    def step_cells(self) -> Indices:
        return self.layers[-1].first + self.steps.members

    @cached_property
    def ends(self) -> Pairs:
        """The row and the column of each edge."""
        rows, cols, _ = self.edges.edges()
        return rows, cols

    def marks(self, pairs: Pairs) -> NDArray[np.bool_]:
        """Which variables stand for these pairs, which must be among the edges."""
        marks = np.zeros(self.variable_count, np.bool_)
        marks[self.edges.positions(*pairs)] = True
        return marks

    def pairs(self, values: NDArray[np.int64]) -> Pairs:
        """The pairs that these values of the variables choose."""
        chosen = np.flatnonzero(values[: self.edge_count])
        return self.ends[0][chosen], self.ends[1][chosen]


def program_of(edges: SparseProblem, demands: Demands, goal: Goal | None = None) -> Program:
    """The program on these edges, with the steps that the goal's objectives need."""
    rows, cols, _ = edges.edges()
    layers, bounds, first = [], [], 0
    for limits in demands.quotas:
        keys, places, sizes = _counted(limits, limits.keys(rows, cols))
        least, most = limits.bounds(keys)
        kept = np.flatnonzero((least > 0) | (most < sizes))
        cells = np.full(len(keys) + 1, NO_GROUP)  # The last is for the edges in no cell.
        cells[kept] = first + np.arange(len(kept))
        layers.append(Layer(limits, first, keys[kept], cells[places]))
        bounds.append((least[kept], most[kept], sizes[kept]))
        first += len(kept)
    steps = Steps(*np.empty((2, 0), np.intp))
    if goal and (side := _counted_side(goal)) is not None:
        members, limits = (rows, cols)[side], demands.quotas[side]
        sizes = np.bincount(members, minlength=edges.shape[side])
        steps, most = _steps(goal, sizes, limits.most.ravel())
        layers.append(Layer(limits, first, np.arange(len(sizes)), first + members))
        bounds.append((np.zeros_like(most), most, sizes))
    least, most, sizes = map(np.concatenate, zip(*bounds, strict=True))
    return Program(edges, demands, layers, least, most, sizes, steps)


def _counted(limits: Limits, edge_keys: Indices) -> tuple[Indices, Indices, Indices]:
    """The cells that have an edge or need one, each edge's place among them, and their sizes."""
    count = limits.shape[0] * limits.shape[1]
    if count <= _KEYS_PER_EDGE * len(edge_keys):
        is_used = np.zeros(count + 1, np.bool_)
        is_used[edge_keys] = is_used[limits.needy_keys()] = True
        keys = np.flatnonzero(is_used[:-1])
        place_of_key = np.full(count + 1, len(keys))
        place_of_key[keys] = np.arange(len(keys))
        places = place_of_key[edge_keys]
    else:
        all_keys = np.concatenate([edge_keys, limits.needy_keys(), [NO_GROUP]])
        keys, places = np.unique(all_keys, return_inverse=True)
        keys, places = keys[1:], (places[: len(edge_keys)] - 1) % len(keys)
    return keys, places, np.bincount(places, minlength=len(keys) + 1)[:-1]


def _counted_side(goal: Goal) -> int | None:
    if goal.prices:
        return 0
    return goal.loads.balanced if goal.loads else None


def _steps(goal: Goal, degrees: Indices, capacities: Indices) -> tuple[Steps, Indices]:
    """The steps, and how many partners each member may have beyond its chosen steps."""
    if goal.prices:  # Only a row's first partner saves its unmatched cost.
        steps = Steps(np.arange(len(degrees)), np.ones_like(degrees))
        return steps, np.where(capacities > 1, UNBOUNDED, 0)
    # One step more than the edges allow shows what an edge that is not listed would cost.
    counts = np.minimum(degrees, capacities) + 1
    members = np.arange(len(degrees)).repeat(counts)
    ranks = np.arange(len(members)) - (counts.cumsum() - counts)[members] + 1
    return Steps(members, ranks), np.zeros_like(degrees)
