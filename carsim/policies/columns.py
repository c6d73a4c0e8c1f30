"""The riders and the vehicles as read-only columns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError, unknown_choice
from carsim.model.fleet import IDLE, STATES
from carsim.model.service import station_ids
from carsim.model.trips import RIDING, STATUSES, asked_steps, ready_steps
from carsim.plans.plugs import Plugs
from carsim.plans.run_state import RunState
from carsim.policies.naming import place_names

Reader = Callable[[RunState, Any], Any]
"""Makes a column from some records of a run."""

_RIDER_COLUMNS: dict[str, Reader] = {
    "origin": lambda run, trips: place_names(run, trips["origin"].copy()),
    "destination": lambda run, trips: place_names(run, trips["destination"].copy()),
    "passengers": lambda run, trips: trips["passengers"].astype(np.int64),
    "minute": lambda run, trips: asked_steps(trips) * run.step_minutes,
    "earliest_pickup": lambda run, trips: ready_steps(trips) * run.step_minutes,
    "booked": lambda run, trips: trips["booked"].copy(),
    "latest_pickup": lambda run, trips: trips["latest_pickup"] * run.step_minutes,
    "latest_dropoff": lambda run, trips: trips["latest_dropoff"] * run.step_minutes,
    "vehicle": lambda run, trips: trips["vehicle"].astype(np.int64),
    "aboard": lambda run, trips: trips["status"] == RIDING,
    "status": lambda run, trips: np.array(STATUSES)[trips["status"]],
}
_VEHICLE_COLUMNS: dict[str, Reader] = {
    "place": lambda run, fleet: place_names(run, fleet["place"].copy()),
    "load": lambda run, fleet: fleet["load"].astype(np.int64),
    "seats": lambda run, fleet: fleet["seats"].astype(np.int64),
    "idle": lambda run, fleet: fleet["state"] == IDLE,
    "state": lambda run, fleet: np.array(STATES)[fleet["state"]],
    "fuel_miles": lambda run, fleet: (
        (fleet["dry_at"] - fleet["odometer"]) * run.space.miles_per_length
    ),
    "battery_kwh": lambda run, fleet: (
        (fleet["dry_at"] - fleet["odometer"]) * (run.fleet.rules.kwh_per_length or np.nan)
    ),
    "shift_end": lambda run, fleet: fleet["shift_end"] * run.step_minutes,
}
_STATION_COLUMNS: dict[str, Reader] = {
    "id": lambda run, _: np.array(station_ids(run.settings), object),
    "place": lambda run, stations: place_names(run, stations["place"].copy()),
    "plugs": lambda run, stations: stations["plugs"].copy(),
    "kw": lambda run, _: np.array([charger.kw for charger in run.settings.chargers]),
    "free_at": lambda run, _: _next_free_plugs(run) * run.step_minutes,
}


def _next_free_plugs(run: RunState) -> NDArray[np.float64]:
    plugs, stations = Plugs(run.fleet), range(len(run.fleet.stations))
    return np.array([plugs.first_free(each, run.fleet.now, 1.0) for each in stations], np.float64)


class _Table:
    """Columns by attribute or by key, each made when it is first read."""

    _readers: dict[str, Reader]

    def __init__(self, run: RunState) -> None:
        self._run = run

    def __getattr__(self, name: str) -> Any:
        if name not in self._readers:
            raise AttributeError(unknown_choice("column", name, self._readers))
        column = vars(self)[name] = self._column(self._readers[name])
        return column

    def __getitem__(self, name: str) -> Any:
        if name not in self._readers:
            raise KeyError(unknown_choice("column", str(name), self._readers))
        return getattr(self, name)

    def __dir__(self) -> list[str]:
        return list(self._readers)

    def _column(self, read: Reader) -> Any:
        raise NotImplementedError


class VehicleColumns(_Table):
    """An array for each column, with an entry for each vehicle."""

    _readers, _subject = _VEHICLE_COLUMNS, "vehicles"

    def __len__(self) -> int:
        return len(getattr(self._run.fleet, self._subject))

    def _column(self, read: Reader) -> NDArray[Any]:
        column: NDArray[Any] = read(self._run, getattr(self._run.fleet, self._subject))
        column.flags.writeable = False
        return column


class StationColumns(VehicleColumns):
    """An array for each column, with an entry for each charging station."""

    _readers, _subject = _STATION_COLUMNS, "stations"


class RiderColumns(_Table):
    """Columns that take a rider's id, or several. Its length is the number of requests so far."""

    _readers = _RIDER_COLUMNS

    def __len__(self) -> int:
        return self._run.fleet.first_rider + len(self._run.fleet.trips)

    def _column(self, read: Reader) -> "_RiderColumn":
        return _RiderColumn(self._run, read)


class _RiderColumn:
    """A day can have a million riders, so only those that are asked for are read."""

    def __init__(self, run: RunState, read: Reader) -> None:
        self._run, self._read = run, read

    def __getitem__(self, riders: ArrayLike) -> Any:
        ids, fleet = np.asarray(riders), self._run.fleet
        first, end = fleet.first_rider, fleet.first_rider + len(fleet.trips)
        if ids.size and not (ids.dtype.kind in "iu" and first <= ids.min() and ids.max() < end):
            raise InputError(
                f"a column of riders takes ids from {first} to {end - 1}, those of the requests "
                f"since yesterday, not {riders!r}"
            )
        values = self._read(self._run, fleet.trips[ids.astype(np.int64).ravel() - first])
        return values.reshape(ids.shape + values.shape[1:])[()]
