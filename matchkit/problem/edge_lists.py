"""Costs given pair by pair, under any labels."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.problem.base import Costs, Indices
from matchkit.problem.cells import Reading, allowed_costs, label
from matchkit.problem.graphs import graph_edges
from matchkit.problem.libraries import column_values, is_series
from matchkit.problem.sparse import SparseProblem


class Edges:
    """The allowed pairs as three columns: a row's label, a column's label and the cost.

    This is the long form of a table, which databases and `DataFrame.melt` give. A pair that is not
    listed is forbidden, and the problem stays sparse. Every objective takes it in place of a
    matrix.

    Rows and columns have positions too, for `Matching.rows` and for options given as lists: whole
    numbers count in increasing order, and other labels in the order in which they first appear.

    Args:
        rows: The row of each pair, by any hashable label: a list, an array or a frame's column.
        cols: The column of each pair. A row and a column may have the same label.
        costs: The cost of each pair. `None` or `inf` forbids it.

    Attributes:
        row_labels: The distinct rows, by position.
        col_labels: The distinct columns, by position.

    Raises:
        InputError: The lengths differ or a label is missing. Solving raises it for a cost that is
            no number, and for a pair that is listed twice at different costs.

    Examples:
        >>> from matchkit import min_cost
        >>> min_cost(Edges(["ann", "ann", "bo"], ["lab", "desk", "lab"], [1, 5, 2])).pairs
        [('ann', 'desk'), ('bo', 'lab')]
    """

    row_labels: Sequence[Hashable]
    col_labels: Sequence[Hashable]
    _are_parallel = False
    """Whether a pair may come at several costs, of which the best counts."""

    def __init__(self, rows: Iterable[Any], cols: Iterable[Any], costs: Iterable[Any]) -> None:
        columns = _column("rows", rows), _column("cols", cols), _column("costs", costs)
        if len(set(lengths := list(map(len, columns)))) > 1:
            raise InputError(f"rows, cols and costs must be equally long, not {lengths}")
        self._rows, self.row_labels = _numbered("rows", columns[0])
        self._cols, self.col_labels = _numbered("cols", columns[1])
        self._costs = columns[2].copy()

    @classmethod
    def from_graph(
        cls, graph: Any, *, weight: str | None = "weight", rows: Iterable[Hashable] | None = None
    ) -> Self:
        """The edges of a bipartite NetworkX graph. Of parallel edges the best counts.

        Args:
            graph: The graph. Its nodes are the labels, in its own order.
            weight: The attribute that holds an edge's cost. With None every edge costs 1. As in
                NetworkX, so does an edge that lacks ``"weight"``; a warning says so if the graph
                has other costs.
            rows: The nodes of one side. By default those with ``bipartite=0``, or in a directed
                graph without that attribute, those that no edge enters.

        Raises:
            InputError: The sides are not known, an edge joins two nodes of one side, or an edge
                lacks the attribute that was asked for.

        Examples:
            >>> import networkx, matchkit
            >>> graph = networkx.Graph([("ann", "lab", {"km": 4}), ("bo", "lab", {"km": 3})])
            >>> matchkit.min_cost(Edges.from_graph(graph, weight="km", rows=["ann", "bo"])).pairs
            [('bo', 'lab')]
        """
        edges = cls.__new__(cls)
        edges.row_labels, edges.col_labels, pairs, weights = graph_edges(graph, weight, rows)
        edges._rows, edges._cols = np.array(pairs, np.intp).reshape(-1, 2).T
        edges._costs, edges._are_parallel = column_values(weights), True
        return edges

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of distinct rows and columns."""
        return len(self.row_labels), len(self.col_labels)

    def __len__(self) -> int:
        return len(self._costs)

    def __repr__(self) -> str:
        return f"Edges({len(self)} pairs, {self.shape[0]} rows, {self.shape[1]} cols)"


