"""The report of `carsim compare`: stored studies side by side, and how their settings differ."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from carsim.report.blocks import (
    Bar,
    Bars,
    Cell,
    Report,
    Section,
    Table,
    count,
    number,
    share,
    styles,
)
from carsim.report.entries import (
    SERVED,
    data_columns,
    measure_cell,
    shown_measures,
    units_note,
)
from carsim.report.measures import Measure
from carsim.report.units import UNITS, Units
from carsim.study.collection import Collection
from carsim.study.entries import Entry, demand_digests, difference, why_unpaired
from carsim.study.plan import checksum
from carsim.study.statistics import Estimate

Names = dict[str, str]
"""What each study is called, by its member's path."""

# These repeat another setting, or follow from one.
_LEFT_OUT = ("scenario.name", "scenario.fleet.size", "film_day", "revised_policies", "trips.digest")
_CHECKSUMS = ("digest", "fingerprint")


class Pairing(NamedTuple):
    """An entry, the entry of the first study that it is set against, and why they are unpaired."""

    entry: Entry
    baseline: Entry
    obstacle: str | None

    def difference(self, column: str) -> Estimate:
        return difference(self.entry, self.baseline, column, paired=self.obstacle is None)


def study_names(collection: Collection) -> Names:
    """The folders' names, with as many of their parents as it takes to tell them apart."""
    members = collection.manifest.members
    parts = [collection.path_of(member).resolve().parts for member in members]
    depths = range(1, max(map(len, parts)) + 1)
    depth = next((n for n in depths if len({each[-n:] for each in parts}) == len(parts)), 1)
    return {
        member.path: "/".join(each[-depth:]) for member, each in zip(members, parts, strict=True)
    }


def data_table(entries: Sequence[Entry], names: Names) -> pd.DataFrame:
    """The content of `compare.csv`."""
    rows = [
        {"study": names[entry.member.path], "fleet": entry.fleet, "seats": entry.settings.seats}
        | data_columns(entry)
        for entry in entries
    ]
    pairings = _pairings(entries)
    for row, pairing in zip(rows[len(rows) - len(pairings) :], pairings, strict=True):
        row |= {"baseline_policy": pairing.baseline.policy, "paired": pairing.obstacle is None}
        for name in pairing.entry.trials.columns:
            row[f"{name}_difference"], row[f"{name}_difference_ci95"] = pairing.difference(name)
    return pd.DataFrame(rows)


def comparison_report(entries: Sequence[Entry], names: Names) -> Report:
    """The report. The first study is the baseline of the differences."""
    measures, pairings = shown_measures(entries), _pairings(entries)
    labels = _labels(entries, names)
    settings = _settings_table(entries, names)
    means = Table(
        "Means per day",
        ["Study", "Vehicles", *(measure.label for measure in measures.values())],
        [
            [
                Cell(label),
                Cell(f"{entry.fleet:,}"),
                *(measure_cell(entry, *each) for each in measures.items()),
            ]
            for label, entry in zip(labels, entries, strict=True)
        ],
        units_note(entries),
    )
    differences = _differences_table(pairings, labels[-len(pairings) :], measures, names)
    colours = {path: style.colour for path, style in styles(list(names)).items()}
    charts = [
        Bars(
            measure.label,
            measure.unit,
            [
                Bar(label, colours[entry.member.path], mean.times(measure.factor), text)
                for label, entry in zip(labels, entries, strict=True)
                for mean, text in [(entry.mean(column), measure_cell(entry, column, measure).text)]
            ],
        )
        for column, measure in measures.items()
    ]
    return Report(
        "compare",
        " and ".join(names.values()) if len(names) == 2 else f"{len(names)} studies",
        _finding(entries, labels),
        [f"baseline {names[entries[0].member.path]}"],
        _caveats(entries, pairings, names),
        [
            Section("changes", "What differs", "Settings not listed are the same.", [settings]),
            Section(
                "results",
                "Side by side",
                "Each study is summed up over all its own trials.",
                [means, differences, *charts],
            ),
        ],
        [settings, means, differences],
        None,
    )


def _labels(entries: Sequence[Entry], names: Names) -> list[str]:
    """Each entry's study, with its policy unless all have the same."""
    if len({entry.policy for entry in entries}) == 1:
        return [names[entry.member.path] for entry in entries]
    return [f"{names[entry.member.path]} ({entry.policy})" for entry in entries]


def _pairings(entries: Sequence[Entry]) -> list[Pairing]:
    """Each later entry against the same policy of the first study, or else its first policy."""
    first = {entry.policy: entry for entry in entries if entry.member == entries[0].member}
    return [
        Pairing(entry, baseline, why_unpaired(entry, baseline))
        for entry in entries[len(first) :]
        for baseline in [first.get(entry.policy, entries[0])]
    ]


