"""The result of a comparison: as data, as a table, and as files."""

import csv
import io
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import NamedTuple

from rich import box
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from matchkit.compare.solvers import PEERS, is_rival, label_of
from matchkit.compare.timing import Measurement
from matchkit.io.writing import atomic_write

_KEY = (
    "via: matchkit's backend on that library. SciPy and the other peers are called directly.\n"
    "lead: the fastest peer's warm time over native's. MB: native's peak memory."
)


class Standing(NamedTuple):
    """One solver against the fastest peer that answered the same problem correctly."""

    own: Measurement
    rival: Measurement | None

    @property
    def speedup(self) -> float | None:
        """The rival's time over ours, if both have one. Below 1 we lose."""
        if self.rival and self.rival.seconds and self.own.seconds:
            return self.rival.seconds / self.own.seconds
        return None

    @property
    def lost(self) -> bool:
        return self.rival is not None and (self.speedup or 0) < 1


@dataclass(frozen=True)
class Comparison:
    """What `compare` measured. Print it on a Rich console for the table."""

    measurements: tuple[Measurement, ...]
    environment: dict[str, str]

    def standings(self, solver: str = "native") -> list[Standing]:
        """`solver` against the fastest of the other packages' solvers, problem by problem.

        matchkit's own backends are no rivals, so where no peer answered there is none.
        """
        return [
            Standing(
                results[solver],
                _fastest([m for name, m in results.items() if name != solver and is_rival(name)]),
            )
            for results in self._by_problem()
            if solver in results
        ]

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write comparison.csv, environment.json and the charts, and return their paths."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        contents = {Path(folder, name): content for name, content in self._files()}
        for path, content in contents.items():
            with atomic_write(path) as stream:
                stream.write(content)
        return list(contents)

    def __rich__(self) -> RenderableType:
        objectives = dict.fromkeys(m.objective for m in self.measurements)
        notes = [_KEY, *self._losses(), *self._failures(), self._caption()]
        return Group(*map(self._table, objectives), self._first_calls(), Text("\n".join(notes)))

    def _by_problem(self) -> list[dict[str, Measurement]]:
        problems: dict[object, dict[str, Measurement]] = defaultdict(dict)
        for measurement in self.measurements:
            problems[measurement.problem][measurement.solver] = measurement
        return list(problems.values())

    def _table(self, objective: str) -> Table:
        measurements = [m for m in self.measurements if m.objective == objective]
        ours = list(dict.fromkeys(m.solver for m in measurements if not is_rival(m.solver)))
        peers = {m.solver for m in measurements if is_rival(m.solver)}
        of_scipy = {name for name in peers if PEERS[name].package == "scipy"}
        standings = {standing.own.problem: standing for standing in self.standings()}
        table = _new_table(
            f"{objective}, milliseconds",
            "family",
            "size",
            *map(label_of, ours),
            *["SciPy"] * bool(of_scipy),
            *["fastest peer"] * bool(peers),
            *["lead", "MB"] * bool(standings),
        )
        for results in self._by_problem():
            first = next(iter(results.values()))
            if first.objective != objective:
                continue
            cells = [first.family, f"{first.size:,}", *(_time(results.get(name)) for name in ours)]
            if of_scipy:
                cells.append(_time(_fastest([results[name] for name in of_scipy & set(results)])))
            if peers:
                peer = _fastest_rival(results)
                cells.append(f"{peer.solver.partition('.')[0]} {_time(peer)}" if peer else "none")
            standing = standings.get(first.problem)
            cells += _lead_and_memory(standing) if standing else []
            table.add_row(*cells, style="red" if standing and standing.lost else None)
        return table

    def _first_calls(self) -> Table:
        """For the backends, and the peers that are the fastest somewhere."""
        leaders = {peer.solver for peer in map(_fastest_rival, self._by_problem()) if peer}
        calls = defaultdict(list)
        for m in self.measurements:
            if m.first_seconds is not None and (m.solver in leaders or not is_rival(m.solver)):
                calls[m.solver].append((m.first_seconds, m.compiled))
        title = "first calls, milliseconds"
        table = _new_table(title, "solver", "in a new process", "longest", "calls that compiled")
        for solver, firsts in calls.items():
            times, compiled = zip(*firsts, strict=True)
            cells = _milliseconds(times[0]), _milliseconds(max(times)), str(sum(compiled))
            table.add_row(Text(label_of(solver)), *cells)
        return table

    def _losses(self) -> Iterator[str]:
        contested = [standing for standing in self.standings() if standing.rival]
        losses = [standing for standing in contested if standing.lost]
        if contested:
            ending = ":" if losses else "."
            yield f"native loses on {len(losses)} of {len(contested)} problems{ending}"
        for standing in losses:
            assert standing.rival
            speedup = standing.speedup
            margin = f"is {1 / speedup:.2f}× as fast" if speedup else "answers, native does not"
            yield f"  {_place(standing.own)}: {standing.rival.solver} {margin}"

    def _failures(self) -> Iterator[str]:
        failed: dict[tuple[str, str], list[Measurement]] = defaultdict(list)
        for m in self.measurements:
            if m.status in ("wrong", "error"):
                failed[m.solver, m.status].append(m)
        if failed:
            yield "Not counted:"
        for (solver, status), (first, *rest) in failed.items():
            more = f", and {len(rest)} more" if rest else ""
            yield f"  {solver}: {status} on {_place(first)} ({first.note}){more}"

    def _caption(self) -> str:
        return "One thread; " + "; ".join(map(" ".join, self.environment.items()))

    def _files(self) -> Iterator[tuple[str, bytes]]:
        from matchkit.compare.charts import draw  # Matplotlib is slow to import.

        text = io.StringIO()
        header = [field.name for field in fields(Measurement)]
        csv.writer(text).writerows([header, *map(astuple, self.measurements)])
        yield "comparison.csv", text.getvalue().encode()
        yield "environment.json", json.dumps({"format": 1, **self.environment}, indent=2).encode()
        for objective in dict.fromkeys(m.objective for m in self.measurements if m.seconds):
            measurements = [m for m in self.measurements if m.objective == objective]
            for quantity in ("time", "memory"):
                figure = draw(measurements, quantity, self._caption())
                for suffix in ("png", "svg"):
                    image = io.BytesIO()
                    figure.savefig(image, format=suffix)
                    yield f"{objective}-{quantity}.{suffix}", image.getvalue()


