"""An electric fleet's energy, its queues, and the use of each charging station."""

import pandas as pd

from carsim.report.blocks import Cell, Section, Table, amount, estimate_cell, number, share
from carsim.report.units import UNITS
from carsim.study.results import PolicyResults, Results

MAX_LISTED_STATIONS = 25


def energy_section(results: Results) -> Section:
    """The whole fleet's charging, then each policy's stations."""
    stations = [_stations_table(results, name) for name in results.policies]
    lead = (
        "A queue runs from reaching a station to getting a plug. The plugs' use is the share of"
        " the whole day in which they charge a vehicle."
    )
    return Section("energy", "Energy and charging", lead, [energy_table(results), *stations])


def energy_table(results: Results) -> Table:
    """The energy, the queues, the plugs' use and the driving to chargers, under each policy."""
    units = UNITS[results.settings.units]
    rows = [
        {
            "Policy": Cell(name),
            "kWh used": estimate_cell(results.mean(name, "energy_kwh")),
            "kWh charged": estimate_cell(results.mean(name, "charged_kwh")),
            "Charges": estimate_cell(results.mean(name, "charges")),
            "Mean queue": estimate_cell(results.mean(name, "queue_minutes_mean")),
            "Longest queue": Cell(number(policy.stations["queue_minutes_max"].max())),
            "Plugs' use": Cell(share(results.mean(name, "plug_use").mean)),
            f"To chargers, {units.name}": estimate_cell(
                results.mean(name, "charger_miles").times(units.per_mile)
            ),
        }
        for name, policy in results.policies.items()
    ]
    note = "Queues are in minutes. Batteries start full, so less may be charged than is used."
    return Table.of("Energy a day", rows, note)


def by_station(policy: PolicyResults) -> pd.DataFrame:
    """The rows of `stations.csv`: charges and energy as means per day, and queues over all."""
    queued = policy.stations["queue_minutes_mean"] * policy.stations["charges"]
    groups = policy.stations.assign(queued=queued).groupby("station", sort=False)
    totals = groups[["charges", "charged_kwh", "queued"]].sum()
    return (
        groups[["plugs", "kw"]]
        .first()
        .assign(
            charges=totals["charges"] / policy.day_count,
            charged_kwh=totals["charged_kwh"] / policy.day_count,
            queue_minutes_mean=totals["queued"] / totals["charges"],
            queue_minutes_max=groups["queue_minutes_max"].max(),
            plug_use=groups["plug_use"].mean(),
        )
    )


def _stations_table(results: Results, name: str) -> Table:
    stations = by_station(results.policies[name])
    busiest = stations.nlargest(MAX_LISTED_STATIONS, "plug_use")
    rows = [
        {
            "Station": Cell(str(station)),
            "Plugs": Cell(f"{row['plugs']:,.0f}"),
            "kW": Cell(f"{row['kw']:,g}"),
            "Charges a day": Cell(amount(row["charges"])),
            "kWh a day": Cell(number(row["charged_kwh"])),
            "Mean queue": Cell(number(row["queue_minutes_mean"])),
            "Longest queue": Cell(number(row["queue_minutes_max"])),
            "Plugs' use": Cell(share(row["plug_use"])),
        }
        for station, row in busiest.iterrows()
    ]
    note = f"These are the busiest {len(busiest)} of {len(stations):,}; stations.csv has them all."
    return Table.of(f"Stations under {name}", rows, note if len(busiest) < len(stations) else "")
