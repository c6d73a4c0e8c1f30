"""The built-in rule for charging: low batteries go at once, and others top up in quiet hours.

Vehicles are given to stations by a matching whose capacities are the free plugs. A pair costs the
time that the vehicle is out of service, and the drive there counts twice for the way back.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import matchkit as mk
from carsim.model.fleet import IDLE, OFF_SHIFT
from carsim.model.indices import NONE, Indices
from carsim.model.space import Space
from carsim.model.trips import copy_of
from carsim.plans.breaks import Breaks, breaks_with_trip, find_breaks, with_charge
from carsim.plans.editing import replace_list
from carsim.plans.insertion import COST, Feasible, Weights, try_pairs
from carsim.plans.plugs import Plugs
from carsim.plans.run_state import FleetState, supposing

EVERY_MINUTES = 5
LEAST_FREE_MINUTES = 15
"""A vehicle with less time than this before its next stop is not sent."""
LEAST_CHARGE_MINUTES = 3
"""A charge is not cut shorter than this to fit before the next stop."""
USUAL_CHARGE_MINUTES = 30
"""A plug counts as free only if it is so for this long."""
CHARGED_SHARE = 0.6
"""A low battery is charged to this much above the share at which it is low: mostly to 80%."""
TOP_UP_BELOW = 0.7
IDLE_SHARE = 0.3
"""An hour is quiet while more of the vehicles on shift than this are free. The rest may top up."""
SILENT_MINUTES = 30
"""After this long without a request, half the free vehicles may top up however few they are."""
MOST_AT_ONCE = 300
MOST_TRIES = 4
"""For riders who lack only a battery, so many vehicles are tried in a round, at so many breaks."""


class _Charge(NamedTuple):
    """The share to charge to, and the most minutes of driving, of queueing and on the plug."""

    share: float
    driving: float = math.inf
    queueing: float = math.inf
    plugged: float = math.inf


TOP_UP = _Charge(0.9, driving=10, queueing=0, plugged=60)
TO_THE_FULL = _Charge(1.0)
_WEIGHTS = Weights(delay=1.0)


def next_round(space: Space, earliest: int) -> int:
    """The first step from `earliest` on at which the rule is applied."""
    return earliest + -earliest % space.city.steps_in(EVERY_MINUTES)


def send_to_chargers(fleet: FleetState, space: Space, backend: Any, top_up: bool) -> list[int]:
    """Add charging stops to the fleet's lists. Returns the vehicles that got one."""
    rules, sent = fleet.rules, []
    breaks = find_breaks(fleet, LEAST_FREE_MINUTES / space.city.step_minutes)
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


def charge_for_riders(
    fleet: FleetState, space: Space, backend: Any, riders: Indices, drivers: Indices
) -> list[int]:
    """Add charges that let these vehicles take the trips beside them. Returns those that got one.

    The trips are left to the policy. A free vehicle that cannot charge in time for its trip is
    charged all the same, or else it would never get low and never take such a ride.
    """
    ample = supposing(fleet, "dry_at", math.inf)
    found = Feasible(*try_pairs(ample, riders, drivers, _WEIGHTS, False))
    riders, drivers = riders[found.pairs], drivers[found.pairs]
    costs = found.steps[:, COST]
    costs[try_pairs(fleet, riders, drivers, _WEIGHTS, False)[0]] = math.inf
    cheapest = costs.argsort(kind="stable")[: min(MOST_TRIES, np.count_nonzero(costs < math.inf))]
    sent: dict[int, int] = {}
    matcher = _Matcher(fleet, space, backend) if len(cheapest) else None
    for pair in cheapest:
        rider, driver = int(riders[pair]), int(drivers[pair])
        is_new = rider not in sent and driver not in sent.values()
        if matcher and is_new and matcher.charge_for(rider, driver, *found.positions[pair]):
            sent[rider] = driver
    return list(sent.values())


def _spare_vehicles(fleet: FleetState, space: Space, free: int) -> int:
    on_shift = np.count_nonzero(fleet.vehicles["state"] != OFF_SHIFT)
    since_request = fleet.now - fleet.trips[-1]["step"] if len(fleet.trips) else math.inf
    is_silent = since_request * space.city.step_minutes >= SILENT_MINUTES
    return max(free - math.ceil(IDLE_SHARE * on_shift), math.ceil(free / 2) if is_silent else 0)


class _Matcher:
    """Gives vehicles their plugs in one round."""

    def __init__(self, fleet: FleetState, space: Space, backend: Any) -> None:
        self.fleet, self.space, self.backend, self.plugs = fleet, space, backend, Plugs(fleet)
        self.usual_steps = USUAL_CHARGE_MINUTES / space.city.step_minutes
        self.opens = np.full(len(fleet.stations), float(fleet.now))
        self.capacities = fleet.stations["plugs"].copy()
        for station in self.plugs.in_use:
            self._find_opening(station)
        self.least_steps = LEAST_CHARGE_MINUTES / space.city.step_minutes

    def send(self, breaks: Breaks, charge: _Charge, most: int) -> list[int]:
        """Send up to so many of these vehicles, the first ones first. Returns those that go."""
        sent: list[int] = []
        if most <= 0 or not len(breaks := breaks[breaks["position"] != NONE]):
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
            opens, capacities = self.opens, self.capacities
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

    def charge_for(self, rider: int, driver: int, pickup_at: int, dropoff_at: int) -> bool:
        """Find a charge with the trip on the list, and then take the trip off again."""
        fleet = self.fleet
        vehicle, row = copy_of(fleet.vehicles[[driver]]), copy_of(fleet.stops[driver])
        breaks = breaks_with_trip(fleet, driver, rider, pickup_at, dropoff_at)
        latest_first = np.arange(len(breaks))[::-1, None][:MOST_TRIES]
        if any(self.send(breaks[index], TO_THE_FULL, 1) for index in latest_first):
            stops = fleet.stops[driver, : fleet.vehicles["stop_count"][driver]]
            is_riders = stops["trip"] == rider
            if replace_list(fleet, driver, stops[~is_riders], int(is_riders.argmax())):
                return True
        fleet.vehicles[[driver]], fleet.stops[driver] = vehicle, row
        if vehicle["state"][0] != IDLE:
            return False
        return bool(self.send(find_breaks(fleet, self.least_steps)[[driver]], TO_THE_FULL, 1))

    def _find_opening(self, station: int) -> None:
        """Note when a station next has a plug for a usual charge, and how many it has then."""
        opens = self.plugs.first_free(station, self.fleet.now, self.usual_steps)
        self.opens[station] = opens
        self.capacities[station] = max(1, self.plugs.free_at(station, opens))

    def _add_stop(self, free: Any, station: int, charge: _Charge, arrival: float) -> bool:
        """Returns whether the vehicle's list has room and time for the charge."""
        fleet, driver, position = self.fleet, int(free["driver"]), int(free["position"])
        stops, last_leave = with_charge(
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
        self._find_opening(station)
        return True
