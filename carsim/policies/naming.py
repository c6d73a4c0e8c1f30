"""Between the stops and places that policies name, and the records of compiled code."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError
from carsim.model.fleet import SPARE_STOPS
from carsim.model.indices import NONE
from carsim.model.service import station_ids
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.space import Places
from carsim.model.stops import (
    CHARGE,
    DROPOFF,
    HALT,
    KINDS,
    MOVE,
    PICKUP,
    SHIFT_END,
    STOP,
    Stop,
    Stops,
)
from carsim.plans.evaluation import complete_stops
from carsim.plans.plugs import Plugs
from carsim.plans.run_state import RunState

MAX_STOPS = 200
_KINDS = {KINDS[kind]: kind for kind in (PICKUP, DROPOFF, MOVE, CHARGE, SHIFT_END)}
_NO_SCHEDULE = (0, 0.0, 0.0, 0.0)
_NO_WINDOW = (-math.inf, math.inf, 0.0)


def place_names(run: RunState, places: Places) -> NDArray[Any]:
    """The id of each node, or on the grid each cell."""
    return run.space.cells(places) if run.network is None else run.network.ids[places]


def places_named(run: RunState, names: ArrayLike) -> Places:
    """The reverse of `place_names`."""
    if run.network is not None:
        ids = np.atleast_1d(names)
        places = run.network.find(ids) if ids.ndim == 1 else np.full(len(ids), NONE)
        if (unusable := (places < 0) | ~run.network.usable[places]).any():
            raise InputError(f"{ids[unusable].tolist()[0]!r} is not the id of a usable node")
        return places
    cells, city = np.atleast_2d(names), run.space.city
    if not cells.size:
        return np.empty(0, np.int64)
    is_cell = cells.dtype.kind in "iu" and cells.shape[1:] == (2,)
    if not (is_cell and ((cells >= 0) & (cells < (city.width, city.height))).all()):
        raise InputError(
            f"a place on the grid is a cell (x, y) from (0, 0) to ({city.width - 1}, "
            f"{city.height - 1}), not {names!r}"
        )
    return run.space.places(cells)


def vehicle_index(run: RunState, vehicle: object) -> int:
    size = len(run.fleet.vehicles)
    if not (isinstance(vehicle, Integral) and 0 <= int(vehicle) < size):
        raise InputError(f"vehicles are numbered from 0 to {size - 1}, and {vehicle!r} is not one")
    return int(vehicle)


def as_stops(run: RunState, records: Stops) -> list[Stop]:
    """The stops of a list, without a halt."""
    records = records[records["kind"] != HALT]
    step_minutes, first_rider = run.space.city.step_minutes, run.fleet.first_rider
    stops = []
    for name, record in zip(
        place_names(run, records["place"].copy()).tolist(), records.tolist(), strict=True
    ):
        _, trip, _, kind, earliest, latest, duration, *_, index = record
        earliest, latest = (None if math.isinf(t) else t * step_minutes for t in (earliest, latest))
        rider = None if trip == NONE else trip + first_rider
        place = tuple(name) if isinstance(name, list) else name
        station = station_ids(run.settings)[index] if kind == CHARGE else None
        minutes = duration * step_minutes
        stops.append(Stop(KINDS[kind], rider, place, earliest, latest, minutes, station))
    return stops


def as_records(
    run: RunState, vehicle: int, stops: Iterable[Stop], plugs: Plugs | None = None
) -> Stops:
    """A vehicle's new list, with no schedule. Its charging stops take their plugs from `plugs`."""
    if not isinstance(stops, Iterable):
        raise InputError(f"vehicle {vehicle} needs a list of stops, not {stops!r}")
    given, rows, most = [], [], max(MAX_STOPS, run.fleet.rules.max_stops + SPARE_STOPS)
    for position, stop in enumerate(stops):
        try:
            if position == most:
                raise InputError(f"a list holds {most} stops at most")
            rows.append(_record(run, vehicle, stop))
            given.append(stop)
        except InputError as error:
            raise InputError(f"vehicle {vehicle}, stop {position}: {error}") from None
    records = np.array(rows, STOP)
    run.kernel(complete_stops)(run.fleet, vehicle, records)
    if charges := [position for position, stop in enumerate(given) if stop.kind == "charge"]:
        plugs = plugs or Plugs(run.fleet)
    if plugs:
        plugs.release(vehicle)
        for position in charges:
            plugs.schedule(vehicle, records, position, given[position].to)
            plugs.keep(vehicle, records[position : position + 1])
    return records


def _record(run: RunState, vehicle: int, stop: Stop) -> tuple[Any, ...]:
    """The fields of `STOP`. Those of a rider's stop and of a shift's end are filled in later."""
    if not (isinstance(stop, Stop) and stop.kind in _KINDS):
        raise InputError(f"{stop!r} is not a Stop.pickup, Stop.dropoff, Stop.move or Stop.charge")
    kind, place, trip, station = _KINDS[stop.kind], 0, NONE, NONE
    if kind == MOVE:
        place = places_named(run, [stop.place])[0]
    elif kind == CHARGE:
        station = _station_index(run, stop)
        place = run.fleet.stations[station]["place"]
    elif kind == SHIFT_END:
        if run.fleet.vehicles[vehicle]["depot"] == NONE:
            raise InputError("this vehicle has no shift to end")
    else:
        trip = _trip_index(run, stop.rider)
    earliest, latest, duration = _window(run, stop) if kind in (MOVE, CHARGE) else _NO_WINDOW
    window = earliest, latest, duration, math.inf
    return place, trip, 0, kind, *window, *_NO_SCHEDULE, earliest, latest, station


def _trip_index(run: RunState, rider: object) -> int:
    first_rider, known = run.fleet.first_rider, len(run.fleet.trips)
    if not (isinstance(rider, Integral) and 0 <= int(rider) - first_rider < known):
        raise InputError(f"no open request has the id {rider!r}")
    return int(rider) - first_rider


def _station_index(run: RunState, stop: Stop) -> int:
    ids = [str(name) for name in station_ids(run.settings)]
    if not ids:
        raise InputError("the fleet has no chargers")
    if str(stop.station) not in ids:
        raise InputError(f"no station has the id {stop.station!r}; state.stations.id lists them")
    if not (isinstance(stop.to, Real) and 0 <= float(stop.to) <= 1):
        raise InputError(f"a battery is charged to a share from 0 to 1, not {stop.to!r}")
    return ids.index(str(stop.station))


def _window(run: RunState, stop: Stop) -> tuple[float, float, float]:
    """A move's earliest time, latest time and duration, in steps."""
    step_minutes = run.space.city.step_minutes
    earliest = -math.inf if stop.earliest is None else stop.earliest
    latest = math.inf if stop.latest is None else stop.latest
    times = earliest, latest, stop.duration
    if not all(isinstance(time, Real) and not math.isnan(time) for time in times):
        raise InputError(f"the times of a move are numbers of minutes, not {times}")
    if stop.kind == "charge" and stop.earliest is not None:  # It has its plug already.
        return earliest / step_minutes, latest / step_minutes, stop.duration / step_minutes
    if not 0 <= stop.duration <= MINUTES_PER_DAY:
        raise InputError(f"a duration is from 0 to 1440 minutes, not {stop.duration}")
    if earliest > run.fleet.now * step_minutes + MINUTES_PER_DAY:
        raise InputError(f"the earliest time, minute {earliest}, is over a day ahead")
    return earliest / step_minutes, latest / step_minutes, stop.duration / step_minutes
