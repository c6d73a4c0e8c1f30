"""Between the stops and places that policies name, and the records of compiled code."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError
from carsim.model.indices import NONE
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.space import Places
from carsim.model.stops import DROPOFF, HALT, KINDS, MOVE, PICKUP, STOP, Stop, Stops
from carsim.plans.run_state import RunState

MAX_STOPS = 200
_RIDER_KINDS = {"pickup": PICKUP, "dropoff": DROPOFF}
_NO_SCHEDULE = (0, 0.0, 0.0, 0.0)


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
        _, trip, _, kind, earliest, latest, duration, *_ = record
        earliest, latest = (None if math.isinf(t) else t * step_minutes for t in (earliest, latest))
        rider = None if trip == NONE else trip + first_rider
        place = tuple(name) if isinstance(name, list) else name
        stops.append(Stop(KINDS[kind], rider, place, earliest, latest, duration * step_minutes))
    return stops


def as_records(run: RunState, vehicle: int, stops: Iterable[Stop]) -> Stops:
    """A list with no schedule, whose riders' stops have only their kind and their trip."""
    if not isinstance(stops, Iterable):
        raise InputError(f"vehicle {vehicle} needs a list of stops, not {stops!r}")
    records = []
    for position, stop in enumerate(stops):
        try:
            if position == MAX_STOPS:
                raise InputError(f"a list holds {MAX_STOPS} stops at most")
            records.append(_record(run, stop))
        except InputError as error:
            raise InputError(f"vehicle {vehicle}, stop {position}: {error}") from None
    return np.array(records, STOP)


def _record(run: RunState, stop: Stop) -> tuple[Any, ...]:
    if not (isinstance(stop, Stop) and stop.kind in ("move", *_RIDER_KINDS)):
        raise InputError(f"{stop!r} is not a Stop.pickup, Stop.dropoff or Stop.move")
    if stop.kind == "move":
        earliest, latest, duration = _window(run, stop)
        places = places_named(run, [stop.place])
        window = earliest, latest, duration, math.inf
        return places[0], NONE, 0, MOVE, *window, *_NO_SCHEDULE, earliest, latest
    first_rider, known = run.fleet.first_rider, len(run.fleet.trips)
    if not (isinstance(stop.rider, Integral) and 0 <= stop.rider - first_rider < known):
        raise InputError(f"no open request has the id {stop.rider!r}")
    return 0, stop.rider - first_rider, 0, _RIDER_KINDS[stop.kind], *(0.0,) * 4, *_NO_SCHEDULE, 0, 0


def _window(run: RunState, stop: Stop) -> tuple[float, float, float]:
    """A move's earliest time, latest time and duration, in steps."""
    step_minutes = run.space.city.step_minutes
    earliest = -math.inf if stop.earliest is None else stop.earliest
    latest = math.inf if stop.latest is None else stop.latest
    times = earliest, latest, stop.duration
    if not all(isinstance(time, Real) and not math.isnan(time) for time in times):
        raise InputError(f"the times of a move are numbers of minutes, not {times}")
    if not 0 <= stop.duration <= MINUTES_PER_DAY:
        raise InputError(f"a duration is from 0 to 1440 minutes, not {stop.duration}")
    if earliest > run.fleet.now * step_minutes + MINUTES_PER_DAY:
        raise InputError(f"the earliest time, minute {earliest}, is over a day ahead")
    return earliest / step_minutes, latest / step_minutes, stop.duration / step_minutes
