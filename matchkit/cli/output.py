"""The result of `matchkit solve` or `pair` as text, as JSON and as a file of pairs."""

import csv
import functools
import io
import json
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from matchkit import Certificate, Matching
from matchkit.cli.answer import Answer
from matchkit.cli.numbers import labels_of
from matchkit.console import printable
from matchkit.errors import InputError
from matchkit.problem import Indices

_PAIRS_ON_A_TERMINAL = 40
_UNMATCHED_SHOWN = 10
_DIGITS_IN_A_SPREADSHEET = 15


def as_json(answer: Answer) -> str:
    """One object: the first matching, and whatever else was asked for."""
    result = _described(answer, answer.matchings[0])
    if answer.is_ranked:
        result["matchings"] = [_described(answer, matching) for matching in answer.matchings]
    if answer.payments is not None:
        result["payments"] = list(zip(labels_of(answer.problem, 0), answer.payments, strict=True))
    if answer.is_choices:
        result["choices"] = list(_rank_counts(answer.matchings[0]).items())
    if answer.certificate is not None:
        result["certificate"] = _evidence(answer, answer.certificate)
    if answer.previous is not None:
        result["dropped"] = _dropped(answer)
    if answer.alternatives:
        result["why_not"] = [
            {
                "pair": pair,
                "extra_cost": None if other.extra_cost == math.inf else other.extra_cost,
                "reason": other.reason,
                "added": other.added,
                "removed": other.removed,
            }
            for pair, other in answer.alternatives
        ]
    return json.dumps(result)


def _dropped(answer: Answer) -> list[Any]:
    """The earlier pairs that the answer does not have."""
    kept = set(answer.matchings[0].pairs)
    return [pair for pair in dict.fromkeys(answer.previous or ()) if pair not in kept]


def _evidence(answer: Answer, certificate: Certificate) -> dict[str, Any]:
    evidence: dict[str, Any] = {
        "optimal": certificate.optimal,
        "feasible": certificate.feasible,
        "reason": certificate.reason,
    }
    for name in ("row_duals", "col_duals", "row_levels", "col_levels"):
        if (values := getattr(certificate, name)) is not None:
            evidence[name] = values.tolist()
    for name in ("size_cover", "bottleneck_cover"):
        if (cover := getattr(certificate, name)) is not None:
            rows, cols = _labelled(answer, cover.rows, cover.cols)
            evidence[name] = {"rows": rows, "cols": cols}
    if isinstance(certificate.better, Matching):
        evidence["better"] = _described(answer, certificate.better)
    return evidence


def _described(answer: Answer, matching: Matching) -> dict[str, Any]:
    keys = ["unmatched"] if answer.is_pairing else ["unmatched_rows", "unmatched_cols"]
    total = matching.total
    if abs(total) == math.inf:  # JSON has no infinity, but it has numbers of any size.
        total = sum(map(int, matching.costs.tolist()))
    return {
        "size": len(matching),
        "total": total,
        "bottleneck": matching.bottleneck,
        "pairs": _pairs(matching),
        **dict(zip(keys, _unmatched(answer, matching), strict=True)),
        "backend": matching.backend,
        "method": matching.method,
        **({"gap": min(matching.gap, sys.float_info.max)} if matching._origin.goal.rules else {}),
    }


def _pairs(matching: Matching) -> list[list[Any]]:
    return [
        [*pair, cost] for pair, cost in zip(matching.pairs, matching.costs.tolist(), strict=True)
    ]


def _unmatched(answer: Answer, matching: Matching) -> Iterator[list[Any]]:
    sides = matching.unmatched_rows, matching.unmatched_cols
    return _labelled(answer, *([np.intersect1d(*sides)] if answer.is_pairing else sides))


def _labelled(answer: Answer, *sides: Indices) -> Iterator[list[Any]]:
    for side, positions in enumerate(sides):
        labels = labels_of(answer.problem, side)
        yield [labels[position] for position in positions.tolist()]


def _table(answer: Answer) -> list[list[Any]]:
    """A header and a row for each pair."""
    header = ["first", "second", "cost"] if answer.is_pairing else ["row", "col", "cost"]
    if answer.is_ranked:
        ranked = enumerate(answer.matchings, 1)
        return [["rank", *header], *([rank, *pair] for rank, m in ranked for pair in _pairs(m))]
    pairs = _pairs(answer.matchings[0])
    if answer.payments is None:
        return [header, *pairs]
    paid = zip(pairs, answer.payments, strict=True)
    return [[*header, "payment"], *([*pair, payment] for pair, payment in paid)]