def _new_table(title: str, name: str, *figures: str) -> Table:
    return Table(
        Column(name, no_wrap=True),
        *(Column(Text(header), justify="right", overflow="fold") for header in figures),
        title=title,
        box=box.SIMPLE_HEAD,
        collapse_padding=True,
        pad_edge=False,
    )


def _fastest(measurements: list[Measurement]) -> Measurement | None:
    timed = [m for m in measurements if m.seconds]
    return min(timed, key=lambda m: m.seconds or 0, default=None)


def _fastest_rival(results: dict[str, Measurement]) -> Measurement | None:
    return _fastest([m for name, m in results.items() if is_rival(name)])


def _time(measurement: Measurement | None) -> str:
    if measurement is None:
        return "none"
    return measurement.status if measurement.seconds is None else _milliseconds(measurement.seconds)


def _milliseconds(seconds: float) -> str:
    milliseconds = 1000 * seconds
    return f"{milliseconds:,.0f}" if milliseconds >= 100 else f"{milliseconds:.3g}"


def _lead_and_memory(standing: Standing) -> list[str]:
    speedup, memory = standing.speedup, standing.own.peak_mb
    return [f"{speedup:.2f}×" if speedup else "", "" if memory is None else f"{memory:.0f}"]


def _place(measurement: Measurement) -> str:
    return f"{measurement.objective}, {measurement.family} {measurement.size:,}"
