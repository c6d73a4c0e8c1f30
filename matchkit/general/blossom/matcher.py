"""The blossom algorithm on a list of edges that may grow, in 64-bit or in Python's integers."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from matchkit.backends.native.support.heap import Heap
from matchkit.backends.native.support.state import Array
from matchkit.compiled import is_interpreted
from matchkit.general.blossom import rounds, search
from matchkit.general.blossom.interpreted import interpreted
from matchkit.general.blossom.state import EVEN, NODE, TALLY, VERTEX, Arcs, State
from matchkit.general.duals import Duals
from matchkit.general.scaling import OutOfRangeError

NEVER = 2**62
"""Stands for an infinite price or time among 64-bit integers."""
_RANGE = 16  # Times and duals stay so many times below `never`, so that no sum overflows.


class Matcher:
    """A best matching of the edges so far. Costs and prices are even integers.

    Attributes:
        size_duals: After `solve`, the proof that no matching of these edges leaves out fewer
            vertices of infinite price. None if it goes without saying.
    """

    size_duals: Duals | None = None

    def __init__(self, arcs: Arcs, prices: Array, never: int) -> None:
        self._is_compiled = never == NEVER and not is_interpreted()
        self._dtype = np.int64 if never == NEVER else object
        self._prices, self._never = prices, never
        self._arcs = Arcs(*map(self._taken, arcs))
        self._state = self._new_state(len(prices))
        self._run(rounds.start_greedily, self._arcs, self._taken(prices), never)

    def add(self, arcs: Arcs, tails: Array, heads: Array, costs: Array) -> None:
        """Go on with more arcs, of which those that are given again may violate the duals."""
        self._arcs = Arcs(*map(self._taken, arcs))
        self._run(rounds.repair, *map(self._taken, (tails, heads, costs)))

    def solve(self) -> Duals:
        """Match as many vertices of infinite price as can be, at the least total with the prices.

        The first search stops when the matching is largest. From then on the highest dual is as
        good as an infinite price, and a second search finds which vertices are best left out.
        """
        must_match = self._prices == self._never
        is_plain = bool(must_match.all())
        enough = len(must_match) % 2 if is_plain else 0
        order, duals, rates, groups = self._search(self._prices, enough)
        # A tree has one even top more than it has odd ones.
        tree_count = rates[groups == np.arange(len(groups))].sum()
        self.size_duals = _size_duals(order, rates, groups) if tree_count > enough else None
        if tree_count or enough:
            prices = self._prices.copy()
            prices[must_match] = duals[must_match].max()
            order, duals, _, _ = self._search(prices, 0)
        firsts, counts, widths = self._read(rounds.read_blossoms, len(order) // 2, 3)
        kept = (counts > 0) & (widths > 0)
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        starts = places[firsts[kept].astype(np.intp)]
        return Duals(duals, order, starts, counts[kept].astype(np.intp), 2 * widths[kept])

    def mates(self) -> Array:
        """Each vertex's mate, or -1. This is the last call."""
        return self._read(rounds.read_mates, len(self._prices), 1)[0].astype(np.intp)

    def _search(self, prices: Array, enough: int) -> tuple[Array, Array, Array, Array]:
        horizon = self._never // _RANGE
        self._run(rounds.set_prices, self._taken(prices))
        while (outcome := self._run(search.search, self._arcs, enough, horizon)) == search.PAUSED:
            pass
        order, duals, rates, groups = self._read(rounds.read_vertices, len(prices), 4)
        if outcome == search.OUT_OF_RANGE or abs(duals).max() > horizon:
            raise OutOfRangeError
        return order.astype(np.intp), duals, rates.astype(np.int64), groups.astype(np.intp)

    def _run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        return (kernel if self._is_compiled else interpreted(kernel))(self._state, *arguments)

    def _read(self, kernel: Callable[..., Any], length: int, count: int) -> list[Array]:
        arrays = [np.empty(length, self._dtype) for _ in range(count)]
        self._run(kernel, *arrays)
        return arrays

    def _taken(self, array: Array) -> Any:
        return array if self._is_compiled else array.tolist()

    def _new_state(self, count: int) -> State:
        def zeros(length: int, dtype: Any) -> Any:
            if self._is_compiled or (names := np.dtype(dtype).names) is None:
                return self._taken(np.zeros(length, dtype))
            return [SimpleNamespace(**dict.fromkeys(names, 0)) for _ in range(length)]

        node_count = count + count // 2
        return State(
            zeros(count, VERTEX),
            zeros(node_count, NODE),
            zeros(1, TALLY),
            zeros(1 << count.bit_length(), np.int64),
            Heap(
                zeros(node_count + 2, np.int64),
                zeros(node_count + 2, np.uint32),
                zeros(node_count, np.uint32),
                zeros(1, np.int64),
            ),
        )


def _size_duals(order: Array, rates: Array, groups: Array) -> Duals:
    """The rates at which the duals could change for ever are duals for costs of zero."""
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    kept = (counts > 1) & (rates[order[starts]] == EVEN)
    return Duals(rates, order, starts[kept], counts[kept], np.full(kept.sum(), 2))
