"""How many requests were served, at which hours they were not, and why."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from carsim.model.trips import REASONS
from carsim.report.blocks import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    UNKNOWN,
    Axis,
    Block,
    Cell,
    Lines,
    Section,
    Series,
    Style,
    Table,
    amount,
    clock_axis,
    linear_axis,
    number,
    share,
    stacked,
    styles,
)
from carsim.report.measures import occurs
from carsim.study.results import PolicyResults, Results

# An hour with fewer requests than this in a trial could be the worst by chance alone.
LEAST_REQUESTS = 10
MEANINGS = {
    "no stop in reach": (GREY, "no stop lies within the longest walk of one end of the trip"),
    "party too large": (PURPLE, "the party fits no vehicle"),
    "ride too long": ("#8C6D31", "even the direct ride would break a limit on its time"),
    "no vehicle on shift": ("#6A51A3", "no vehicle's shift covers the ride"),
    "no vehicle in reach": (RED, "none could come in time, even with no other stops"),
    "no free seat": (BLUE, "those that could come in time were full or busy"),
    "other riders' promises": (ORANGE, "fitting the ride in would have made someone late"),
    "too little battery": (GREEN, "a vehicle that was charging or low could have taken it"),
    "not chosen": (SKY, "a vehicle could have taken it, and the policy gave it none"),
}


class WorstHour(NamedTuple):
    """The hour with the lowest share served, and whether one with few requests has a lower."""

    hour: int
    served_share: float
    ignores_quiet_hours: bool


def by_hour(policy: PolicyResults) -> pd.DataFrame:
    """The rows of `hours.csv`: counts as means per day, with the share served and the mean wait."""
    totals = policy.hours
    means = totals.drop(columns="wait_minutes") / policy.day_count
    means.insert(2, "served_share", totals["served"] / totals["requests"])
    means.insert(3, "wait_mean", totals["wait_minutes"] / totals["served"])
    return means


def has_hours(results: Results) -> bool:
    """Whether the trials were stored with their hours, which format 1 does not require."""
    return not any(policy.hours.empty for policy in results.policies.values())


def worst_hour(policy: PolicyResults) -> WorstHour | None:
    """The hour in which the smallest share was served, or None if everyone was."""
    shares = by_hour(policy)["served_share"]
    short = shares[shares < 1]
    if short.empty:
        return None
    busy = short[policy.hours["requests"] >= LEAST_REQUESTS * len(policy.trials)]
    hour = int((short if busy.empty else busy).sort_values(kind="stable").index[0])
    return WorstHour(hour, float(shares[hour]), bool(shares[hour] > short.min()))


def reasons(policy: PolicyResults) -> dict[str, float]:
    """The unserved requests a day by reason, the most frequent first."""
    daily = by_hour(policy).filter(REASONS).sum().sort_values(ascending=False, kind="stable")
    return {str(reason): float(requests) for reason, requests in daily.items() if requests}


def summary(results: Results) -> dict[str, Any]:
    """For `summary.json`: each policy's worst hour, and its unserved requests a day by reason."""
    return {
        name: {
            "worst_hour": worst.hour if (worst := worst_hour(policy)) else None,
            "worst_hour_served_share": worst.served_share if worst else None,
            "unserved_by_reason": reasons(policy),
        }
        for name, policy in results.policies.items()
    }


def best_policy(results: Results) -> str:
    """The policy that serves the most requests. Of equals, it is the first."""
    return max(results.policies, key=lambda name: results.policies[name].served_share)


def served_count(results: Results, name: str) -> str:
    """How many a policy serves, in words such as "2,778 of 3,000 requests a day (92.6%)"."""
    requests, served, unserved = (
        amount(results.mean(name, column).mean) for column in ("requests", "served", "unserved")
    )
    served_share = results.policies[name].served_share
    if served_share == 1:
        return f"all {requests} requests a day"
    part = f"all but {unserved}" if served == requests else served
    return f"{part} of {requests} requests a day ({share(served_share)})"


def sentences(results: Results, name: str) -> list[str]:
    """The worst hour and the reasons for being unserved, under one policy."""
    policy = results.policies[name]
    if not has_hours(results) or not policy.hours["requests"].any():
        return []
    under = f" under {name}" if len(results.policies) > 1 else ""
    if not (worst := worst_hour(policy)):
        waits = by_hour(policy)["wait_mean"]
        return [
            f"Waits{under} are longest in the hour from {waits.idxmax():02}:00, at"
            f" {number(waits.max())} minutes on average."
        ]
    hour = f"hour with {LEAST_REQUESTS} requests or more" if worst.ignores_quiet_hours else "hour"
    unserved = amount(results.mean(name, "unserved").mean)
    causes = [f"{reason} ({amount(requests)})" for reason, requests in reasons(policy).items()]
    return [
        f"The worst {hour}{under} is the one from {worst.hour:02}:00, when"
        f" {share(worst.served_share)} are served.",
        f"The {unserved} unserved a day, by reason: {', '.join(causes)}.",
    ]


