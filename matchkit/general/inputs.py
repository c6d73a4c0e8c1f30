"""Any input of `pair_up` becomes one symmetric `Problem`, whose `row_labels` name the members."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Number
from typing import Any

import numpy as np

from matchkit.errors import InputError, warn
from matchkit.general.symmetry import mirrored, symmetric
from matchkit.problem import (
    DenseProblem,
    Indices,
    Labels,
    Points,
    PointsProblem,
    Problem,
    SparseProblem,
    as_problem,
)
from matchkit.problem.alignment import reordering
from matchkit.problem.cells import Reading, allowed_costs
from matchkit.problem.edge_lists import Edges, _are_whole, edges_of_mapping, listed_problem
from matchkit.problem.frames import read_frame
from matchkit.problem.libraries import column_values, is_instance, is_series


def read_members(costs: Any, maximize: bool, limit: float | None, weight: str | None) -> Problem:
    """Validate the input, as `as_problem` does for two sides."""
    if isinstance(costs, Mapping):
        costs = edges_of_mapping(costs)
    elif is_series(costs) and costs.index.nlevels == 2:
        costs = Edges(costs.index.get_level_values(0), costs.index.get_level_values(1), costs)
    if is_instance(costs, "networkx", "Graph"):
        _check_weights(costs, weight)
        problem = from_networkx(costs, weight, maximize)
    elif weight != "weight":
        raise InputError("weight names an edge attribute, so it goes only with a NetworkX graph")
    elif isinstance(costs, Edges):
        members, rows, cols = _united(costs.row_labels, costs.col_labels)
        ends = rows[costs._rows], cols[costs._cols]
        problem = _from_list(members, ends, costs._costs, maximize, costs._are_parallel)
    elif isinstance(costs, Points):
        problem = _from_points(costs, maximize)
    elif isinstance(costs, SparseProblem) or is_instance(
        costs, "scipy.sparse", "sparray", "spmatrix"
    ):
        problem = _from_sparse(costs, maximize)
    else:
        problem = _from_matrix(costs, maximize)
    if limit is None:
        return problem
    within = as_problem(problem, limit=_signed(limit, maximize))
    return _labelled(within, problem.row_labels)


def warn_if_one_group(problem: Problem) -> None:
    """Warn if costs for two sides are plainly those of one group, in which no one may stay put."""
    rows, cols = problem.row_labels, problem.col_labels
    if rows is None or cols is None or not 2 < len(rows) == len(cols):
        return
    if isinstance(problem, PointsProblem) or (rows[0] not in cols and str(rows[0]) not in cols):
        return
    with suppress(InputError):  # The members differ, or the costs are not symmetric.
        members, order = (rows, None) if rows == cols else _aligned(problem.shape, rows, cols)
        everyone = np.arange(len(rows))
        own_cols = everyone if order is None else order
        if members is rows and not problem.allows(everyone, own_cols).any():
            symmetric(_with_columns_in(problem, order), 1)
            warn(
                "the rows and the columns are the same members, and the costs are symmetric. "
                "min_cost takes them for two sides, so a member's partner may be given someone "
                "else; to make mutual pairs use pair_up, or the command matchkit pair"
            )


def _with_columns_in(problem: Problem, order: Indices | None) -> Problem:
    if order is None:
        return problem
    if isinstance(problem, DenseProblem):
        return problem.changed(matrix=np.ascontiguousarray(problem.matrix[:, order]))
    tails, heads, costs = problem.edges()
    return SparseProblem.from_edges(problem.shape, tails, order.argsort()[heads], costs)


def _signed(limit: Any, maximize: bool) -> Any:
    if isinstance(limit, Integral):
        limit = int(limit)  # NumPy's unsigned integers cannot be negated.
    return -limit if maximize and isinstance(limit, Number) else limit  # type: ignore[operator]


def _labelled(problem: Problem, members: Labels) -> Problem:
    return problem.changed(row_labels=members, col_labels=members)


def _from_points(points: Points, maximize: bool) -> Problem:
    if not points.is_one_set and (points._calipers or not np.array_equal(points.rows, points.cols)):
        raise InputError("pair_up takes one set, as Points(points); min_cost matches two sets")
    problem = points._problem()
    if isinstance(problem, SparseProblem):
        problem = mirrored(problem, 1)
    elif isinstance(problem, PointsProblem):
        problem = problem.changed(col_points=problem.row_points)  # They must agree to the bit.
    return _labelled(problem.negated() if maximize else problem, points.row_labels)


def _from_sparse(costs: Any, maximize: bool) -> Problem:
    is_plain = getattr(costs, "format", None) in ("csr", "csc", "coo") and costs.ndim == 2
    if is_plain and not np.isfinite(costs.data).all():
        # A stored infinity must agree with its mirror image, and the diagonal may hold NaN.
        _check_square(costs.shape)
        entries, everyone = costs.tocoo(), range(costs.shape[0])
        ends = entries.row.astype(np.intp), entries.col.astype(np.intp)
        return _labelled(_from_list(everyone, ends, entries.data, maximize, False), None)
    problem = as_problem(costs, maximize)
    labels = problem.row_labels, problem.col_labels
    if labels[0] is not None and labels[1] is not None and labels[0] != labels[1]:
        members, rows, cols = _united(labels[0], labels[1])
        tails, heads, values = problem.edges()
        ends = rows[tails], cols[heads]
        return _from_list(members, ends, -values if maximize else values, maximize, False)
    _check_square(problem.shape)
    assert isinstance(problem, SparseProblem)
    return _labelled(mirrored(problem, -1 if maximize else 1), labels[0])


def _from_matrix(costs: Any, maximize: bool) -> Problem:
    if isinstance(costs, PointsProblem):
        return _labelled(as_problem(costs, maximize), costs.row_labels)
    members = None
    if isinstance(costs, DenseProblem):
        members, order = _aligned(costs.shape, costs.row_labels, costs.col_labels)
        costs = _with_columns_in(costs, order)
    elif not isinstance(costs, np.ndarray | list) and (frame := read_frame(costs)) is not None:
        members, order = _aligned(frame.cells.shape, frame.row_labels, frame.col_labels)
        costs = frame.cells if order is None else frame.cells[:, order]
    problem = as_problem(_blank_diagonal(costs), maximize, row_labels=members, col_labels=members)
    _check_square(problem.shape)
    return _labelled(symmetric(_labelled(problem, members), -1 if maximize else 1), members)


def _check_square(shape: tuple[int, ...]) -> None:
    if shape[0] != shape[1]:
        raise InputError(
            f"pair_up needs a square matrix, not {shape[0]} × {shape[1]}; give coordinates as "
            "Points(points), a list of pairs as Edges, or two sides to min_cost"
        )


def _blank_diagonal(costs: Any) -> Any:
    """The matrix with zeros where its diagonal holds what might be refused or be the largest."""
    if isinstance(costs, list | tuple):
        rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in costs]
        for at, row in enumerate(rows):
            if isinstance(row, list | tuple) and at < len(row):
                # A zero of the row's own type keeps integers exact and floats quick to read.
                zero = 0.0 if isinstance(row[at - 1], float) and abs(row[at - 1]) < np.inf else 0
                rows[at] = [*row[:at], zero, *row[at + 1 :]]
        return rows
    if not isinstance(costs, np.ndarray) or costs.ndim != 2 or costs.dtype.kind not in "iufO":
        return costs
    if costs.dtype.kind == "O" or np.asarray(costs).diagonal().any():
        costs = costs.copy()
        diagonal = np.arange(min(costs.shape))
        costs[diagonal, diagonal] = 0
    return costs


def _aligned(shape: tuple[int, ...], rows: Labels, cols: Labels) -> tuple[Labels, Indices | None]:
    """The members of a labelled matrix, and the order that puts its columns in that of the rows."""
    _check_square(shape)
    by_position = list(range(shape[0]))
    named = [side for side in (rows, cols) if side is not None and list(side) != by_position]
    if rows is not None and cols is not None:
        # A file's header is text, while its first column may have been read as numbers.
        texts = [list(map(str, side)) for side in (rows, cols)]
        if (order := reordering(texts[1], texts[0])) is not None or texts[0] == texts[1]:
            return rows, order
        if len(named) == 2:
            known = set(texts[1])
            stray = next((row for row in rows if str(row) not in known), None)
            why = "they differ in order" if stray is None else f"the row {stray!r} has no column"
            raise InputError(
                f"pair_up needs the same members as rows and as columns, but {why}; "
                "min_cost matches two sides"
            )
    return (named[0] if named else None), None


def _united(
    rows: Sequence[Hashable], cols: Sequence[Hashable]
) -> tuple[list[Hashable], Indices, Indices]:
    """The labels of both sides as one list, and where each row and each column is in it."""
    members: list[Any] = list(dict.fromkeys([*rows, *cols]))
    if _are_whole(members):
        members.sort()
    place_of = {member: place for place, member in enumerate(members)}
    places = [np.array([place_of[each] for each in side], np.intp) for side in (rows, cols)]
    return members, places[0], places[1]


def from_networkx(graph: Any, weight: str | None, maximize: bool) -> Problem:
    """The problem of a graph's edges. As in NetworkX, one that lacks the attribute costs 1."""
    place_of = {node: place for place, node in enumerate(graph)}
    tails, heads, costs = [], [], []
    for one, other, held in graph.edges(data=True):
        tails.append(place_of[one])
        heads.append(place_of[other])
        costs.append(held.get(weight, 1))
    ends = np.array(tails, np.intp), np.array(heads, np.intp)
    values = np.array(costs) if set(map(type, costs)) == {float} else column_values(costs)
    return _from_list(list(place_of), ends, values, maximize, graph.is_multigraph())


