"""Solve a matrix on a few cheap pairs of each row, and find the others that could improve it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from matchkit.duality.scanning import Block, blocks
from matchkit.problem import Pairs, Problem, SparseProblem
from matchkit.rules.flow import Tolls
from matchkit.rules.program import Demands, Program

_BANDS = 8  # A column's popularity is a mean over so many bands of rows.


class Shortlists:
    """Picks each row's most promising pairs, a block of the matrix at a time."""

    def __init__(self, problem: Problem, demands: Demands) -> None:
        self.problem = problem
        self.length = usual_length(problem, demands)
        self._random = np.random.default_rng(0)
        self._noise = np.empty(0)
        self._offsets, self._spread = _popularity(problem)

    def first(self, required: Sequence[Pairs]) -> SparseProblem:
        """The required pairs, and the cheapest of each row."""
        height, width = self.problem.shape
        # A few more, spread evenly over the columns, nearly always leave a way to keep the rules.
        rows = np.arange(height).repeat(self.length // 4)
        cols = self._random.permutation(len(rows)) * max(width // len(rows), 1) % width
        is_allowed = self.problem.allows(rows, cols)
        found = [*required, (rows[is_allowed], cols[is_allowed])]
        for rows, block in blocks(self.problem):
            inner, cols = self._best_of(block - self._offsets)
            found.append((rows[inner], cols))
        return self._listed(found)

    def extended(self, program: Program, tolls: Sequence[Tolls]) -> SparseProblem | None:
        """The program's edges and some that would improve on its flow, or None if none would."""
        bounds = [floors(program, each) for each in tolls]
        found, can_improve = [], False
        for rows, block in blocks(self.problem):
            is_suspect = np.zeros(block.shape, np.bool_)
            for each, (row_floors, col_floors) in zip(tolls, bounds, strict=True):
                # Reduced costs are whole numbers, so a quarter only absorbs rounding.
                ceilings = each.margin - 0.25 - row_floors[rows, None]
                if each.unlisted is None:
                    unit = 2.0**each.exponent
                    is_suspect |= block + col_floors * unit < ceilings * unit
                elif each.unlisted + col_floors.min() < ceilings.max():
                    is_suspect |= (each.unlisted + col_floors < ceilings) & (block < np.inf)
            listed = slice(*program.edges.starts[[rows[0], rows[-1] + 1]])
            is_suspect[program.ends[0][listed] - rows[0], program.ends[1][listed]] = False
            inner, cols = np.divmod(np.flatnonzero(is_suspect), block.shape[1])
            if not len(inner):
                continue
            pairs = rows[inner], cols
            gains, is_close, order = self._judged(program, tolls, pairs, block[inner, cols])
            can_improve |= bool(gains.any())
            kept = np.flatnonzero(gains | is_close)
            inner, cols = inner[kept], cols[kept]
            if np.bincount(inner).max(initial=0) > self.length:
                values = np.full(block.shape, np.inf)
                values[inner, cols] = order[kept]
                inner, cols = self._best_of(values)
                # One pair that gains makes sure of progress, whatever the order says.
                first = np.flatnonzero(gains)[:1]
                found.append((pairs[0][first], pairs[1][first]))
            found.append((rows[inner], cols))
        if not can_improve:
            return None
        self.length += self.length // 4
        return self._listed([program.ends, *found])

    def _judged(
        self, program: Program, tolls: Sequence[Tolls], pairs: Pairs, costs: Block
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Block]:
        """Which pairs gain in the first aim that they change, which nearly do, and an order."""
        cells = [layer.cells_of(layer.limits.keys(*pairs)) for layer in program.layers]
        gains, is_close = np.zeros((2, len(costs)), np.bool_)
        is_tied, order = np.ones(len(costs), np.bool_), costs - self._offsets[pairs[1]]
        for each in tolls:
            of_cells = np.append(each.of_cells, 0)  # The last is for `NO_GROUP`.
            reduced = sum(of_cells[at] for at in cells)
            if each.unlisted is None:
                reduced = reduced + np.rint(np.ldexp(costs, -each.exponent))
                order = np.ldexp(reduced, each.exponent)
            else:
                reduced = reduced + each.unlisted
            gains |= is_tied & (reduced < 0)
            is_close |= is_tied & (reduced < each.margin)
            is_tied &= reduced == 0
        return gains, is_close, order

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
        problem, width = self.problem, self.problem.shape[1]
        keys = np.sort(np.concatenate([rows * width + cols for rows, cols in parts]))
        rows, cols = np.divmod(keys[np.diff(keys, prepend=-1) > 0], width)
        return SparseProblem.from_edges(problem.shape, rows, cols, problem.costs_at(rows, cols))


def usual_length(problem: Problem, demands: Demands) -> int:
    """So many of a row's pairs usually hold all of its part of the answer."""
    return 3 * demands.places(demands.scarce_side) // max(problem.shape[0], 1) + 6


def _popularity(problem: Problem) -> tuple[Block, float]:
    """What each column costs its keenest rows, and a cost that is small beside the differences."""
    height, width = problem.shape
    if height < width // _BANDS:  # Most columns stay free, so only their own costs tell.
        offsets = np.zeros(width)
    else:
        lowest = np.full((_BANDS, width), np.inf)
        for rows, block in blocks(problem, height // _BANDS + 1):
            band = lowest[rows[0] * _BANDS // height]
            best = np.minimum(block.min(axis=1), np.finfo(float).max)
            np.minimum(band, (block - best[:, None]).min(axis=0), out=band)
        is_known = lowest < np.inf
        offsets = (np.where(is_known, lowest, 0) / np.maximum(is_known.sum(axis=0), 1)).sum(axis=0)
    steps = np.arange(1000)
    rows, cols = steps * 7919 % height, steps * 104_729 % width
    is_allowed = problem.allows(rows, cols)
    gaps = np.diff(np.unique(problem.costs_at(rows[is_allowed], cols[is_allowed])))
    return offsets, float(np.sort(gaps)[len(gaps) // 8]) if len(gaps) else 1.0


def floors(program: Program, tolls: Tolls) -> tuple[Block, Block]:
    """An edge's tolls come to at least the floor of its row plus that of its column."""
    found = [np.zeros(count) for count in program.edges.shape]
    for layer in program.layers:
        sides, of_cells = (layer.limits.rows, layer.limits.cols), tolls.of_cells[layer.cells]
        side = int(sides[0].kind == "together")
        groups = np.divmod(layer.keys, max(layer.limits.shape[1], 1))[side]
        lowest = np.zeros(layer.limits.shape[side] + 1)  # The last is for `NO_GROUP`.
        if sides[1 - side].kind == "together":
            lowest[groups] = of_cells
        else:
            np.minimum.at(lowest, groups, of_cells.astype(np.float64))
        found[side] += lowest[sides[side].of_member]
    return found[0], found[1]
