"""The built-in rule for charging: low batteries go at once, and others top up in quiet hours.

Vehicles are given to stations by a matching whose capacities are the free plugs. A pair costs the
time that the vehicle is out of service, and the drive there counts twice for the way back.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import matchkit as mk
from carsim.model.fleet import OFF_SHIFT
from carsim.model.indices import NONE, Indices, wide
from carsim.model.space import Space
from carsim.model.stops import CHARGE, END, START, Stops
from carsim.plans.editing import replace_list, stops_in_use, write_plain_stop
from carsim.plans.fuel import estimate_after, nearest_station
from carsim.plans.plugs import Plugs
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import departure, start_time, time_of
from carsim.plans.shifts import closing_time
from carsim.space.driving import distance, start_of
from matchkit.compiled import inner, kernel

EVERY_MINUTES = 2
LEAST_FREE_MINUTES = 15
"""A vehicle with less time than this before its next stop is not sent."""
LEAST_CHARGE_MINUTES = 3
"""A charge is not cut shorter than this to fit before the next stop."""
CHARGED_SHARE = 0.6
"""A low battery is charged to this much above the share at which it is low: mostly to 80%."""
TOP_UP_BELOW = 0.7
IDLE_SHARE = 0.3
"""An hour is quiet while more of the vehicles on shift than this are free. The rest may top up."""
SILENT_MINUTES = 30
"""After this long without a request, half the free vehicles may top up however few they are."""
MOST_AT_ONCE = 300

BREAK = np.dtype(
    [
        ("driver", np.int64),
        ("position", np.int64),  # In the vehicle's list, or NONE if it has no break.
        ("place", np.int64),
        ("next_place", np.int64),  # Where it must be when the break ends, or NONE.
        ("start", np.float64),
        ("end", np.float64),
        ("fuel", np.float64),
        ("is_low", np.bool_),
    ],
    align=True,
)
Breaks = NDArray[np.void]
"""For some vehicles, a time in which each is empty and could charge."""


class _Charge(NamedTuple):
    """The share to charge to, and the most minutes of driving, of queueing and on the plug."""

    share: float
    driving: float = math.inf
    queueing: float = math.inf
    plugged: float = math.inf


TOP_UP = _Charge(0.9, driving=10, queueing=0, plugged=60)


def next_round(space: Space, earliest: int) -> int:
    """The first step from `earliest` on at which the rule is applied."""
    return earliest + -earliest % space.city.steps_in(EVERY_MINUTES)


def send_to_chargers(fleet: FleetState, space: Space, backend: Any, top_up: bool) -> list[int]:
    """Add charging stops to the fleet's lists. Returns the vehicles that got one."""
    rules, sent = fleet.rules, []
    breaks = _find_breaks(fleet, LEAST_FREE_MINUTES / space.city.step_minutes)
    breaks = breaks[breaks["position"] != NONE]
    breaks = breaks[breaks["fuel"].argsort(kind="stable")]
    low, free = breaks[breaks["is_low"]], breaks[~breaks["is_low"]]
    spare = _spare_vehicles(fleet, space, len(free)) if top_up else 0
    free = free[free["fuel"] < TOP_UP_BELOW * rules.range_length]
    if len(low) or (spare > 0 and len(free)):
        matcher = _Matcher(fleet, space, backend)
        share = min(1.0, rules.reserve_length / rules.range_length + CHARGED_SHARE)
        sent = matcher.send(low[:MOST_AT_ONCE], _Charge(share), len(low))
        sent += matcher.send(free[:MOST_AT_ONCE], TOP_UP, spare)
    return sent


def _spare_vehicles(fleet: FleetState, space: Space, free: int) -> int:
    on_shift = np.count_nonzero(fleet.vehicles["state"] != OFF_SHIFT)
    since_request = fleet.now - fleet.trips[-1]["step"] if len(fleet.trips) else math.inf
    is_silent = since_request * space.city.step_minutes >= SILENT_MINUTES
    return max(free - math.ceil(IDLE_SHARE * on_shift), math.ceil(free / 2) if is_silent else 0)


