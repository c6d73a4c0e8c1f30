"""The tables of the stops that were made and of the charging stations."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.model.indices import NONE
from carsim.model.service import listed_vehicles, station_ids
from carsim.model.stops import HALT, KINDS, SHIFT_END, START, Visits
from carsim.results.metrics import Metrics


def stops_table(metrics: Metrics) -> pd.DataFrame:
    visits, space, fleet = metrics.kept_visits(), metrics.space, metrics.fleet
    visits = _with_shift_starts(visits[visits["kind"] != HALT])
    places, riders = visits["place"].copy(), visits["trip"].copy()
    x, y = space.cells(places).T.astype(np.int64)
    table = {
        "vehicle": visits["vehicle"],
        "kind": names_of(visits["kind"], KINDS),
        "rider": pd.arrays.IntegerArray(riders, riders == NONE),
        "node": space.describe(places, places).get("origin_node", y * space.city.width + x),
        **{name: visits[name] * space.city.step_minutes for name in ("arrive", "start", "leave")},
        "riders": visits["load"],
        "x": x,
        "y": y,
        "miles": visits["odometer"] * space.miles_per_length,
    }
    if any(vehicle.id is not None for vehicle in fleet.vehicles):
        ids = id_column([vehicle.id for vehicle in listed_vehicles(fleet)])
        table["vehicle_id"] = ids.take(visits["vehicle"].astype(np.int64))
    if metrics.kwh_per_length:
        stations = visits["station"].astype(np.int64)
        table["station"] = id_column(station_ids(fleet)).take(stations, allow_fill=True)
        table["battery_kwh"] = (visits["fuel"] * metrics.kwh_per_length).clip(max=fleet.battery_kwh)
        table["charged_kwh"] = visits["charged"] * metrics.kwh_per_length
    return pd.DataFrame(table)


def _with_shift_starts(visits: Visits) -> Visits:
    """A stay in the depot is the end of one shift and, unless it is the last, the next's start."""
    is_last = np.diff(visits["vehicle"], append=NONE) != 0
    copies = 1 + ((visits["kind"] == SHIFT_END) & ~is_last)
    visits, starts = visits.repeat(copies), (copies.cumsum() - 1)[copies > 1]
    visits["kind"][starts] = START
    visits["arrive"][starts] = visits["start"][starts] = visits["leave"][starts]
    ends = visits["kind"] == SHIFT_END
    visits["leave"][ends] = visits["start"][ends]
    return visits


def stations_table(metrics: Metrics) -> pd.DataFrame:
    stations, city, fleet = metrics.stations, metrics.space.city, metrics.fleet
    plug_steps = stations["plugs"] * city.steps_per_day * max(1, len(metrics.rows))
    charges = np.where(stations["charges"], stations["charges"], np.nan)
    return pd.DataFrame(
        {
            "station": id_column(station_ids(fleet)),
            "plugs": stations["plugs"],
            "kw": np.array([charger.kw for charger in fleet.chargers], np.float64),
            "charges": stations["charges"],
            "charged_kwh": stations["charged_length"] * metrics.kwh_per_length,
            "queue_minutes_mean": stations["queue_steps"] * city.step_minutes / charges,
            "queue_minutes_max": stations["longest_queue_steps"] * city.step_minutes,
            "plug_use": stations["plugged_steps"] / plug_steps,
        }
    )


def names_of(codes: NDArray[np.integer], names: tuple[str, ...]) -> Any:
    """The name of each code as text, and a missing value for NONE."""
    return pd.array(list(names), "string").take(codes.astype(np.int64), allow_fill=True)


def id_column(ids: list[Any]) -> Any:
    """Whole numbers if all the ids are such, and otherwise text."""
    are_numbers = all(isinstance(name, int | None) for name in ids)
    return pd.array(ids, "Int64" if are_numbers else "string")
