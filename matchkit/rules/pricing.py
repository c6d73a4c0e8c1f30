"""Solve a matrix on a few cheap pairs of each row, and find the others that could improve it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from matchkit.duality.scanning import Block, blocks
from matchkit.problem import Indices, Pairs, Problem, SparseProblem
from matchkit.problem.quotas import NO_GROUP
from matchkit.rules.flow import Tolls
from matchkit.rules.program import Demands, Layer, Program

_SAMPLED_ROWS = 128


class Shortlists:
    """Picks each row's most promising pairs, a block of the matrix at a time."""

    def __init__(self, problem: Problem, demands: Demands) -> None:
        self.problem = problem
        self.length = usual_length(problem, demands)
        rows = np.arange(0, problem.shape[0], problem.shape[0] // _SAMPLED_ROWS + 1)
        sample = problem.select(rows, np.arange(problem.shape[1])).float_matrix()
        self._random = np.random.default_rng(0)
        self._noise = np.empty(0)
        self._offsets, self._spread = popularity(sample)

    def first(self, required: Sequence[Pairs]) -> SparseProblem:
        """The required pairs, and the cheapest of each row."""
        found = list(required)
        for rows, block in blocks(self.problem):
            inner, cols = self._best_of(block - self._offsets)
            found.append((rows[inner], cols))
        return self._listed(found)

    def extended(self, program: Program, tolls: Sequence[Tolls]) -> SparseProblem | None:
        """The program's edges and some that would improve on its flow, or None if none would."""
        floors = [_floors(program, each) for each in tolls]
        found = []
        for rows, block in blocks(self.problem):
            is_suspect = np.zeros(block.shape, np.bool_)
            for each, (row_floors, col_floors) in zip(tolls, floors, strict=True):
                # Reduced costs are whole numbers, so the margin only absorbs rounding.
                ceilings = -0.25 - row_floors[rows, None]
                if each.unlisted is None:
                    unit = 2.0**each.exponent
                    is_suspect |= block + col_floors * unit < ceilings * unit
                elif each.unlisted + col_floors.min() < ceilings.max():
                    is_suspect |= (each.unlisted + col_floors < ceilings) & (block < np.inf)
            listed = slice(*program.edges.starts[[rows[0], rows[-1] + 1]])
            is_suspect[program.ends[0][listed] - rows[0], program.ends[1][listed]] = False
            inner, cols = np.divmod(np.flatnonzero(is_suspect), block.shape[1])
            if len(inner):
                gains, ranking = _gains(program, tolls, (rows[inner], cols), block[inner, cols])
                inner, cols = inner[gains], cols[gains]
                if np.bincount(inner).max(initial=0) > self.length:
                    values = np.full(block.shape, np.inf)
                    values[inner, cols] = ranking[gains]
                    inner, cols = self._best_of(values)
                found.append((rows[inner], cols))
        if not any(len(rows) for rows, _ in found):
            return None
        self.length += self.length // 2
        return self._listed([program.ends, *found])

    def _best_of(self, values: Block) -> Pairs:
        """The least few finite values of each row. The values are changed."""
        if len(self._noise) < 2 * values.size:
            self._noise = self._random.random(2 * values.size) * self._spread
        # Without noise, rows whose costs tie would all pick the same columns.
        start = self._random.integers(values.size)
        values += self._noise[start : start + values.size].reshape(values.shape)
        last = min(self.length, values.shape[1]) - 1
        cutoffs = np.minimum(np.partition(values, last)[:, last, None], np.finfo(float).max)
        inner, cols = np.divmod(np.flatnonzero(values <= cutoffs), values.shape[1])
        return inner, cols

    def _listed(self, parts: Sequence[Pairs]) -> SparseProblem:
        width = self.problem.shape[1]
        keys = np.sort(np.concatenate([rows * width + cols for rows, cols in parts]))
        rows, cols = np.divmod(keys[np.diff(keys, prepend=-1) > 0], width)
        return SparseProblem.from_edges(
            self.problem.shape, rows, cols, self.problem.costs_at(rows, cols)
        )


def usual_length(problem: Problem, demands: Demands) -> int:
    """So many of a row's pairs usually hold all of its part of the answer."""
    return 3 * demands.places(demands.scarce_side) // max(problem.shape[0], 1) + 7


def popularity(sample: Block) -> tuple[Block, float]:
    """What each column costs its keener rows, and a cost that is small beside their differences."""
    ordered = np.sort(sample, axis=0)
    counts = np.count_nonzero(ordered < np.inf, axis=0)
    keener = ordered[: len(ordered) // 8 + 1]
    is_keen = np.arange(len(keener))[:, None] < np.minimum(counts // 8 + 1, counts)
    offsets = np.where(is_keen, keener, 0).sum(axis=0) / np.maximum(is_keen.sum(axis=0), 1)
    values = np.unique(sample[sample < np.inf][:: sample.size // 1000 + 1])
    return offsets, float(np.median(np.diff(values))) if len(values) > 1 else 1.0


def _floors(program: Program, tolls: Tolls) -> tuple[Block, Block]:
    """An edge's tolls come to at least the floor of its row plus that of its column."""
    floors = [np.zeros(count) for count in program.edges.shape]
    for layer in program.layers:
        limits, of_cells = layer.limits, tolls.of_cells[layer.cells]
        side = int(limits.rows.kind == "together")
        groups = np.divmod(layer.keys, max(limits.shape[1], 1))[side]
        lowest = np.zeros(limits.shape[side] + 1)  # The last is for the members of no group.
        if limits[1 - side].kind == "together":
            lowest[groups] = of_cells
        else:
            np.minimum.at(lowest, groups, of_cells)
        floors[side] += lowest[(limits.rows, limits.cols)[side].of_member]
    return floors[0], floors[1]


def _gains(
    program: Program, tolls: Sequence[Tolls], pairs: Pairs, costs: Block
) -> tuple[NDArray[np.bool_], Block]:
    """Which pairs gain in the first aim that they change, and an order among them."""
    cells = [_cells(layer, pairs) for layer in program.layers]
    gains, is_tied = np.zeros(len(costs), np.bool_), np.ones(len(costs), np.bool_)
    ranking = costs
    for each in tolls:
        reduced = sum(
            np.where(at == NO_GROUP, 0, each.of_cells[at]) for at in cells if at is not None
        )
        if each.unlisted is None:
            reduced = reduced + np.rint(np.ldexp(costs, -each.exponent))
            ranking = np.ldexp(reduced, each.exponent)
        else:
            reduced = reduced + np.full(len(costs), each.unlisted)
        gains |= is_tied & (reduced < 0)
        is_tied &= reduced == 0
    return gains, ranking


def _cells(layer: Layer, pairs: Pairs) -> Indices | None:
    """The cell of each pair in this layer, or None if the layer has no cells."""
    if not len(layer.keys):
        return None
    keys = layer.limits.keys(*pairs)
    places = np.minimum(layer.keys.searchsorted(keys), len(layer.keys) - 1)
    return np.where(layer.keys[places] == keys, layer.first + places, NO_GROUP)