class _Matcher:
    """Gives vehicles their plugs in one round."""

    def __init__(self, fleet: FleetState, space: Space, backend: Any) -> None:
        self.fleet, self.space, self.backend, self.plugs = fleet, space, backend, Plugs(fleet)
        self.least_steps = LEAST_CHARGE_MINUTES / space.city.step_minutes

    def send(self, breaks: Breaks, charge: _Charge, most: int) -> list[int]:
        """Send up to so many of these vehicles, the first ones first. Returns those that go."""
        sent: list[int] = []
        if most <= 0 or not len(breaks):
            return sent
        fleet, stations, minutes = self.fleet, self.fleet.stations, self.space.city.step_minutes
        places = stations["place"].copy(), breaks["place"].copy()
        ways = self.space.distances(*places, np.zeros(len(breaks), np.int32)).T
        driving, nearest = ways / self.space.top_speed, ways.argmin(axis=1)
        fuel = breaks["fuel"][:, None] - ways * fleet.rules.length_per_distance
        plugged = (charge.share * fleet.rules.range_length - fuel).clip(0) / stations["rate"]
        arrival = breaks["start"][:, None] + driving
        # Lengths are estimates here, so the nearest station is tried whatever they say.
        is_nearest = np.arange(len(stations)) == nearest[:, None]
        allowed = ((fuel >= 0) | is_nearest) & (driving * minutes <= charge.driving) & (plugged > 0)
        latest = np.minimum(
            arrival + charge.queueing / minutes, breaks["end"][:, None] - self.least_steps
        )
        while len(sent) < most:
            opens, capacities = self._openings()
            start = np.maximum(arrival, opens)
            allowed &= start <= latest
            rows = np.flatnonzero(allowed.any(axis=1))[: min(most - len(sent), capacities.sum())]
            if not len(rows):
                break
            costs = np.where(allowed, start - arrival + 2 * driving + plugged, np.inf)[rows]
            # A vehicle that is left out is matched again, behind those who got the plugs.
            behind = (costs + plugged[rows]).min(axis=1) + 1
            matching = mk.min_cost(
                costs, col_capacity=capacities, unmatched_cost=behind, backend=self.backend
            )
            for row, station in zip(rows[matching.rows], matching.cols.tolist(), strict=True):
                went = self._add_stop(breaks[row], station, charge, arrival[row, station])
                allowed[row] &= is_nearest[row] & (not went and station != nearest[row])
                sent += [int(breaks[row]["driver"])] * went
        return sent

    def _openings(self) -> tuple[NDArray[np.float64], Indices]:
        """When each station next has a plug for a usual charge, and how many it has then."""
        stations, now = self.fleet.stations, self.fleet.now
        usual = np.minimum(
            CHARGED_SHARE / 2 * self.fleet.rules.range_length / stations["rate"],
            TOP_UP.plugged / self.space.city.step_minutes,
        )
        opens = [self.plugs.first_free(index, now, each) for index, each in enumerate(usual)]
        free = [self.plugs.free_at(index, time) for index, time in enumerate(opens)]
        return np.array(opens, np.float64), np.maximum(free, 1)

    def _add_stop(self, free: Any, station: int, charge: _Charge, arrival: float) -> bool:
        """Returns whether the vehicle's list has room and time for the charge."""
        fleet, driver, position = self.fleet, int(free["driver"]), int(free["position"])
        stops, last_leave = _with_charge(
            fleet, driver, position, station, *free[["next_place", "end"]].item()
        )
        if len(stops) >= fleet.stops.shape[1]:
            return False
        longest = (charge.queueing + charge.plugged) / self.space.city.step_minutes
        leave_by = min(last_leave, arrival + longest)
        self.plugs.schedule(driver, stops, position, charge.share, leave_by)
        start, duration = stops[position][["earliest", "duration"]].item()
        is_cut_short = start + self.least_steps > leave_by or not duration
        if is_cut_short or not replace_list(fleet, driver, stops, position):
            return False
        self.plugs.keep(driver, stops[position : position + 1])
        return True


@kernel
def _with_charge(
    fleet: FleetState, driver: int, position: int, station: int, next_place: int, end: float
) -> tuple[Stops, float]:
    """A copy of a list with a charging stop, and when it must end to be at `next_place` in time."""
    old = fleet.stops[driver, : stops_in_use(fleet.vehicles[driver])]
    stops, place = np.zeros(len(old) + 1, old.dtype), fleet.stations[station].place
    for source in range(len(old)):
        stops[source + (source >= position)] = old[source]
    write_plain_stop(stops[position], wide(CHARGE), place)
    stops[position].station = station
    if end == math.inf:
        return stops, end
    onward = 0.0
    for _ in range(2):  # The drive takes another time when it is begun earlier.
        way = distance(fleet.geometry, place, next_place, max(0.0, end - onward))
        onward = max(onward, way / start_of(fleet.geometry, place, int(end - onward)).speed)
    return stops, end - onward - 1


@kernel
def _find_breaks(fleet: FleetState, least_steps: float) -> Breaks:
    """Each vehicle's first break with a low battery, or else the one that it has now."""
    breaks = np.zeros(len(fleet.vehicles), BREAK)
    for driver in range(len(fleet.vehicles)):
        vehicle, found = fleet.vehicles[driver], breaks[driver]
        stops, load = fleet.stops[driver, : stops_in_use(vehicle)], vehicle.load
        found.driver, found.position, fuel = driver, NONE, vehicle.dry_at - vehicle.odometer
        for position in range(len(stops) + 1):
            if position:
                fuel = estimate_after(fuel, vehicle, stops, position - 1, fleet.now, fleet.rules)
                load += stops[position - 1].boarding
            if load:
                continue
            place, _, moment = departure(vehicle, stops, position, fleet.now, fleet.geometry)
            next_place, end = _end_of_break(fleet, driver, stops, position)
            if end - time_of(moment) < least_steps:
                continue
            is_low = _is_low(fleet, place, fuel)
            if is_low or not (position or vehicle.leaves_at):
                found.position, found.place, found.next_place = position, place, next_place
                found.start, found.end = time_of(moment), end
                found.fuel, found.is_low = fuel, is_low
            if is_low:
                break
    return breaks


@inner
def _end_of_break(fleet: FleetState, driver: int, stops: Stops, position: int) -> tuple[int, float]:
    """Where the vehicle is next needed after so many of its stops, and when."""
    vehicle, none = fleet.vehicles[driver], (wide(NONE), -math.inf)
    if position and stops[position - 1].kind == END:
        return none
    if position == len(stops):
        return vehicle.depot, closing_time(vehicle, stops, fleet.rules)
    stop = stops[position]
    if stop.kind == START or stop.kind == CHARGE:
        return none
    return stop.place, stop.latest if stop.kind == END else start_time(stop)


@inner
def _is_low(fleet: FleetState, place: int, fuel: float) -> bool:
    """Whether less than the reserve would be left at the nearest station."""
    rules, geometry, now = fleet.rules, fleet.geometry, fleet.now
    spare = (fuel - rules.reserve_length) / rules.length_per_distance
    if spare >= distance(geometry, place, fleet.stations[0].place, now):
        return False
    station = nearest_station(fleet.stations, geometry, place, now)
    return spare < distance(geometry, place, station, now)
