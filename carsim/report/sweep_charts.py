"""How a sweep's settings are spread over charts: one along the axis, one over the lines."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from carsim.report.blocks import Axis, Lines, Series, count, linear_axis, styles
from carsim.report.entries import SERVED, shown_measures
from carsim.report.units import UNITS
from carsim.study.entries import Entry
from carsim.study.variation import Setting

_CHARTED = (SERVED, "cost_per_day", "cost_per_ride", "wait_mean", "driven_miles")
_NOUNS = {"fleet": "vehicle", "seats": "seat"}
_NAMES_AND_UNITS = {
    "max_wait": ("longest wait", "min"),
    "max_delay": ("longest delay", "min"),
    "max_ride": ("longest ride", "min"),
    "max_walk": ("longest walk", "m"),
    "boarding_seconds": ("boarding", "s"),
    "refuel_minutes": ("refuelling", "min"),
    "battery_kwh": ("battery", "kWh"),
    "kwh_per_100km": ("consumption", "kWh in 100 km"),
    "charger_kw": ("chargers", "kW"),
    "range_miles": ("range", "miles"),
    "cell_miles": ("cells", "miles"),
    "speed": ("speed", "mph"),
}


def values_of(entry: Entry) -> Setting:
    """What sets an entry apart: its fleet and seats, what else the sweep set, and its policy."""
    size: Setting = {"fleet": entry.fleet, "seats": entry.settings.seats}
    return size | entry.member.setting | size | {"policy": entry.policy}


def describe(entry: Entry, keys: Sequence[str]) -> str:
    """Some of an entry's settings in words, such as "80 vehicles, 6 seats, scram"."""
    values, words = values_of(entry), []
    for key in keys:
        name, unit, factor = _quantity(entry, key)
        value = values[key]
        if key in _NOUNS:
            words.append(count(int(value), _NOUNS[key]))
        elif isinstance(value, str | bool):
            words.append(f"{value}" if key == "policy" else f"{name} {value}")
        elif value == np.inf:
            words.append(f"unlimited {name}")
        else:
            shown = value if factor == 1 else round(value * factor, 2)
            words.append(f"{name} {shown:,.10g} {unit}".strip())
    return ", ".join(words)


class Layout(NamedTuple):
    """The part that each varied setting plays.

    Attributes:
        varied: The settings that tell the entries apart.
        across: The one along the x axis: the first whose values are numbers, if there is any.
        line_keys: The one that tells the lines of a chart apart, if another is varied.
        group_keys: The rest. Each combination of their values has its own charts.
    """

    varied: list[str]
    across: str | None
    line_keys: list[str]
    group_keys: list[str]

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> Self:
        rows = [values_of(entry) for entry in entries]
        values = {key: {row[key] for row in rows} for key in rows[0]}
        varied = [key for key in values if len(values[key]) > 1] or ["fleet"]
        across = next((key for key in varied if all(map(_is_number, values[key]))), None)
        others = [key for key in varied if key != across]
        return cls(varied, across, others[:1], others[1:])

    def groups(self, entries: Sequence[Entry]) -> dict[str, list[Entry]]:
        """The entries that share charts, under the words for what they have in common."""
        return _grouped(entries, self.group_keys)

    def charts(self, group: Sequence[Entry], entries: Sequence[Entry]) -> dict[str, Lines]:
        """A group's charts by measure, and as "value" its service against its cost.

        The axes cover all the entries, so that the charts of two groups can be compared.
        """
        if not (across := self.across):
            return {}
        measures = shown_measures(entries)
        name, unit, factor = _quantity(entries[0], across)
        lines = _grouped(sorted(group, key=lambda each: values_of(each)[across]), self.line_keys)
        labels = {across: f"{name} ({unit})" if unit else name}
        labels |= {column: measure.unit for column, measure in measures.items()}

        def values(some: Sequence[Entry], key: str) -> NDArray[np.float64]:
            if key == across:
                return factor * np.array([values_of(entry)[key] for entry in some], np.float64)
            return np.array([entry.mean(key).mean * measures[key].factor for entry in some])

        def chart(title: str, x: str, y: str, x_label: str) -> Lines:
            series = [
                Series(label or line[0].policy, style, values(line, x), values(line, y), dots=True)
                for (label, line), style in zip(
                    lines.items(), styles([*lines]).values(), strict=True
                )
            ]
            y_axis = _axis(labels[y], values(entries, y), from_zero=y != SERVED)
            return Lines(title, _axis(x_label, values(entries, x)), y_axis, series)

        charts = {
            column: chart(measures[column].label, across, column, labels[across])
            for column in _CHARTED
            if column in measures
        }
        if "cost_per_day" in measures:
            cost = f"cost of a day ({labels['cost_per_day']})"
            value = chart("Served against cost", "cost_per_day", SERVED, cost)
            first_two = {column: charts[column] for column in _CHARTED[:2]}
            charts = first_two | {"value": value} | charts
        return charts


def _quantity(entry: Entry, key: str) -> tuple[str, str, float]:
    """A setting's name, the unit in which it is shown, and the factor that converts it to that."""
    units = UNITS[entry.settings.units]
    name, unit = _NAMES_AND_UNITS.get(key, (f"{_NOUNS[key]}s" if key in _NOUNS else key, ""))
    shown = {"miles": units.name, "mph": units.speed}
    return name, shown.get(unit, unit), units.per_mile if unit in shown else 1


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and np.isfinite(value)


def _grouped(entries: Sequence[Entry], keys: Sequence[str]) -> dict[str, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[describe(entry, keys)].append(entry)
    return dict(groups)


def _axis(label: str, values: NDArray[np.float64], from_zero: bool = False) -> Axis:
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = float(finite.min()), float(finite.max())
    # If all values are equal, the axis ends at them, so that it never goes beyond 100%.
    return linear_axis(label, 0 if from_zero else low if low < high else max(high - 1, 0), high)
