"""Where the results come from: the trip file, and the settings."""

import json
from itertools import starmap
from typing import Any

import numpy as np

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
    count,
    linear_axis,
    number,
    share,
)
from carsim.study.plan import RideFit, StudySettings, TripInput
from carsim.study.results import Results


def input_caveats(trips: TripInput) -> list[str]:
    """How many rows were used, why the others were not, and what is doubtful about the used."""
    used = f"Used {trips.used:,} of the file's {count(trips.rows, 'row')}"
    sentences = [f"{used}; skipped {_by_reason(trips.skipped)}." if trips.skipped else f"{used}."]
    if trips.flagged:
        sentences.append(
            f"Among those used are {_by_reason(trips.flagged)}; --leave-out leaves them out."
        )
    return [*sentences, *trips.warnings]


def _by_reason(rows: dict[str, int]) -> str:
    return ", ".join(f"{number:,} ({reason})" for reason, number in rows.items())


def facts(results: Results) -> list[str]:
    """The size of the study, in a few words each."""
    settings = results.settings
    fleets = sorted({policy.fleet for policy in results.policies.values()})
    trials = count(results.trial_count, "trial")
    limits = {
        name: settings.scenario["fleet"].get(f"max_{name}_minutes") for name in ("wait", "delay")
    }
    return [
        f"{number(results.mean(results.baseline, 'requests').mean)} requests a day",
        (f"{fleets[0]:,} to " if len(fleets) > 1 else "") + count(fleets[-1], "vehicle"),
        *([f"{settings.seats} seats"] if settings.seats > 1 else []),
        *(f"{name} ≤ {limit:g} min" for name, limit in limits.items() if limit is not None),
        f"{trials} of {count(settings.days, 'day')}" if settings.days else trials,
        f"seed {settings.seed}",
    ]


def input_section(trips: TripInput) -> Section:
    """What became of the file's rows, and how well the simulated rides match the recorded."""
    blocks: list[Block] = [_rows_table(trips)]
    if trips.rides:
        blocks += [_fit_table(trips.rides), *starmap(_fit_chart, trips.rides.items())]
    return Section(
        "input",
        "The trip records",
        "What became of each row, and what was assumed in reading them.",
        blocks,
        trips.notes,
    )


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
    """What it takes to run the study again."""
    settings = results.settings
    rows = {
        **_ground(settings),
        "Fleet": _listed({**settings.scenario["fleet"], "size": None}),
        "Trip file": _listed({**(settings.trips or {}), "digest": None}),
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


def _ground(settings: StudySettings) -> dict[str, str]:
    city, network = settings.scenario["city"], settings.network
    step = f"{city['step_minutes']:.3g} min"
    if network:
        size = f"{network.nodes:,} nodes, {network.edges:,} one-way edges, {network.km:,.0f} km"
        return {"Streets": f"{network.name}: {size}", "Matching": f"every {step}"}
    cells = f"{city['width']} × {city['height']} cells of {city['cell_miles']:.3g} miles"
    return {
        "Grid": f"{cells}, in steps of {step}",
        "Speeds": "\n".join(map(_speed, city["speeds"])),
    }


def _speed(rule: dict[str, Any]) -> str:
    within, period = rule["within_cells"], f"{rule['start']} to {rule['end']}"
    place = "" if within is None else f" within {within:g} cells of the centre"
    return f"{rule['mph']:.3g} mph{place}" + ("" if period == "00:00 to 24:00" else f", {period}")


def _listed(values: dict[str, object]) -> str:
    return ", ".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in values.items()
        if value is not None
    )


def _fit_table(rides: dict[str, RideFit]) -> Table:
    rows = [
        [
            Cell(unit.capitalize()),
            Cell(number(fit.simulated_mean)),
            Cell(number(fit.recorded_mean)),
            Cell(f"{fit.simulated_mean / fit.recorded_mean - 1:+.1%}" if fit.recorded_mean else ""),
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
    return Lines(f"Ride {unit}", x, y, series)
