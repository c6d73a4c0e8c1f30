"""How the rows of a sweep or of a comparison are shown."""

from collections.abc import Sequence
from typing import Any

from carsim.report.blocks import Cell, share
from carsim.report.measures import Measure, measures_of
from carsim.report.units import UNITS
from carsim.study.entries import Entry

SERVED = "served_share"
_SHOWN = (
    SERVED,
    "wait_mean",
    "wait_p95",
    "delay_mean",
    "driven_miles",
    "empty_miles",
    "cost_per_day",
    "cost_per_ride",
)


def shown_measures(entries: Sequence[Entry]) -> dict[str, Measure]:
    """The measures that any of the entries has, in the units of the first."""
    first = entries[0].settings
    priced = next((entry.settings for entry in entries if entry.settings.costs), first)
    units = UNITS[first.units]
    measures = measures_of(first.model_copy(update={"costs": priced.costs})) | {
        SERVED: Measure("Served", "% of requests", 100),
        "driven_miles": Measure(f"All {units.name}", f"{units.name} a day", units.per_mile),
    }
    # Where no ride is shared, the delay says no more than the wait.
    is_shared = any(entry.settings.seats > 1 for entry in entries)
    return {
        column: measures[column]
        for column in _SHOWN
        if any(column in entry.trials for entry in entries)
        and (is_shared or column != "delay_mean")
    }


def measure_cell(entry: Entry, column: str, measure: Measure) -> Cell:
    """A mean with its interval. The share served reads 100% only if it is exactly that."""
    value = entry.mean(column)
    if column != SERVED:
        return measure.cell(value)
    points = round(100 * value.ci95, 1)
    return Cell(share(value.mean), f"±{points:,.1f}" if points > 0 else "")


def units_note(entries: Sequence[Entry]) -> str:
    """The note under a table of `shown_measures`."""
    currency = next((each.settings.costs.currency for each in entries if each.settings.costs), "")
    return (
        "Times are in minutes, and distances are per day."
        + (f" Costs are in {currency}." if currency else "")
        + (" ± gives a 95% interval." if any(len(entry.trials) > 1 for entry in entries) else "")
    )


def data_columns(entry: Entry) -> dict[str, Any]:
    """The columns that `sweep.csv` and `compare.csv` have in common."""
    columns: dict[str, Any] = {"policy": entry.policy, "trials": len(entry.trials)}
    for name in entry.trials.columns:
        columns[name], columns[f"{name}_ci95"] = entry.mean(name)
    columns["worst_hour"], columns["worst_hour_served_share"] = entry.worst_hour or (None, None)
    return columns