def as_text(answer: Answer) -> str:
    """The pairs in columns, then the totals."""
    header, *pairs = _table(answer)
    shown = pairs[:_PAIRS_ON_A_TERMINAL] if sys.stdout.isatty() else pairs
    lines = [*_aligned([header, *shown]), ""] if pairs else []
    if len(shown) < len(pairs):
        lines.insert(-1, f"... and {len(pairs) - len(shown):,} more; --out or --json gives all")
    first = answer.matchings[0]
    if answer.is_ranked:
        ranks = [[n, len(m), m.total, m.bottleneck] for n, m in enumerate(answer.matchings, 1)]
        return "\n".join(lines + _aligned([["rank", "pairs", "total", "bottleneck"], *ranks]))
    lines.append(f"{summary(first)} (backend {first.backend})")
    if first.gap:
        lines.append(f"Not proven best: the time limit passed at a gap of {first.gap:.2%}")
    if answer.previous is not None:
        lines.append(
            f"Earlier pairs dropped: {len(_dropped(answer)):,} of {len(set(answer.previous)):,}"
        )
    if answer.is_choices:
        got = (f"{_ordinal(rank)} choice: {n:,}" for rank, n in _rank_counts(first).items())
        lines.append(", ".join([*got, f"none: {len(first.unmatched_rows):,}"]))
    sides = ["members"] if answer.is_pairing else ["rows", "columns"]
    for side, labels in zip(sides, _unmatched(answer, first), strict=True):
        if labels:
            more = ", ..." if len(labels) > _UNMATCHED_SHOWN else ""
            names = ", ".join(map(shown_value, labels[:_UNMATCHED_SHOWN]))
            lines.append(f"Unmatched {side} ({len(labels):,}): {names}{more}")
    if answer.certificate is not None:
        lines.append(printable(f"{_verdict(answer.certificate)}: {answer.certificate.reason}"))
    lines += [
        printable(line) for _, other in answer.alternatives for line in str(other).split("\n")
    ]
    return "\n".join(lines)


def _verdict(certificate: Certificate) -> str:
    if certificate.optimal:
        return "Verified"
    return "Checked" if certificate.feasible and certificate.better is None else "Not optimal"


def _rank_counts(matching: Matching) -> dict[int, int]:
    """How many pairs have each rank, from the first to the worst that anyone got."""
    counts = Counter(matching.costs.tolist())
    return {rank: counts[rank] for rank in range(1, max(counts, default=1) + 1)}


def _ordinal(rank: int) -> str:
    endings = {} if 11 <= rank % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}
    return f"{rank}{endings.get(rank % 10, 'th')}"


def summary(matching: Matching) -> str:
    """The size, the total and the bottleneck, in words."""
    if not len(matching):
        return "0 pairs, total 0"
    return (
        f"{len(matching):,} pair{'s' * (len(matching) > 1)}, total {shown_value(matching.total)}, "
        f"bottleneck {shown_value(matching.bottleneck)}"
    )


def shown_value(value: object) -> str:
    """A label or a number for people to read."""
    return f"{value:.15g}" if isinstance(value, float) else printable(str(value))


def _aligned(rows: list[list[Any]]) -> list[str]:
    from rich.cells import cell_len

    columns = []
    for values in zip(*rows, strict=True):
        texts = [shown_value(value) for value in values]
        widths = [cell_len(text) for text in texts]
        widest = min(max(widths), 40)
        padded = ((text, " " * (widest - width)) for text, width in zip(texts, widths, strict=True))
        is_label = values[0] in ("row", "col", "first", "second")
        columns.append([text + gap if is_label else gap + text for text, gap in padded])
    return ["  ".join(cells) for cells in zip(*columns, strict=True)]


def writer_for(path: Path) -> Callable[[Answer, BinaryIO], object]:
    """The function that writes the format which the file's name asks for."""
    writers: dict[str, Callable[[Answer, BinaryIO], object]] = {
        ".csv": write_csv,
        ".tsv": functools.partial(write_csv, separator="\t"),
        ".txt": write_csv,
        ".xlsx": _write_workbook,
        ".json": lambda answer, stream: stream.write(as_json(answer).encode() + b"\n"),
    }
    suffix = path.suffix.lower() or ".csv"
    if suffix not in writers:
        raise InputError(f"--out cannot write {suffix}; choose from {', '.join(writers)}")
    return writers[suffix]


def write_csv(answer: Answer, stream: BinaryIO, separator: str = ",") -> None:
    """The pairs as CSV that is safe to open in a spreadsheet."""
    from matchkit.io import as_spreadsheet_text

    text = io.StringIO()
    rows = (
        [as_spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in _table(answer)
    )
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    content = text.getvalue()
    # Without a byte-order mark, Excel would read UTF-8 as a legacy code page.
    stream.write(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _write_workbook(answer: Answer, stream: BinaryIO) -> None:
    from openpyxl import Workbook

    from matchkit.io.limits import SHEET_ROWS
    from matchkit.io.workbook.escapes import escaped

    rows = _table(answer)
    SHEET_ROWS.check("the result", len(rows), "; write a .csv file")
    workbook = Workbook()
    sheet = workbook.worksheets[0]
    sheet.title = "pairs"
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            too_long = isinstance(value, int) and abs(value) >= 10**_DIGITS_IN_A_SPREADSHEET
            if isinstance(value, str) or too_long:
                sheet.cell(line, column, escaped(str(value))).data_type = "s"
            else:
                sheet.cell(line, column, value)
    workbook.save(stream)
