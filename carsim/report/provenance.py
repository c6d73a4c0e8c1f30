"""Where the results come from: the trip file, and the settings."""

import json
import math
from typing import Any

from carsim.report.blocks import Cell, Section, Table, count, number, share
from carsim.study.plan import TripInput
from carsim.study.results import Results


def facts(results: Results) -> list[str]:
    """The size of the study, in a few words each."""
    settings = results.settings
    fleets = sorted({policy.fleet for policy in results.policies.values()})
    trials = count(results.trial_count, "trial")
    return [
        f"{number(results.mean(results.baseline, 'requests').mean)} requests a day",
        (f"{fleets[0]:,} to " if len(fleets) > 1 else "") + count(fleets[-1], "vehicle"),
        f"{trials} of {count(settings.days, 'day')}" if settings.days else trials,
        f"seed {settings.seed}",
    ]


def input_section(results: Results, trips: TripInput) -> Section:
    """What became of the file's rows, and how well the grid matches the recorded rides."""
    return Section(
        "input",
        "The trip records",
        f"{trips.used:,} of the file's {count(trips.rows, 'row')} were used.",
        [rows_table(trips), _fit_table(results, trips)],
        trips.notes,
    )


def rows_table(trips: TripInput) -> Table:
    """The used rows and the skipped ones by reason, with examples."""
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
    city = settings.scenario["city"]
    rows = {
        "Grid": f"{city['width']} × {city['height']} cells of {city['cell_miles']:.3g} miles,"
        f" in steps of {city['step_minutes']:.3g} min",
        "Speeds": "\n".join(map(_speed, city["speeds"])),
        "Fleet": _listed({**settings.scenario["fleet"], "size": None}),
        "Trip file": _listed(settings.trips or {}),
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


def _fit_table(results: Results, trips: TripInput) -> Table:
    # The policy that serves most leaves out the fewest rides.
    policy = max(results.policies.values(), key=lambda each: each.served_share)
    served = policy.trials["served"].sum() or math.nan
    pairs = {
        "Miles": (policy.trials["occupied_miles"].sum() / served, trips.recorded_miles),
        "Minutes": (policy.trials["ride_minutes"].sum() / served, trips.recorded_minutes),
    }
    return Table(
        "The mean ride, simulated against recorded",
        ["Ride", "Simulated", "Recorded", "Difference"],
        [
            [Cell(label), Cell(number(ours))]
            + (
                [Cell(number(theirs)), Cell(f"{ours / theirs - 1:+.1%}")]
                if theirs
                else [Cell("not in the file"), Cell("")]
            )
            for label, (ours, theirs) in pairs.items()
        ],
        "Simulated rides are those of the served users.",
    )
