"""A sweep's report: the cheapest settings for each level of service, and the curves."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from carsim.report import provenance
from carsim.report.blocks import Cell, Lines, Report, Section, Table, count, number, share
from carsim.report.entries import (
    SERVED,
    data_columns,
    measure_cell,
    shown_measures,
    units_note,
)
from carsim.report.sweep_charts import Layout, describe, values_of
from carsim.study.entries import Entry, why_unpaired
from carsim.study.plan import slug
from carsim.study.sizing import hopeless_text

LEVELS = (0.99, 0.95, 0.9, 0.8)
MAX_CHARTED_GROUPS = 12
MAX_TERMINAL_ROWS = 40


def data_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """The content of `sweep.csv`."""
    return pd.DataFrame(
        values_of(entry) | data_columns(entry) | {"folder": entry.member.path} for entry in entries
    )


def sweep_report(entries: Sequence[Entry], planned: int) -> Report:
    """The report on a sweep of `planned` combinations, of which these entries have results."""
    layout, settings = Layout.of(entries), entries[0].settings
    choices = _choices(entries)
    best = _table(
        f"The {_best_word(entries)} setting for each level of service",
        "Level: setting",
        {f"{level}: {describe(entry, layout.varied)}": entry for level, entry in choices.items()},
        entries,
    )
    rows = {describe(entry, layout.varied): entry for entry in entries}
    everything = _table("Every setting, per day", "Setting", rows, entries)
    lead = (
        "Each row has the least cost of a day"
        if settings.costs
        else "Each row has the fewest vehicles, and then the fewest seats,"
    ) + f" among the settings that serve this share of {_counted(entries)}, on average."
    return Report(
        "sweep",
        settings.name,
        _finding(entries, layout),
        _facts(entries, layout),
        _caveats(entries, planned),
        [
            Section("choices", "Which setting to choose", lead, [best]),
            *_chart_sections(entries, layout),
            Section(
                "table",
                "All the results",
                "sweep.csv names each setting's folder. Run carsim report on it for a full report,"
                " with who was left out, when and where.",
                [everything],
            ),
        ],
        [everything, best] if len(entries) <= MAX_TERMINAL_ROWS else [best],
        None,
    )


def main_charts(entries: Sequence[Entry]) -> list[Lines]:
    """The charts of service and cost for the figure file: those with the setting of the finding."""
    layout, chosen = Layout.of(entries), next(iter(_choices(entries).values()))
    title = describe(chosen, layout.group_keys)
    charts = layout.charts(layout.groups(entries)[title], entries)
    wanted = (SERVED, "cost_per_day", "value") if "value" in charts else (SERVED, "wait_mean")
    suffix = f" ({title})" if title else ""
    return [
        replace(charts[name], title=charts[name].title + suffix)
        for name in wanted
        if name in charts
    ]


def _choices(entries: Sequence[Entry]) -> dict[str, Entry]:
    """The best entry for each level that is reached, from the highest down, and each entry once."""
    servable = 1 - sum(_beyond_help(entries).values()) or 1

    def served(entry: Entry) -> float:
        return _known(round(entry.mean(SERVED).mean / servable, 12), 0)

    def price(entry: Entry) -> tuple[float, ...]:
        cost = _known(entry.mean("cost_per_day").mean, 0)
        wait = _known(entry.mean("wait_mean").mean, math.inf)
        return cost, entry.fleet, entry.settings.seats, -served(entry), wait

    most = max(map(served, entries))
    levels = {f"{level:.0%}": level for level in LEVELS if level <= most}
    if most < LEVELS[0]:
        levels = {"Most served": most} | levels
    choices: dict[str, Entry] = {}
    for name, level in levels.items():
        best = min((entry for entry in entries if served(entry) >= level), key=price)
        if not any(best is chosen for chosen in choices.values()):
            choices[name] = best
    return choices


def _beyond_help(entries: Sequence[Entry]) -> dict[str, float]:
    """The requests that no fleet serves in any setting, if they put the top level out of reach.

    The levels are then shares of the other requests. Otherwise the largest fleet would always win.
    """
    least = min((entry.hopeless for entry in entries), key=lambda shares: sum(shares.values()))
    return least if 1 - sum(least.values()) < LEVELS[0] else {}


def _counted(entries: Sequence[Entry]) -> str:
    return "the requests that can be served" if _beyond_help(entries) else "requests"


def _known(value: float, otherwise: float) -> float:
    """A value for ranking, which a NaN would upset."""
    return otherwise if math.isnan(value) else value


def _best_word(entries: Sequence[Entry]) -> str:
    return "cheapest" if entries[0].settings.costs else "smallest"


def _finding(entries: Sequence[Entry], layout: Layout) -> str:
    level, entry = next(iter(_choices(entries).items()))
    if not entry.mean("served").mean:
        return "No request is served in any of these settings."
    setting, served = describe(entry, layout.varied), share(entry.mean(SERVED).mean)
    wait = number(entry.mean("wait_mean").mean)
    text = (
        f"The {_best_word(entries)} setting that serves {level} of {_counted(entries)} is {setting}"
    )
    if not level.endswith("%"):
        text = f"No setting serves {LEVELS[0]:.0%} of {_counted(entries)}. The nearest is {setting}"
    text += f". It serves {served} of all requests, at a mean wait of {wait} minutes"
    if costs := entry.settings.costs:
        measures = shown_measures(entries)
        day, ride = (
            f"{measures[column].cell(entry.mean(column)).text} {costs.currency}".strip()
            for column in ("cost_per_day", "cost_per_ride")
        )
        text += f", for {day} a day and {ride} a ride"
    return f"{text}."


def _facts(entries: Sequence[Entry], layout: Layout) -> list[str]:
    first, settings = entries[0], entries[0].settings
    trials = count(max(len(entry.trials) for entry in entries), "trial")
    return [
        f"{number(first.mean('requests').mean)} requests a day",
        count(len(entries) // len(settings.policies), "setting"),
        *(describe(first, [key]) for key in values_of(first) if key not in layout.varied),
        f"{trials} of {count(settings.days, 'day')}" if settings.days else trials,
        f"seed {settings.seed}",
    ]


def _caveats(entries: Sequence[Entry], planned: int) -> list[str]:
    first, settings = entries[0], entries[0].settings
    notes = provenance.input_caveats(first.manifest.input) if first.manifest.input else []
    finished = sum(len(entry.trials) for entry in entries)
    if finished < (wanted := planned * len(settings.policies) * settings.trials):
        notes.append(
            f"This sweep is unfinished: it shows {finished:,} of its {wanted:,} trials."
            " Run it again to resume."
        )
    elif any(why_unpaired(entry, first) for entry in entries):
        notes.append(
            "A setting that is varied changes the requests, so not all trials face the same ones."
        )
    if settings.trials == 1:
        notes.append("One trial gives no intervals. Run three or more to get them.")
    if shares := _beyond_help(entries):
        notes.append(f"Even in the best of these settings, {hopeless_text(shares)}.")
    return notes


def _chart_sections(entries: Sequence[Entry], layout: Layout) -> list[Section]:
    groups = layout.groups(entries) if layout.across else {}
    lead = "Each dot is the mean over one setting's trials."
    if len(groups) > MAX_CHARTED_GROUPS:
        lead += f" Only the first {MAX_CHARTED_GROUPS} of {len(groups):,} groups are charted."
    subject = "Service and cost" if entries[0].settings.costs else "Service"
    return [
        Section(
            slug(title) or "charts",
            f"{subject}: {title}" if title else subject,
            lead,
            list(layout.charts(group, entries).values()),
        )
        for title, group in list(groups.items())[:MAX_CHARTED_GROUPS]
    ]


def _table(title: str, heading: str, rows: dict[str, Entry], entries: Sequence[Entry]) -> Table:
    measures = shown_measures(entries)
    table = []
    for name, entry in rows.items():
        cells = {each.label: measure_cell(entry, column, each) for column, each in measures.items()}
        hour, served = entry.worst_hour or (None, entry.mean(SERVED).mean)
        worst = Cell(share(served), "" if hour is None else f"at {hour:02}:00")
        table.append(
            {heading: Cell(name), "Served": cells["Served"], "In the worst hour": worst} | cells
        )
    return Table.of(title, table, units_note(entries))
