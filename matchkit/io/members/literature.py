"""The text formats of research on general graphs: TSPLIB (Reinelt 1991) and DIMACS edge lists."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.general.rounded import NEAREST, UPWARDS, RoundedPoints
from matchkit.io import limits
from matchkit.io.costs.values import dense_problem, sparse_problem
from matchkit.io.costs.words import Words
from matchkit.io.numbers import matches
from matchkit.io.source import Source
from matchkit.io.text import TextDecoder
from matchkit.problem import Problem, as_problem
from matchkit.problem.points import Metric

_Floats = NDArray[np.float64]

_LARGEST_COORDINATE = 1e14  # Beyond this, floats could not round a distance to a whole number.
_METRICS: dict[str, Metric] = {"EUC": "euclidean", "MAN": "manhattan"}
_TYPES = ("EUC_2D", "EUC_3D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D", "CEIL_2D", "ATT", "GEO")


def detect(source: Source, encoding: str | None) -> str | None:
    """Which of these formats a text file has, if any."""
    start = next(source.text_blocks(TextDecoder(source.name, encoding)), "")[:100_000]
    if re.search(r"^[ \t]*DIMENSION[ \t]*:", start, re.MULTILINE):
        return "tsplib"
    return "dimacs" if re.search(r"^p[ \t]+edge[ \t]+[0-9]", start, re.MULTILINE) else None


def _dimacs(words: Words) -> tuple[Problem, str]:
    declared, rest = words.on_lines("^c$", matching=False).first_line(
        "p edge ([0-9]{1,30}) ([0-9]{1,30})", "a graph, 'p edge NODES EDGES'"
    )
    count, edge_count = map(int, declared)
    limits.check_problem(words.name, count, count, edge_count)
    if strays := rest.on_lines("^e$", matching=False):
        raise InputError(f"{strays.place(0)}: expected a line that starts with c or e")
    has_costs = len(rest) != 3 * len(rest.line_starts())
    _, tails, heads, *costs = rest.columns("e NODE NODE COST" if has_costs else "e NODE NODE")
    tails.expect(edge_count, "edges")
    values = (costs[0] if costs else replace(tails, cells=pa.repeat("1", len(tails)))).values()
    ends, labels = (tails.indices(count), heads.indices(count)), range(1, count + 1)
    problem = sparse_problem(words.name, *ends, values, (labels, labels), tails.place)
    unit = "" if has_costs else ", each at a cost of 1"
    return problem, f"list of {edge_count:,} pairs (DIMACS, numbered from 1){unit}"


def _tsplib(words: Words) -> tuple[Problem, str]:
    fields, sections = _fields_and_sections(words)

    def section(name: str) -> Words:
        if name not in sections:
            raise InputError(f"{words.name} has no {name}")
        return sections[name]

    if not re.fullmatch("[0-9]{1,30}", fields.get("DIMENSION", "")):
        raise InputError(f"{words.name} needs a line 'DIMENSION: N' with the number of nodes")
    for name in {"EDGE_DATA_SECTION", "FIXED_EDGES_SECTION"} & sections.keys():
        raise InputError(f"{words.name} has an {name}, whose rules are for tours and not for pairs")
    count, kind = int(fields["DIMENSION"]), fields.get("EDGE_WEIGHT_TYPE", "")
    limits.check_problem(words.name, count, count, 0)
    if kind == "EXPLICIT":
        layout = fields.get("EDGE_WEIGHT_FORMAT", "")
        problem = _explicit(section("EDGE_WEIGHT_SECTION"), count, layout)
        return problem, f"matrix of {count:,} nodes (TSPLIB, {layout}, numbered from 1)"
    if kind not in _TYPES:
        raise InputError(
            f"{words.name} has the EDGE_WEIGHT_TYPE {kind!r:.40}; "
            f"matchkit reads {', '.join(_TYPES)} and EXPLICIT"
        )
    layout = "NODE X Y Z" if kind.endswith("3D") else "NODE X Y"
    ids, *axes = section("NODE_COORD_SECTION").columns(layout)
    ids.expect(count, "nodes")
    places = ids.indices(count)
    for at in np.flatnonzero(np.bincount(places)[places] > 1)[-1:].tolist():
        raise InputError(f"{ids.place(at)}: node {places[at] + 1} is listed twice")
    points = np.column_stack([_coordinates(axis) for axis in axes])[places.argsort()]
    labels = range(1, count + 1)
    problem = _between(words.name, points, kind).changed(row_labels=labels, col_labels=labels)
    return problem, f"set of {count:,} points (TSPLIB, {kind} distances in whole numbers)"


def _fields_and_sections(words: Words) -> tuple[dict[str, str], dict[str, Words]]:
    """The value after each keyword, and the numbers below it."""
    starts = words.line_starts()
    is_keyword = matches(words.cells.take(starts), "^[A-Z][A-Z_]*(:|$)")
    line_ends, part_ends = (
        np.append(each[1:], len(words)) for each in (starts, starts[is_keyword])
    )
    fields, sections = {}, {}
    for start, middle, end in zip(
        starts[is_keyword], line_ends[is_keyword], part_ends, strict=False
    ):
        name, *value = re.split("[ :]+", " ".join(words.cells[start:middle].to_pylist()))
        if name == "EOF":
            break
        fields[name], sections[name] = "".join(value[:1]), words[middle:end]
    return fields, sections


def _coordinates(axis: Words) -> _Floats:
    values = axis.values()
    is_sound = values.allowed.copy()
    is_sound[values.allowed] = abs(values.costs) <= _LARGEST_COORDINATE
    for at in np.flatnonzero(~is_sound)[:1].tolist():
        raise InputError(f"{axis.place(at)}: a coordinate must be within ±{_LARGEST_COORDINATE:g}")
    return values.costs.astype(np.float64)


def _between(name: str, points: _Floats, kind: str) -> Problem:
    """The distances as TSPLIB defines them. The common kinds need no matrix."""
    if metric := _METRICS.get(kind[:3]):
        return RoundedPoints(points, metric, NEAREST)
    if kind == "CEIL_2D" and (points == np.floor(points)).all():
        rounded = RoundedPoints(points, "euclidean", UPWARDS)
        if rounded.highest < 2**25:
            return rounded
    limits.check_problem(name, len(points), len(points), len(points) ** 2)
    measure = _MEASURES[kind.partition("_")[0]]
    distances = np.array([measure(point, points) for point in points], np.int64)
    return as_problem(distances.reshape(len(points), len(points)))


def _on_the_globe(point: _Floats, points: _Floats) -> _Floats:
    """Kilometres between places given as degrees.minutes, with TSPLIB's own constants."""
    start, ends = (
        3.141592 * (np.trunc(each) + 5 * (each - np.trunc(each)) / 3) / 180
        for each in (point, points)
    )
    across, along = np.cos(abs(start - ends)).T
    cosines = ((1 + along) * across - (1 - along) * np.cos(start[0] + ends[:, 0])) / 2
    return np.asarray(np.floor(6378.388 * np.arccos(cosines.clip(-1, 1)) + 1))


