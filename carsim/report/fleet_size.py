"""The smallest fleets, and the curves that they were read from."""

import math

import numpy as np

from carsim.report.blocks import (
    GREY,
    UNKNOWN,
    Bar,
    Bars,
    Cell,
    Lines,
    Section,
    Series,
    Table,
    count,
    linear_axis,
    number,
    share,
    styles,
)
from carsim.report.measures import COSTS, mean_text, measures_of, promised_wait
from carsim.study.plan import ForesightFleet, Target
from carsim.study.results import Results
from carsim.study.sizing import Point, Sizing
from carsim.study.statistics import Estimate

FORESIGHT = "with foresight"


def size_section(results: Results, sizings: dict[str, Sizing], target: Target) -> Section:
    """The answer and the curves."""
    foresight = results.folder.manifest.foresight
    return Section(
        "size",
        "How many vehicles",
        "Each fleet is judged on all its trials together. The answer meets the target and one"
        " vehicle fewer does not; chance moves it a little from seed to seed.",
        [
            size_table(results, sizings, target),
            *([foresight_bars(sizings, foresight)] if foresight else []),
            *curves(results, sizings, target),
        ],
    )


def size_table(results: Results, sizings: dict[str, Sizing], target: Target) -> Table:
    """Each policy's fleet, with the service that it gives and what it costs."""
    settings, foresight = results.settings, results.folder.manifest.foresight
    columns = ["empty_miles", *(COSTS if settings.costs else ())]
    rows = []
    for policy, sizing in sizings.items():
        point = sizing.chosen
        ratio = f"({point.fleet / foresight.fleet:.2f}×)" if foresight and sizing.fleet else ""
        cells = [share(point.served_share), number(point.wait_minutes)]
        cells += [mean_text(results, policy, column) for column in columns]
        rows.append([Cell(policy), Cell(_fleet_text(sizing), ratio), *map(Cell, cells)])
    labels = [measures_of(settings)[column].label for column in columns]
    header = ["Policy", "Vehicles", "Served", _wait_label(target), *labels]
    note = f"The wait is in minutes, and the empty {settings.units} are those of a day."
    if settings.costs and settings.costs.currency:
        note += f" Costs are in {settings.costs.currency}."
    if foresight:
        texts = FORESIGHT, _foresight_text(foresight), share(1), "0", *[UNKNOWN] * len(columns)
        rows.append([Cell(text, tone="aside") for text in texts])
        note += (
            " In brackets, each fleet as a multiple of that with foresight. It can be below 1,"
            " since a policy's riders may wait, go unserved or share."
        )
    return Table(f"Smallest fleet to {_goal(target)}", header, rows, note)


def foresight_bars(sizings: dict[str, Sizing], foresight: ForesightFleet) -> Bars:
    """Each policy's fleet beside the least that serves everyone at once."""
    bars = [
        Bar(name, style.colour, Estimate(point.fleet, math.nan), _fleet_text(sizings[name]))
        for name, style in styles(list(sizings)).items()
        for point in [sizings[name].chosen]
    ]
    bars.append(
        Bar(FORESIGHT, GREY, Estimate(foresight.fleet, math.nan), _foresight_text(foresight))
    )
    return Bars("The fleet needed, and the fleet with foresight", "vehicles", bars)


def curves(results: Results, sizings: dict[str, Sizing], target: Target) -> list[Lines]:
    """The share served and the wait against the fleet, around the answers.

    The wait is left out where a promise meets its target with any fleet.
    """
    served = _curve(sizings, "Served", "% of requests", "served_share", 100, target.served_share)
    if promised_wait(results.settings) <= target.wait_minutes:
        return [served]
    label = _wait_label(target)
    return [served, _curve(sizings, label, "minutes", "wait_minutes", 1, target.wait_minutes)]


def ranked(sizings: dict[str, Sizing]) -> list[str]:
    """The policies, from the one that needs the fewest vehicles."""
    return sorted(sizings, key=lambda name: (not sizings[name].fleet, sizings[name].chosen.fleet))


def finding(sizings: dict[str, Sizing], target: Target) -> str:
    """The policy that needs fewest vehicles, against the one that needs most."""
    order = ranked(sizings)
    best, worst = order[0], order[-1]
    fewest, most = sizings[best].fleet, sizings[worst].fleet
    if fewest is None:
        return sizings[best].obstacle or (
            f"No fleet of up to {count(target.max_fleet, 'vehicle')} can {_goal(target)}:"
            " ease the target or raise --max-fleet."
        )
    if most == fewest:
        who = best if best == worst else "every policy"
        return f"To {_goal(target)}, {who} needs {count(fewest, 'vehicle')}."
    other = f"over {target.max_fleet:,}" if most is None else f"{most:,}"
    return f"To {_goal(target)}, {best} needs {count(fewest, 'vehicle')} and {worst} {other}."


def _fleet_text(sizing: Sizing) -> str:
    if sizing.obstacle:
        return f"none ({sizing.chosen.fleet:,} tried)"
    return f"{sizing.fleet:,}" if sizing.fleet else f"over {sizing.chosen.fleet:,}"


def _foresight_text(foresight: ForesightFleet) -> str:
    return f"{'' if foresight.exact else 'at most '}{foresight.fleet:,}"


def _goal(target: Target) -> str:
    served, picked_up = (
        "all" if percent == 100 else f"{percent:.10g}% of"
        for percent in (100 * target.served_share, target.percentile)
    )
    return (
        f"serve {served} requests and pick up {picked_up} those within {target.wait_minutes:g} min"
    )


def _wait_label(target: Target) -> str:
    is_longest = target.percentile == 100
    return "Longest wait" if is_longest else f"{target.percentile:g}% picked up within"


def _curve(
    sizings: dict[str, Sizing], title: str, unit: str, field: str, factor: float, goal: float
) -> Lines:
    answers = [sizing.chosen.fleet for sizing in sizings.values()]

    def place(point: Point) -> tuple[float, float]:
        return point.fleet, factor * getattr(point, field)

    series = []
    for (policy, sizing), style in zip(
        sizings.items(), styles(list(sizings)).values(), strict=True
    ):
        near = [p for p in sizing.curve if min(answers) / 2 <= p.fleet <= 2 * max(answers)]
        x, y = np.array([place(point) for point in near]).T
        series.append(Series(policy, style, x, y, place(sizing.chosen) if sizing.fleet else None))
    fleets = np.concatenate([each.x for each in series])
    values = np.concatenate([*(each.y for each in series), [factor * goal]])
    low, high = np.nanmin(values), np.nanmax(values)
    return Lines(
        title,
        linear_axis("vehicles", fleets.min(), fleets.max()),
        linear_axis(unit, min(low, high - 1) if factor > 1 else 0, high),
        series,
        target=factor * goal,
    )
