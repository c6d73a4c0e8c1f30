"""Where the results come from: the trip file, and the settings."""

import json
from itertools import starmap
from typing import Any

import numpy as np

from carsim.readers.trips.skipping import DOUBTS, OUTSIDE_WINDOW
from carsim.report.assumptions import is_electric
from carsim.report.blocks import (
    BLUE,
    DASHES,
    ORANGE,
    Block,
    Cell,
    Lines,
    Section,
    Series,
    Style,
    Table,
    amount,
    count,
    linear_axis,
    number,
    share,
    signed_share,
)
from carsim.report.units import UNITS, Units
from carsim.study.plan import RideFit, StudySettings, TripInput
from carsim.study.results import Results

# Rows that are skipped for these reasons are those that the user chose to leave out.
CHOSEN = {OUTSIDE_WINDOW, "after the last of --days", "other mode", *DOUBTS.values()}
TANK_KEYS = ("range_miles", "reserve_miles", "refuel_minutes")


def input_notes(trips: TripInput) -> list[str]:
    """How many rows were used, unless that is a caveat."""
    return [_used(trips)] if CHOSEN.issuperset(trips.skipped) else []


def input_caveats(trips: TripInput) -> list[str]:
    """The rows that could not be used, and what is doubtful about those that were."""
    sentences = [] if input_notes(trips) else [_used(trips)]
    if trips.flagged:
        sentences.append(
            f"Among those used are {_by_reason(trips.flagged)}; --leave-out leaves them out."
        )
    return [*sentences, *trips.warnings]


def _used(trips: TripInput) -> str:
    used = f"Used {trips.used:,} of the file's {count(trips.rows, 'row')}"
    return f"{used}; skipped {_by_reason(trips.skipped)}." if trips.skipped else f"{used}."


def _by_reason(rows: dict[str, int]) -> str:
    return ", ".join(f"{number:,} ({reason})" for reason, number in rows.items())


def facts(results: Results) -> list[str]:
    """Short phrases on the size of the study and on its promises."""
    settings = results.settings
    fleets = sorted({policy.fleet for policy in results.policies.values()})
    trials = count(results.trial_count, "trial")
    fleet = settings.scenario["fleet"]
    limits = {name: fleet.get(f"max_{name}_minutes") for name in ("wait", "delay", "ride")}
    return [
        f"{amount(results.mean(results.baseline, 'requests').mean)} requests a day",
        (f"{fleets[0]:,} to " if len(fleets) > 1 else "") + count(fleets[-1], "vehicle"),
        *([f"{settings.seats} seats"] if settings.seats > 1 else []),
        *(f"{name} ≤ {limit:g} min" for name, limit in limits.items() if limit is not None),
        f"{trials} of {count(settings.days, 'day')}" if settings.days else trials,
        f"seed {settings.seed}",
    ]


def input_section(trips: TripInput, units: Units) -> Section:
    """What became of the file's rows, and how well the simulated rides match the recorded."""
    blocks: list[Block] = [_rows_table(trips)]
    if trips.rides:
        rides = dict(_in_units(unit, fit, units) for unit, fit in trips.rides.items())
        blocks += [_fit_table(rides), *starmap(_fit_chart, rides.items())]
    return Section(
        "input",
        "The trip records",
        "What became of each row, and what was assumed in reading them.",
        blocks,
        [units.restated(note) for note in trips.notes],
    )


def _in_units(unit: str, fit: RideFit, units: Units) -> tuple[str, RideFit]:
    if unit != "miles":
        return unit, fit
    lengths = fit.model_dump(exclude={"trips"})
    converted = {key: units.of(np.array(miles)).tolist() for key, miles in lengths.items()}
    return units.name, fit.model_copy(update=converted)


def _rows_table(trips: TripInput) -> Table:
    counts = {"Used": trips.used} | {f"Skipped: {why}": n for why, n in trips.skipped.items()}
    examples = [[], *(trips.examples.get(why, []) for why in trips.skipped)]
    return Table(
        "Rows",
        ["What became of them", "Rows", "Examples"],
        [
            [
                Cell(label),
                Cell(f"{rows:,}", f"({share(rows / trips.rows)})"),
                Cell("\n".join(shown)),
            ]
            for (label, rows), shown in zip(counts.items(), examples, strict=True)
        ],
        prose=True,
    )


