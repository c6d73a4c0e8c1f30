"""A table that gives a number for each row or column of a problem, such as its capacity."""

from collections.abc import Sequence

import numpy as np

from matchkit.errors import InputError
from matchkit.io.costs.grid import read_grid
from matchkit.io.numbers import is_value
from matchkit.io.reading import read_table


def read_per_label(file: str, labels: Sequence[str]) -> list[float]:
    """The number of each label, from a table of labels and numbers in any order."""
    table = read_table(file)
    grid = read_grid(table, maximize=False)
    if len(grid.top) != 2:
        raise InputError(f"{table.name} needs two columns, a label and a number")
    (names, cells), lines = grid.body(has_header=not is_value(grid.top[1]))
    values = grid.values(cells, lambda at: table.place(lines[at]))
    for position in np.flatnonzero(~values.allowed)[:1].tolist():
        raise InputError(f"{table.place(lines[position])}: the number is missing")
    known = set(labels)
    numbers: dict[str, float] = {}
    for name, number, line in zip(names.to_pylist(), values.costs.tolist(), lines, strict=True):
        if name in numbers or name not in known:
            fault = "is listed twice" if name in numbers else "is not a label of the costs"
            raise InputError(f"{table.place(line)}: {name!r} {fault}")
        numbers[name] = number
    for label in labels:
        if label not in numbers:
            raise InputError(f"{table.name} has no number for {label!r}")
    return [numbers[label] for label in labels]