def _check_weights(graph: Any, weight: str | None) -> None:
    """Check the edges for the weight attribute.

    One without it costs 1, which is seldom meant if the graph has costs.
    """
    lacking = [
        edge for edge in graph.edges(data=True) if weight not in edge[2] and edge[0] != edge[1]
    ]
    if weight is None or not lacking:
        return
    one, other, held = lacking[0]
    names = [name for name, value in held.items() if isinstance(value, Number)]
    advice = f"; for other costs give weight={names[0]!r}" if names else ""
    if weight != "weight":
        raise InputError(f"the edge {one!r} – {other!r} has no attribute {weight!r}{advice}")
    if names or any(weight in held for *_, held in graph.edges(data=True)):
        warn(f"edges such as {one!r} – {other!r} have no 'weight' and cost 1{advice}")


def _from_list(
    members: Sequence[Hashable],
    ends: tuple[Indices, Indices],
    values: Any,
    maximize: bool,
    are_parallel: bool,
) -> Problem:
    """The problem of pairs in either direction. Of parallel edges the best counts."""
    is_pair = ends[0] != ends[1]
    tails, heads = ends[0][is_pair], ends[1][is_pair]
    allowed, costs = allowed_costs(
        values[is_pair], Reading(maximize, members, members), lambda at: (tails[at], heads[at])
    )
    costs = -costs if maximize else costs
    lows, highs = np.minimum(tails, heads), np.maximum(tails, heads)
    if are_parallel:
        lows, highs, by_cost = lows[allowed], highs[allowed], costs.argsort(kind="stable")
        best = by_cost[np.unique((lows * len(members) + highs)[by_cost], return_index=True)[1]]
        lows, highs, costs, allowed = lows[best], highs[best], costs[best], np.ones(len(best), bool)

    def conflict(later: int) -> str:
        earlier = int(((lows == lows[later]) & (highs == highs[later])).argmax())
        cells = (
            f"{(members[tails[at]], members[heads[at]])} costs {values[is_pair].item(at)}"
            for at in (earlier, later)
        )
        return "a pair is listed twice: " + ", but ".join(cells)

    shape = len(members), len(members)
    return _labelled(
        mirrored(listed_problem(shape, (lows, highs), allowed, costs, conflict), 1), members
    )
