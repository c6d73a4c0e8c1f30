"""Find the pairs that would lower the cost of a flow (column generation).

The network has the rows, then the columns, then its root. Only a few pairs of each row ever become
arcs, so a matrix is read a few times over and `Points` need none.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.selection import ALL, BATCH, Selection, new_selection
from matchkit.backends.native.candidates.sources import Source, collect, forget_prices
from matchkit.backends.native.min_cost.simplex import FULL, Arcs, Simplex
from matchkit.backends.native.support.state import FREE, WORK_SLICE, Array, scrambled, signed
from matchkit.compiled import inner, uncounted_kernel

_EPSILON = 2.0**-51
_HALVINGS = 12  # So many bring a cutoff near enough to the one that lets the wanted number in.
_SPARE_PAIRS = 2  # A row brings so many pairs a round beyond the partners that it can get.


class _Round(NamedTuple):
    """One reading of all the rows."""

    wanted: Array
    """How many new pairs each row may bring."""
    room: Array
    """How many more each column may get. Rows that all want the same columns are spread so."""
    last_arcs: Array
    earlier_arcs: Array
    """With `last_arcs`, a chain of each node's outgoing arcs."""
    last_tails: Array
    """By node: the latest row to be read that has an arc to it."""
    rows: Array
    cols: Array
    costs: Array


class Pricing:
    def __init__(self, source: Source, capacities: tuple[Array, Array], largest: float) -> None:
        """No allowed cost is further from zero than `largest`."""
        self.source, self.largest_cost = source, largest
        self.tolerance = 0.0
        """How far below zero the last round may have let a reduced cost pass."""
        rows, cols = capacities
        self.order = scrambled(np.arange(len(rows)))
        self.selection = new_selection(len(cols) + 1)
        most_pairs = min(rows.sum(), cols.sum())
        self.wanted = np.minimum(rows, np.ceil(4 * most_pairs / len(rows))).astype(np.intp)
        self.wanted += _SPARE_PAIRS
        # A column takes twice its share of the pairs that the rows want to bring.
        self.room = np.ceil(2 * cols * (self.wanted.sum() / most_pairs)).astype(np.intp)

    def gainful_pairs(self, simplex: Simplex) -> tuple[Array, Array, Array]:
        """The rows, columns and costs of some new pairs of negative reduced cost, if any has."""
        arcs, potentials = simplex.arcs, simplex.potentials()
        most = self.wanted.sum()
        found = _Round(
            self.wanted,
            self.room.copy(),
            np.full(len(potentials), FREE),
            np.empty(len(arcs.tails), np.intp),
            np.full(len(potentials), FREE),
            np.empty(most, np.intp),
            np.empty(most, np.intp),
            np.empty(most),
        )
        _chain(arcs.tails, found.last_arcs, found.earlier_arcs)
        of_cols, count = potentials[len(self.order) : -1], 0
        width = self._width(simplex)
        self.tolerance = 2 * simplex.tolerance() + width * _EPSILON * (width >= simplex.exact_below)
        # A penalty lower than this makes every pair gainful. Any lower one would only cost digits.
        floor = -2 * (self.largest_cost + 2 * width) - 1
        for penalty, rows in self._groups(potentials.real, width):
            prices = np.maximum(penalty - of_cols.real, floor) - of_cols.imag
            cutoffs = penalty - potentials.real[rows] - potentials.imag[rows] - simplex.tolerance()
            prices[found.room <= 0] = np.inf
            forget_prices(self.source, prices.min())
            while len(rows):
                state = self.source, self.selection, arcs, found
                done, count = _price_rows(*state, prices, rows, cutoffs, count)
                rows, cutoffs = rows[done:], cutoffs[done:]
        return found.rows[:count], found.cols[:count], found.costs[:count]

    def _width(self, simplex: Simplex) -> float:
        """How far apart penalties may be for floats to add them to the costs with no harm."""
        if not simplex.tolerance() and simplex.exact_below:
            return simplex.exact_below / 2
        arcs = simplex.arcs
        matched = np.abs(arcs.costs.imag[(arcs.flows > 0) & (arcs.heads < simplex.root)])
        return max(
            16 * simplex.largest, 1000 * matched.mean() if len(matched) else self.largest_cost
        )

    def _groups(self, penalties: Array, width: float) -> Iterator[tuple[float, Array]]:
        """The rows whose penalties are within `width` of a least one, so that floats hold both."""
        rows = self.order[penalties[self.order].argsort(kind="stable")]
        penalties = penalties[rows]
        while len(rows):
            count = penalties.searchsorted(penalties[0] + width, "right")
            yield penalties[0], rows[:count]
            rows, penalties = rows[count:], penalties[count:]


@uncounted_kernel
def _chain(tails: Array, last_arcs: Array, earlier_arcs: Array) -> None:
    for arc in range(len(tails)):
        earlier_arcs[arc], last_arcs[tails[arc]] = last_arcs[tails[arc]], arc


@uncounted_kernel
def _price_rows(
    source: Source,
    selection: Selection,
    arcs: Arcs,
    found: _Round,
    prices: Array,
    rows: Array,
    cutoffs: Array,
    count: int,
) -> tuple[int, int]:
    """Append pairs whose value is below their row's cutoff. Returns the rows done and the count."""
    first_col, work_limit = len(found.wanted), selection.work[0] + WORK_SLICE
    for index in range(len(rows)):
        if selection.work[0] > work_limit:
            return index, count
        row, cutoff = rows[index], cutoffs[index]
        wanted, arc = found.wanted[row], found.last_arcs[row]
        while arc != FREE:
            found.last_tails[arcs.heads[arc]] = row
            # The row's own partners are among its best columns, though they are not new.
            wanted += arcs.states[arc] == FULL and arcs.heads[arc] < first_col + len(prices)
            arc = found.earlier_arcs[arc]
        capacity = wanted if wanted < BATCH else ALL
        size, _ = collect(source, row, prices, selection, signed(capacity), cutoff)
        if size > wanted:
            cutoff = _cutoff_for(wanted, selection.values[:size], cutoff)
        stop = count + found.wanted[row]
        for slot in range(size):
            col = signed(selection.cols[slot])
            is_new = found.last_tails[first_col + col] != row
            if is_new and selection.values[slot] < cutoff and count < stop:
                found.rows[count], found.cols[count] = row, col
                found.costs[count] = selection.costs[slot]
                count += 1
                found.room[col] -= 1
                if found.room[col] == 0:
                    prices[col] = np.inf
    return len(rows), count


@inner
def _cutoff_for(wanted: int, values: Array, high: float) -> float:
    """A cutoff no higher than `high`, with at least `wanted` of the values below it."""
    low = high
    for value in values:
        low = min(low, value)
    for _ in range(_HALVINGS):
        middle, below = (low + high) / 2, 0
        for value in values:
            below += value < middle
        low, high = (low, middle) if below >= wanted else (middle, high)
    return high
