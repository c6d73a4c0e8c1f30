"""Shared rides: what sharing costs riders, and how full the vehicles are through the day."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from carsim.report.blocks import Cell, Lines, Section, Table, estimate_cell, number, share_cell
from carsim.report.measures import has_shifts
from carsim.report.service import EMPTY_COLOUR, day_charts
from carsim.report.units import UNITS
from carsim.study.results import Results

# Fuller vehicles share one band, since more shades cannot be told apart.
MAX_BAND = 6


def sharing_section(results: Results) -> Section:
    """The table, and each policy's occupancy."""
    listed = results.settings.scenario["fleet"].get("vehicles")
    seats = f"{'up to ' if listed else ''}{results.settings.seats} seats"
    return Section(
        "sharing",
        "Shared rides",
        f"Each vehicle has {seats}. The bands count the vehicles by the riders on board, as means"
        " over all simulated days." + " Those off shift count as empty." * has_shifts(results),
        [sharing_table(results), *occupancy_charts(results)],
    )


def sharing_table(results: Results) -> Table:
    """The delay, the sharing and the driving under each policy."""
    rows, units = [], UNITS[results.settings.units]
    for name, policy in results.policies.items():
        miles = sum(results.mean(name, each).mean for each in ("empty_miles", "occupied_miles"))
        rows.append(
            {
                "Policy": Cell(name),
                "Mean delay": estimate_cell(results.mean(name, "delay_mean")),
                "Rides shared": share_cell(results.mean(name, "shared_share")),
                "Riders on board": Cell(number(_riders_on_board(policy.occupancy))),
                f"Driven a day, {units.name}": Cell(number(units.of(miles))),
            }
        )
    return Table.of(
        "Sharing",
        rows,
        "A delay is the wait plus the ride, minus the direct ride, in minutes. Riders on board is"
        " the mean over the time in which a vehicle carries anyone.",
    )


def occupancy_charts(results: Results) -> list[Lines]:
    """For each policy, the vehicles by the riders on board, by time of day."""
    seats = results.settings.seats
    fullest = min(seats, MAX_BAND)
    labels = ["empty", "1 rider", *(f"{riders} riders" for riders in range(2, fullest + 1))]
    labels[-1] += " or more" if seats > fullest else ""
    shades = map(to_hex, colormaps["viridis_r"](np.linspace(0.08, 0.95, fullest)))
    colours = dict(zip(labels, [EMPTY_COLOUR, *shades], strict=True))
    bands = [labels[min(riders, fullest)] for riders in range(seats + 1)]
    tables = {
        name: policy.occupancy.T.groupby(bands).sum().T for name, policy in results.policies.items()
    }
    used = [label for label in labels if any(table[label].any() for table in tables.values())]
    return day_charts(results, tables, {label: colours[label] for label in reversed(used)})


def _riders_on_board(occupancy: pd.DataFrame) -> float:
    time = occupancy.to_numpy().sum(axis=0)[1:]
    return float(np.average(np.arange(1, len(time) + 1), weights=time)) if time.any() else np.nan