def served_section(results: Results) -> Section:
    """The numbers served, then the same by hour and by reason."""
    first, *others = tables(results)
    lead = "Counts are means per day."
    if not (charts := hour_charts(results)):
        return Section("served", "Who is served", lead, [first])
    lead += " A request belongs to the hour in which its rider is ready to leave."
    blocks: list[Block] = [first, *charts, *others, *_reason_charts(results)]
    return Section("served", "Who is served, and when", lead, blocks)


def tables(results: Results) -> list[Table]:
    """The numbers served, and the reasons if anyone was not."""
    if not (has_hours(results) and occurs(results, "unserved")):
        return [_served_table(results)]
    return [_served_table(results), _reasons_table(results)]


def hour_charts(results: Results) -> list[Lines]:
    """Charts by hour of the requests and the mean wait, and of the share served if any are not."""
    if not (has_hours(results) and occurs(results, "requests")):
        return []
    hours = {name: by_hour(policy) for name, policy in results.policies.items()}
    clock, colours = _clock(results), styles(results.settings.policies)

    def series(column: str, factor: float = 1) -> list[Series]:
        return [_line(name, colours[name], factor * table[column]) for name, table in hours.items()]

    demand = _bands(hours[results.baseline][["requests"]], {"requests": GREY}, clock)
    charts = [Lines("Requests", clock, _axis("requests in the hour", demand), demand, filled=True)]
    if occurs(results, "unserved"):
        shares = series("served_share", 100)
        lowest = min(np.nanmin(each.y) for each in shares)
        y = linear_axis("share of the hour's requests", min(lowest, 99), 100, "%")
        charts.insert(0, Lines("Served", clock, y, shares))
    if occurs(results, "wait_mean"):
        waits = series("wait_mean")
        charts.append(Lines("Mean wait", clock, _axis("minutes", waits), waits))
    return charts


def _served_table(results: Results) -> Table:
    rows = []
    for name, policy in results.policies.items():
        row = {"Policy": Cell(name)}
        for column in ("requests", "served", "unserved"):
            row[column.capitalize()] = Cell(amount(results.mean(name, column).mean))
        row["Share served"] = Cell(share(policy.served_share))
        if has_hours(results) and occurs(results, "unserved"):
            worst = worst_hour(policy)
            row["Worst hour"] = Cell(f"{worst.hour:02}:00" if worst else UNKNOWN)
            row["Served then"] = Cell(share(worst.served_share) if worst else UNKNOWN)
        if occurs(results, "booked"):
            booked, kept = (results.mean(name, each).mean for each in ("booked", "booked_served"))
            row["Bookings"] = Cell(amount(booked))
            row["Bookings accepted"] = Cell(amount(kept), f"({share(kept / booked)})")
        if occurs(results, "walk_metres_mean"):
            row["Mean walk"] = Cell(f"{number(results.mean(name, 'walk_metres_mean').mean)} m")
        rows.append(row)
    note = "A walk is that to the stop plus that from the stop, in straight lines."
    return Table.of("Requests a day", rows, note if "Mean walk" in rows[0] else "")


def _used_reasons(results: Results) -> list[str]:
    used = {reason for policy in results.policies.values() for reason in reasons(policy)}
    return [reason for reason in REASONS if reason in used]


def _reasons_table(results: Results) -> Table:
    used = _used_reasons(results)
    rows = [
        {"Policy": Cell(name)}
        | {reason.capitalize(): Cell(amount(reasons(policy).get(reason, 0))) for reason in used}
        for name, policy in results.policies.items()
    ]
    note = " ".join(f"{reason.capitalize()}: {MEANINGS[reason][1]}." for reason in used)
    return Table.of("Unserved a day, by reason", rows, note)


def _reason_charts(results: Results) -> list[Lines]:
    """For each policy that leaves anyone out, the unserved by hour, with the reasons stacked."""
    colours = {reason: MEANINGS[reason][0] for reason in _used_reasons(results)}
    clock = _clock(results)
    bands = {
        name: _bands(by_hour(policy)[list(colours)], colours, clock)
        for name, policy in results.policies.items()
        if policy.served_share < 1
    }
    y = _axis("unserved requests in the hour", [each[0] for each in bands.values()])
    return [
        Lines(f"Unserved under {name}", clock, y, areas, filled=True)
        for name, areas in bands.items()
    ]


def _clock(results: Results) -> Axis:
    hours = np.flatnonzero(results.policies[results.baseline].hours["requests"])
    return clock_axis(60.0 * hours[0], 60.0 * hours[-1] + 59)


def _line(name: str, style: Style, values: "pd.Series[float]") -> Series:
    """A line with a dot in the middle of each hour that has a value."""
    return Series(name, style, 60.0 * values.index.to_numpy() + 30, values.to_numpy(), dots=True)


def _bands(table: pd.DataFrame, colours: dict[str, str], clock: Axis) -> list[Series]:
    """The columns stacked, as areas that are level within each hour."""
    edges = 60.0 * np.column_stack([table.index, table.index + 1]).ravel()
    steps = table.loc[table.index.repeat(2)].set_axis(edges.clip(clock.low, clock.high))
    return stacked(steps, colours)


def _axis(label: str, series: list[Series]) -> Axis:
    return linear_axis(label, 0, max((np.nan_to_num(each.y).max() for each in series), default=0))
