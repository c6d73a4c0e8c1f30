"""Solve a matrix on a few cheap pairs of each row, and find the others that could improve it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from matchkit.duality.scanning import Block, blocks
from matchkit.problem import Indices, Pairs, Problem, SparseProblem
from matchkit.rules.flow import Tolls
from matchkit.rules.program import Program

_BANDS = 8  # A column's popularity is a mean over so many bands of rows.
_PRUNED_ROUNDS = 5  # After these no edge leaves the list, so the rounds are sure to end.


class Shortlists:
    """Picks each row's most promising pairs, a block of the matrix at a time."""

    def __init__(self, problem: Problem, length: int, required: Sequence[Pairs]) -> None:
        self.problem = problem
        self._required, self._rounds = required, 0
        self.length = self._first_length = length
        self._random = np.random.default_rng(0)
        self._noise = np.empty(0)
        self._offsets, self._spread = _popularity(problem)

    def first(self) -> SparseProblem:
        """The required pairs, and the cheapest of each row."""
        height, width = self.problem.shape
        # A few more, spread evenly over the columns, nearly always leave a way to keep the rules.
        rows = np.arange(height).repeat(self.length // 4)
        cols = self._random.permutation(len(rows)) * max(width // len(rows), 1) % width
        is_allowed = self.problem.allows(rows, cols)
        found = [*self._required, (rows[is_allowed], cols[is_allowed])]
        for rows, block in blocks(self.problem):
            inner, cols = self._best_of(block - self._offsets)
            found.append((rows[inner], cols))
        return self._listed(found)

    def extended(
        self, program: Program, tolls: Sequence[Tolls], chosen: Pairs
    ) -> SparseProblem | None:
        """The next list, with edges that improve on the chosen ones, or None if none does."""
        bounds = [floors(program, each) for each in tolls]
        on_costs = next((at for at, each in enumerate(tolls) if each.unlisted is None), None)
        prices = (
            -self._offsets
            if on_costs is None
            else np.ldexp(bounds[on_costs][1], tolls[on_costs].exponent)
        )
        found, can_improve = [], False
        for rows, block in blocks(self.problem):
            is_suspect = _suspects(tolls, bounds, rows, block)
            listed = slice(*program.edges.starts[[rows[0], rows[-1] + 1]])
            is_suspect[program.ends[0][listed] - rows[0], program.ends[1][listed]] = False
            most = self.length * len(rows)
            if np.count_nonzero(is_suspect) > most:
                # Judge only the best of so many suspects at first, since those nearly always gain.
                inner, cols = self._best_of(np.where(is_suspect, block + prices, np.inf))
                gains, is_close = _judged(program, tolls, (rows[inner], cols), block[inner, cols])
                found.append((rows[inner[is_close]], cols[is_close]))
                if can_improve := can_improve or bool(gains.any()):
                    continue
            inner, cols = np.divmod(np.flatnonzero(is_suspect), block.shape[1])
            gains, is_close = _judged(program, tolls, (rows[inner], cols), block[inner, cols])
            wanted = np.flatnonzero(is_close if len(inner) <= most else gains)
            wanted = wanted[:: max(len(wanted) // most, 1)]
            found.append((rows[inner[wanted]], cols[wanted]))
            can_improve |= bool(gains.any())
        if not can_improve:
            return None
        self.length += self.length // 4
        self._rounds += 1
        kept, most = program.ends, self._first_length * self.problem.shape[0]
        if on_costs is not None and self._rounds <= _PRUNED_ROUNDS and program.edge_count > most:
            cells = [layer.cell_of_edge for layer in program.layers]
            reduced = _reduced(tolls[on_costs], cells, program.edges.costs)
            is_kept = reduced <= np.partition(reduced, most)[most]
            kept = kept[0][is_kept], kept[1][is_kept]
        return self._listed([*self._required, chosen, kept, *found])

    def _best_of(self, values: Block) -> Pairs:
        """The positions of the few least finite values in each row.

        It adds noise to `values` in place.
        """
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


def _suspects(
    tolls: Sequence[Tolls], bounds: list[tuple[Block, Block]], rows: Indices, block: Block
) -> NDArray[np.bool_]:
    """Mark the pairs that might improve some aim, or come close, judging by their tolls' floors."""
    is_suspect = np.zeros(block.shape, np.bool_)
    for each, (row_floors, col_floors) in zip(tolls, bounds, strict=True):
        # Reduced costs are whole numbers, so a quarter only absorbs rounding.
        ceilings = each.margin - 0.25 - row_floors[rows, None]
        if each.unlisted is None:
            unit = 2.0**each.exponent
            is_suspect |= block + col_floors * unit < ceilings * unit
        elif each.unlisted + col_floors.min() < ceilings.max():
            is_suspect |= (each.unlisted + col_floors < ceilings) & (block < np.inf)
    return is_suspect


def _judged(
    program: Program, tolls: Sequence[Tolls], pairs: Pairs, costs: Block
) -> NDArray[np.bool_]:
    """Two masks over the pairs.

    The first marks those that improve the first aim that they change. The second marks those that
    do so or come close.
    """
    gains, is_close = verdicts = np.zeros((2, len(costs)), np.bool_)
    if len(costs):
        cells = [layer.cells_of(layer.limits.keys(*pairs)) for layer in program.layers]
        is_tied = np.ones(len(costs), np.bool_)
        for each in tolls:
            reduced = _reduced(each, cells, costs)
            gains |= is_tied & (reduced < 0)
            is_close |= is_tied & (reduced < each.margin)
            is_tied &= reduced == 0
    return verdicts


def _reduced(tolls: Tolls, cells: list[Indices], costs: Block) -> Block:
    """The reduced costs of pairs that have these cells in each layer."""
    with np.errstate(over="ignore"):
        own = (
            np.rint(np.ldexp(costs.astype(np.float64), -tolls.exponent))
            if tolls.unlisted is None
            else tolls.unlisted
        )
    return np.asarray(own + np.sum([tolls.at(each) for each in cells], axis=0))


def _popularity(problem: Problem) -> tuple[Block, float]:
    """Estimate each column's cost to the rows that like it most.

    Also returns a cost that is small beside the usual differences, for use as noise.
    """
    height, width = problem.shape
    if height < width // _BANDS:
        # Most columns will stay free, so the competition for them does not matter.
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
    """A floor for each row and each column.

    An edge's tolls add up to at least the sum of its two floors.
    """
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