def _differences_table(
    pairings: list[Pairing], labels: list[str], measures: dict[str, Measure], names: Names
) -> Table:
    rows = []
    for label, pairing in zip(labels, pairings, strict=True):
        entry, baseline, obstacle = pairing
        shared = len(entry.trials.index.intersection(baseline.trials.index))
        against = "" if entry.policy == baseline.policy else f"against {baseline.policy}"
        row = {
            "Study": Cell(label),
            "Trials": Cell("not paired" if obstacle else f"{shared:,} paired", against),
        }
        for column, measure in measures.items():
            gap = pairing.difference(column)
            row[measure.label] = measure.difference_cell(gap, more_is_better=column == SERVED)
        rows.append(row)
    return Table.of(
        f"Differences from {names[pairings[0].baseline.member.path]}",
        rows,
        "Each policy is set against itself, if the first study has it. Paired trials faced the same"
        " requests. The share served differs by percentage points. Bold: the 95% interval excludes"
        " zero.",
    )


def _finding(entries: Sequence[Entry], labels: list[str]) -> str:
    served, waits = (
        pd.Series([entry.mean(column).mean for entry in entries], labels).fillna(if_unknown)
        for column, if_unknown in ((SERVED, 1), ("wait_mean", 0))
    )
    if served.max() > served.min():
        return (
            f"{served.idxmax()} serves the most, {share(served.max())} of requests, against"
            f" {share(served.min())} in {served.idxmin()}."
        )
    text = f"Each serves {share(served.max())} of requests"
    if waits.min() == waits.max():
        return f"{text}, at a mean wait of {number(waits.min())} minutes."
    return (
        f"{text}. {waits.idxmin()} has the shortest mean wait, {number(waits.min())} minutes,"
        f" against {number(waits.max())} in {waits.idxmax()}."
    )


def _caveats(entries: Sequence[Entry], pairings: list[Pairing], names: Names) -> list[str]:
    first = names[entries[0].member.path]
    notes = [
        f"{names[entry.member.path]} is not paired with {first}, because {obstacle}. Its intervals"
        " treat the trials of the two studies as independent."
        for entry, _, obstacle in pairings
        if obstacle
    ]
    for entry in entries:
        name, finished, planned = names[entry.member.path], len(entry.trials), entry.settings.trials
        if finished < planned:
            notes.append(f"{name} is unfinished: it has {finished} of its {planned} trials.")
        elif finished == 1:
            notes.append(f"{name} has one trial, which gives no intervals.")
    if len({entry.settings.costs is None for entry in entries}) > 1:
        notes.append("Only some of the studies have costs. --costs prices them all alike.")
    return list(dict.fromkeys(notes))


def _settings_table(entries: Sequence[Entry], names: Names) -> Table:
    units = UNITS[entries[0].settings.units]
    studies = [[entry for entry in entries if entry.member.path == path] for path in names]
    columns = [
        _settings_of(study, units) | {"demand": f"checksum {digest[:8]}"}
        for study, digest in zip(
            studies, demand_digests([each[0] for each in studies]), strict=True
        )
    ]
    rows = [
        [Cell(key), *(Cell(_text(column.get(key))) for column in columns)]
        for key in dict.fromkeys(key for column in columns for key in column)
        if any(column.get(key) != columns[0].get(key) for column in columns)
    ]
    same = [[Cell("none"), *(Cell("") for _ in names)]]
    return Table("Settings that differ", ["Setting", *names.values()], rows or same, prose=True)


def _settings_of(study: list[Entry], units: Units) -> dict[str, Any]:
    """A study's settings under short names, with distances and speeds in these units."""
    settings = study[0].settings
    flat: dict[str, Any] = settings.flat() | {"fleet": sorted({entry.fleet for entry in study})}
    flat["scenario.fleet.seats"] = settings.seats
    flat["costs"] = settings.costs and settings.costs.describe(units.name)
    shown = {}
    for key, value in flat.items():
        if key in _LEFT_OUT:
            continue
        if key == "scenario.city.speeds" and len(value) == 1:
            value = f"{units.of(value[0]['mph']):.4g} {units.speed}"
        elif key.endswith(("_miles", ".speed")) and value is not None:
            key, value = key.replace("miles", units.name), units.of(value)
        elif any(word in key for word in _CHECKSUMS):
            value = f"checksum {value[:8]}"
        shown[key.removeprefix("scenario.").removeprefix("fleet.")] = value
    return shown


def _text(value: Any) -> str:
    """A value in a few words. A long list is told from another by a checksum."""
    if isinstance(value, list):
        if len(value) > 8 or any(isinstance(item, dict | list) for item in value):
            return f"{count(len(value), 'item')}, checksum {checksum(value)[:8]}"
        return ", ".join(map(_text, value))
    return (
        "not set" if value is None else f"{value:,.6g}" if isinstance(value, float) else f"{value}"
    )
