"""Explain why a problem has no full matching."""

from collections.abc import Hashable

from matchkit.backends import Backend
from matchkit.backends.parts import crowded
from matchkit.errors import InfeasibleError
from matchkit.problem import Pairs, Problem
from matchkit.problem.cells import label

_NAMES_IN_MESSAGE = 8


def check_full(problem: Problem, pairs: Pairs, backend: Backend) -> None:
    """Raise `InfeasibleError` unless this largest matching covers the smaller side."""
    if len(pairs[0]) == min(problem.shape):
        return
    rows_are_fewer = problem.shape[0] <= problem.shape[1]
    if rows_are_fewer:
        rows, cols = crowded(problem, backend)
    else:
        cols, rows = crowded(problem.transposed(), backend)
    row_names = [label(problem.row_labels, row) for row in rows.tolist()]
    col_names = [label(problem.col_labels, col) for col in cols.tolist()]
    sides = [_described("row", row_names), _described("column", col_names)]
    needy, partners = sides if rows_are_fewer else sides[::-1]
    only = "only " if row_names and col_names else ""
    raise InfeasibleError(
        f"no full matching: {needy} can take {only}{partners}", row_names, col_names
    )


def _described(noun: str, names: list[Hashable]) -> str:
    if not names:
        return f"no {noun}"
    listed = ", ".join(map(repr, names[:_NAMES_IN_MESSAGE]))
    more = ", ..." if len(names) > _NAMES_IN_MESSAGE else ""
    return f"{noun} {listed}" if len(names) == 1 else f"{len(names)} {noun}s ({listed}{more})"