def settings_section(results: Results) -> Section:
    """The settings with which the study can be run again."""
    settings, units = results.settings, UNITS[results.settings.units]
    unused = ("size", *(TANK_KEYS if is_electric(settings) else ()))
    rows = {
        **_ground(settings, units),
        "Fleet": _listed(settings.scenario["fleet"] | dict.fromkeys(unused), units),
        "Trip file": _listed({**(settings.trips or {}), "digest": None}, units),
        "Software": f"carsim {settings.version}, matching on the {settings.backend} backend",
    }
    table = Table(
        "Settings",
        ["Setting", "Value"],
        [[Cell(label), Cell(text)] for label, text in rows.items() if text],
        prose=True,
    )
    lead = "The same settings and seed give the same results. study.json holds them in full."
    return Section("settings", "How this was run", lead, [table])


def _ground(settings: StudySettings, units: Units) -> dict[str, str]:
    city, network = settings.scenario["city"], settings.network
    step = f"{city['step_minutes']:.3g} min"
    if network:
        length = f"{units.rounded(network.km / UNITS['km'].per_mile)} {units.name}"
        size = f"{network.nodes:,} nodes, {network.edges:,} one-way edges, {length}"
        return {"Streets": f"{network.name}: {size}", "Matching": f"every {step}"}
    side = f"{units.rounded(city['cell_miles'])} {units.name}"
    cells = f"{city['width']} × {city['height']} cells of {side}"
    return {
        "Grid": f"{cells}, in steps of {step}",
        "Speeds": "\n".join(_speed(rule, units) for rule in city["speeds"]),
    }


def _speed(rule: dict[str, Any], units: Units) -> str:
    within, period = rule["within_cells"], f"{rule['start']} to {rule['end']}"
    place = "" if within is None else f" within {within:g} cells of the centre"
    time = "" if period == "00:00 to 24:00" else f", {period}"
    return f"{units.rounded(rule['mph'])} {units.speed}{place}{time}"


def _listed(values: dict[str, Any], units: Units) -> str:
    """The settings that are given. Lists of vehicles and stations are only counted."""

    def written(key: str, value: Any) -> str:
        if key.endswith("_miles") or key == "speed":
            unit = units.speed if key == "speed" else units.name
            return f"{key.removesuffix('_miles')} = {units.rounded(value)} {unit}"
        if key in ("vehicles", "chargers"):
            return f"{key} = a list of {len(value):,}"
        return f"{key} = {json.dumps(value, ensure_ascii=False)}"

    return ", ".join(written(key, value) for key, value in values.items() if value is not None)


def _fit_table(rides: dict[str, RideFit]) -> Table:
    rows = [
        [
            Cell(f"In {unit}"),
            Cell(number(fit.simulated_mean)),
            Cell(number(fit.recorded_mean)),
            Cell(signed_share(fit.simulated_mean / (fit.recorded_mean or np.nan) - 1, 1)),
            Cell(f"{fit.trips:,}"),
        ]
        for unit, fit in rides.items()
    ]
    header = ["Mean ride", "Simulated", "Recorded", "Difference", "Trips compared"]
    note = "A simulated ride is here the direct one, with no stop for another party."
    return Table("Simulated against recorded rides", header, rows, note)


def _fit_chart(unit: str, fit: RideFit) -> Lines:
    percents = np.arange(1, 100)
    series = [
        Series("recorded", Style(ORANGE), np.array(fit.recorded_percentiles), percents),
        Series("simulated", Style(BLUE, DASHES[1]), np.array(fit.simulated_percentiles), percents),
    ]
    x = linear_axis(unit, 0, max(each.x.max() for each in series))
    y = linear_axis("share of rides no longer than this", 0, 100, "%")
    return Lines(f"Rides in {unit}", x, y, series)
