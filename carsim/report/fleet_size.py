"""The smallest fleets, and the curves that they were read from."""

import numpy as np

from carsim.report.blocks import (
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
from carsim.study.plan import Target
from carsim.study.sizing import Point, Sizing


def size_section(sizings: dict[str, Sizing], target: Target) -> Section:
    """The answer and the curves."""
    return Section(
        "size",
        "How many vehicles",
        "Each fleet is judged on all its trials together. The answer meets the target and one"
        " vehicle fewer does not; chance moves it a little from seed to seed.",
        [size_table(sizings, target), *curves(sizings, target)],
    )


def size_table(sizings: dict[str, Sizing], target: Target) -> Table:
    """Each policy's fleet, with the service that it gives."""
    rows = []
    for policy, sizing in sizings.items():
        point = sizing.chosen
        fleet = f"{point.fleet:,}" if point.meets_target else f"over {point.fleet:,}"
        cells = [share(point.served_share), number(point.wait_minutes), number(point.empty_miles)]
        rows.append([Cell(text) for text in (policy, fleet, *cells)])
    header = ["Policy", "Vehicles", "Served", f"Wait of {target.percentile:g}%", "Empty miles"]
    note = "The wait in minutes that this share of served users is within; empty miles a day."
    return Table(f"Smallest fleet to {_goal(target)}", header, rows, note)


def curves(sizings: dict[str, Sizing], target: Target) -> list[Lines]:
    """The wait and the share served against the fleet, around the answers."""
    waits = f"minutes, for {target.percentile:g}% of served users"
    return [
        _curve(sizings, "Wait", waits, "wait_minutes", 1, target.wait_minutes),
        _curve(sizings, "Served", "% of requests", "served_share", 100, target.served_share),
    ]


def finding(sizings: dict[str, Sizing], target: Target) -> str:
    """The policy that needs fewest vehicles, against the one that needs most."""
    ranked = sorted(sizings, key=lambda name: (not sizings[name].fleet, sizings[name].chosen.fleet))
    best, worst = ranked[0], ranked[-1]
    fewest, most = sizings[best].fleet, sizings[worst].fleet
    if fewest is None:
        return (
            f"No fleet of up to {count(target.max_fleet, 'vehicle')} can {_goal(target)}:"
            " ease the target or raise --max-fleet."
        )
    if most == fewest:
        who = best if best == worst else "every policy"
        return f"To {_goal(target)}, {who} needs {count(fewest, 'vehicle')}."
    other = f"over {target.max_fleet:,}" if most is None else f"{most:,}"
    return f"To {_goal(target)}, {best} needs {count(fewest, 'vehicle')} and {worst} {other}."


def _goal(target: Target) -> str:
    return (
        f"serve {100 * target.served_share:g}% of requests and pick up {target.percentile:g}% of"
        f" those within {target.wait_minutes:g} min"
    )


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