_MEASURES: dict[str, Callable[[_Floats, _Floats], _Floats]] = {
    "MAX": lambda point, points: np.floor(abs(points - point).max(axis=1) + 0.5),
    "CEIL": lambda point, points: np.ceil(np.sqrt(((points - point) ** 2).sum(axis=1))),
    "ATT": lambda point, points: np.ceil(np.sqrt(((points - point) ** 2).sum(axis=1) / 10)),
    "GEO": _on_the_globe,
}


def _explicit(costs: Words, count: int, layout: str) -> Problem:
    labels = range(1, count + 1), range(1, count + 1)
    limits.check_problem(costs.name, count, count, count * count)
    if layout == "FULL_MATRIX":
        costs.expect(count * count, "costs")
        return dense_problem(costs.values(), (count, count), False, labels)
    found = re.fullmatch("(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout)
    if not found:
        raise InputError(
            f"{costs.name} has the EDGE_WEIGHT_FORMAT {layout!r:.40}; expected FULL_MATRIX or a "
            "triangle such as UPPER_ROW or LOWER_DIAG_ROW"
        )
    skip = 0 if found[2] else 1
    costs.expect(count * (count + 1) // 2 - skip * count, "costs")
    # One triangle by columns lists the same pairs as the other by rows.
    is_upper = (found[1] == "UPPER") == (found[3] == "ROW")
    rows, cols = np.triu_indices(count, skip) if is_upper else np.tril_indices(count, -skip)
    return sparse_problem(costs.name, rows, cols, costs.values(), labels, costs.place)


READERS = {"tsplib": _tsplib, "dimacs": _dimacs}
