"""How long riders wait, and what the fleet does through the day."""

import math

import numpy as np
import pandas as pd

from carsim.report.assumptions import is_electric
from carsim.report.blocks import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    Axis,
    Cell,
    Lines,
    Section,
    Series,
    Style,
    Table,
    clock_axis,
    count,
    linear_axis,
    number,
    share,
    stacked,
    styles,
)
from carsim.report.measures import occurs, promised_wait
from carsim.study.results import PolicyResults, Results

# From the bottom of the stack to its top.
STATE_COLOURS = {
    "carrying": BLUE,
    "fetching": ORANGE,
    "rebalancing": GREEN,
    "refuelling": PURPLE,
    "idle": GREY,
    "off shift": SKY,
}
EMPTY_COLOUR = GREY + "55"
PALE_COLOURS = {"idle": EMPTY_COLOUR, "off shift": SKY + "40"}
PERCENTILES = {"Median": 50, "90th": 90, "95th": 95, "99th": 99, "Longest": 100}
MAX_POINTS = 300
RAREST_SHARE = 1e-5


def waits_section(results: Results) -> Section:
    """The distribution of the waits and its percentiles, and its tail if no promise cuts it."""
    served = {name: policy for name, policy in results.policies.items() if len(policy.waits)}
    colours = styles(results.settings.policies)
    table = Table(
        "Percentiles of the wait, in minutes",
        ["Policy", *PERCENTILES, "Served"],
        [
            [
                Cell(name),
                *(Cell(number(policy.wait_percentile(each))) for each in PERCENTILES.values()),
                Cell(share(policy.served_share)),
            ]
            for name, policy in results.policies.items()
        ],
    )
    is_later = occurs(results, "booked") or occurs(results, "walk_metres_mean")
    start = "the time when the rider is ready" if is_later else "the request"
    lead = f"A wait runs from {start} to the pickup, and only served riders have one."
    charts = [_bulk(served, colours)] if served else []
    if (promise := promised_wait(results.settings)) < math.inf:
        lead += f" None is longer than the promised {count(promise, 'minute')}."
    elif served:
        lead += " Long waits are rare, so the second chart shows them on a logarithmic scale."
        charts.append(_tail(served, colours))
    return Section("waits", "How long riders wait", lead, [*charts, table])


def fleet_section(results: Results) -> Section:
    """For each policy, the vehicles in each state by time of day."""
    labels = used_states(results)
    tables = {name: each.states.rename(columns=labels) for name, each in results.policies.items()}
    colours = {label: STATE_COLOURS[state] for state, label in labels.items()}
    colours |= {state: colour for state, colour in PALE_COLOURS.items() if state in colours}
    lead = (
        "Means over all simulated days. Where the idle band narrows, vehicles are scarce and"
        " waits grow."
    )
    if "charging" in colours:
        lead += " Charging includes the drive to a station and the queue there."
    if not results.settings.network:
        lead += (
            " The idle band never quite closes, because a vehicle stands idle from a drop-off to"
            " the end of that step."
        )
    title = "What the fleet does through the day"
    return Section("fleet", title, lead, day_charts(results, tables, colours))


def day_charts(
    results: Results, tables: dict[str, pd.DataFrame], colours: dict[str, str]
) -> list[Lines]:
    """Each policy's vehicles by minute, with the columns named in `colours` stacked upwards."""
    hours = clock_axis(*_busy_span([policy.states for policy in results.policies.values()]))
    vehicles = linear_axis("vehicles", 0, max(policy.fleet for policy in results.policies.values()))
    charts = []
    for name, policy in results.policies.items():
        bands = tables[name].loc[hours.low : hours.high].reindex(columns=list(colours)).fillna(0)
        stride = math.ceil(len(bands) / MAX_POINTS)
        means = bands.groupby(np.arange(len(bands)) // stride).mean()
        areas = stacked(means.set_axis(bands.index[::stride]), colours)
        title = f"{name}, {count(policy.fleet, 'vehicle')}"
        charts.append(Lines(title, hours, vehicles, areas, filled=True))
    return charts


def used_states(results: Results) -> dict[str, str]:
    """The states that occur in this study, each with the word that readers see for it."""
    tables = [policy.states for policy in results.policies.values()]
    labels = {"refuelling": "charging"} if is_electric(results.settings) else {}
    return {
        state: labels.get(state, state)
        for state in STATE_COLOURS
        if any(state in table and table[state].any() for table in tables)
    }


def _share_over(policy: PolicyResults, minutes: np.ndarray) -> np.ndarray:
    within = np.r_[0, policy.waits.to_numpy().cumsum()]
    positions = np.searchsorted(policy.waits.index.to_numpy(), (minutes * 60).round(6), "right")
    return np.asarray(1 - within[positions] / within[-1])


def _bulk(policies: dict[str, PolicyResults], colours: dict[str, Style]) -> Lines:
    x = linear_axis("wait in minutes", 0, max(p.wait_percentile(98) for p in policies.values()))
    minutes = np.linspace(0, x.high, MAX_POINTS)
    return Lines(
        "Riders picked up",
        x,
        linear_axis("share picked up within this time", 0, 100, "%"),
        [
            Series(name, colours[name], minutes, 100 * (1 - _share_over(policy, minutes)))
            for name, policy in policies.items()
        ],
    )


def _tail(policies: dict[str, PolicyResults], colours: dict[str, Style]) -> Lines:
    x = linear_axis("wait in minutes", 0, max(p.wait_percentile(100) for p in policies.values()))
    minutes = np.linspace(0, x.high, MAX_POINTS)
    rarest = max(1 / max(policy.waits.sum() for policy in policies.values()), RAREST_SHARE)
    decades = max(math.ceil(-math.log10(rarest)), 1)
    ticks = {10.0**-power: f"{100 / 10**power:g}%" for power in range(decades + 1)}
    y = Axis("share who wait longer than this", min(ticks), 1, ticks, log=True)
    series = []
    for name, policy in policies.items():
        over = _share_over(policy, minutes)
        series.append(Series(name, colours[name], minutes, np.where(over >= y.low, over, np.nan)))
    return Lines("The longest waits", x, y, series)


def _busy_span(tables: list[pd.DataFrame]) -> tuple[float, float]:
    """The first and last minute of the day at which a vehicle works for a rider or refuels."""
    work = sum(table[["carrying", "fetching", "refuelling"]].sum(axis=1) for table in tables)
    assert isinstance(work, pd.Series)
    minutes = work.index[work >= work.max() / 200]
    return float(minutes[0]), float(minutes[-1])