def edges_of_mapping(costs: Mapping[Any, Any]) -> Edges:
    """The pairs of ``{row: {col: cost}}`` or of ``{(row, col): cost}``."""
    inner = [dict(row.items()) if is_series(row) else row for row in costs.values()]
    if all(isinstance(row, Mapping) for row in inner):
        rows = np.repeat(np.arange(len(inner)), list(map(len, inner))).astype(np.intp)
        cols = [col for row in inner for col in row]
        edges = Edges(rows, cols, [cost for row in inner for cost in row.values()])
        edges._rows, edges.row_labels = rows, list(costs)  # With the rows that allow no pair.
        return edges
    if all(isinstance(key, tuple) and len(key) == 2 for key in costs):
        return Edges([row for row, _ in costs], [col for _, col in costs], inner)
    raise InputError(
        f"costs cannot be a {type(costs).__name__} of this kind; give "
        "{row: {column: cost}} or {(row, column): cost}"
    )


def from_edges(edges: Edges, reading: Reading) -> SparseProblem:
    """The problem of listed pairs."""
    rows, cols = edges._rows, edges._cols
    allowed, costs = allowed_costs(edges._costs, reading, lambda at: (int(rows[at]), int(cols[at])))
    if reading.maximize:
        costs = -costs
    if edges._are_parallel:
        rows, cols, by_cost = rows[allowed], cols[allowed], costs.argsort()
        best = by_cost[np.unique((rows * edges.shape[1] + cols)[by_cost], return_index=True)[1]]
        return SparseProblem.from_edges(edges.shape, rows[best], cols[best], costs[best])

    def conflict(at: int) -> str:
        pair = label(reading.row_labels, rows[at]), label(reading.col_labels, cols[at])
        return f"the pair {pair} is listed twice, at different costs"

    return listed_problem(edges.shape, (rows, cols), allowed, costs, conflict)


def listed_problem(
    shape: tuple[int, int],
    pairs: tuple[Indices, Indices],
    allowed: NDArray[np.bool_],
    costs: Costs,
    conflict: Callable[[int], str],
) -> SparseProblem:
    """The problem of pairs in any order, where one may be listed twice only at the same cost.

    Args:
        shape: The numbers of rows and of columns.
        pairs: The row and the column of each entry.
        allowed: Which entries allow their pair.
        costs: The costs of those that do.
        conflict: The message for the entry at a position, which contradicts an earlier one.
    """
    rows, cols = pairs
    spread = np.zeros(len(rows), costs.dtype)
    spread[allowed] = costs
    keys = rows.astype(np.int64) * shape[1] + cols
    order = keys.argsort(kind="stable")
    repeats = keys[order[1:]] == keys[order[:-1]]
    earlier, later = order[:-1][repeats], order[1:][repeats]
    differs = (spread[earlier] != spread[later]) | (allowed[earlier] != allowed[later])
    if differs.any():
        raise InputError(conflict(int(later[differs].min())))
    kept = allowed.copy()
    kept[later] = False
    order = order[kept[order]]
    return SparseProblem.from_edges(shape, rows[order], cols[order], spread[order])


def _column(name: str, cells: Any) -> NDArray[Any]:
    is_unordered = isinstance(cells, str | bytes | Mapping | set | frozenset)
    if is_unordered or not isinstance(cells, Iterable) or getattr(cells, "ndim", 1) != 1:
        raise InputError(f"{name} must be a column, with an entry for each pair, not {cells!r:.60}")
    return column_values(cells)


def _numbered(name: str, cells: NDArray[Any]) -> tuple[Indices, list[Hashable]]:
    """The position of each cell among the distinct labels, and those labels."""
    if cells.dtype.kind in "iu":
        numbers, positions = np.unique(cells, return_inverse=True)
        return positions, numbers.tolist()
    listed = cells.tolist()
    try:
        labels: list[Any] = list(dict.fromkeys(listed))
    except TypeError as error:
        raise InputError(f"{name} must be labels such as strings or numbers: {error}") from None
    for missing in (each for each in labels if each is None or each != each):
        at = next(at for at, cell in enumerate(listed) if cell is missing)
        raise InputError(f"{name}[{at}] is {missing}: the label is missing")
    if _are_whole(labels):
        labels.sort()
    position_of = {each: position for position, each in enumerate(labels)}
    return np.fromiter(map(position_of.__getitem__, listed), np.intp, len(listed)), labels


def _are_whole(labels: Collection[Hashable]) -> bool:
    """Whether these floats are all whole, as ids are after sharing an array with costs."""
    return all(
        isinstance(each, Integral) or (isinstance(each, float) and each.is_integer())
        for each in labels
    )
