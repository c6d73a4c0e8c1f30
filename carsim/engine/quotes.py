"""Tell each new rider who got no vehicle at once whether and when one will come.

The coming steps are rehearsed: each vehicle, as it finishes its stops, takes the nearest rider, and
the requests of the last patience period recur as rivals.
"""

import numpy as np
from numpy.typing import NDArray

from carsim.engine.state import State
from carsim.engine.stops import moment_of, pickup_deadline
from carsim.model.city import ROUNDING
from carsim.model.fleet import IDLE, Rules, Stops, Vehicles
from carsim.model.indices import NEVER, NONE, wide
from carsim.model.space import Geometry, Moment, Places
from carsim.model.trips import WAITING, Trips, made_after
from carsim.space.driving import arrival, cell_of, start_of, steps_after
from carsim.space.nearest import RiderTree, nearest_asking, new_tree, postpone
from matchkit.compiled import kernel


def quote_passed_over(state: State, lookahead: bool) -> None:
    step, rules, asked = state.step, state.rules, state.trips[: state.asked]
    recent = asked[made_after(asked, step - rules.patience_steps) :]
    rivals = np.arange(len(recent))
    if rules.restricts_pairs:  # Other requests find vehicles that the waiting riders cannot use.
        rivals = np.flatnonzero(recent["vehicle"] == NONE)
    # Each of these stands for its rider while he waits, and for a new rider at the same place from
    # the step at which the first would have given up.
    asks_from = recent["step"] + rules.patience_steps * (recent["status"] != WAITING)
    xs, ys = np.array(state.space.cells(recent["origin"][rivals]).T, np.int64, order="C")
    tree = new_tree(xs, ys, asks_from[rivals])
    tree = tree._replace(order=rivals[tree.order])
    places, free_at = _ends_of_work(state.vehicles, state.stops, step, rules.restricts_pairs)
    _rehearse(places, free_at, recent, tree, step, rules, state.geometry, lookahead)


@kernel
def _ends_of_work(
    vehicles: Vehicles, stops: Stops, now: int, idle_are_too_far: bool
) -> tuple[Places, NDArray[np.float64]]:
    """Where and when each vehicle is free."""
    places, free_at = np.empty(len(vehicles), np.int64), np.empty(len(vehicles))
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        places[index], free_at[index] = vehicle.place, now + vehicle.refuel_steps_left
        if vehicle.stop_count:
            last = stops[index, vehicle.stop_count - 1]
            places[index], free_at[index] = last.place, steps_after(wide(0), moment_of(last))
        elif vehicle.state == IDLE and idle_are_too_far:
            free_at[index] = np.inf
    return places, free_at


@kernel
def _rehearse(
    places: Places,
    free_at: NDArray[np.float64],
    recent: Trips,
    tree: RiderTree,
    now: int,
    rules: Rules,
    geometry: Geometry,
    lookahead: bool,
) -> None:
    unquoted = 0
    for asks_from in tree.asks_from:
        unquoted += asks_from == now
    for step in range(now + 1, now + rules.patience_steps):
        for vehicle in range(len(places)):
            if not unquoted:
                return
            if free_at[vehicle] > step + lookahead:
                continue
            x, y = cell_of(geometry, places[vehicle])
            rider = nearest_asking(tree, x, y, step)
            trip = recent[tree.order[rider]]
            recurs_at = trip.step + rules.patience_steps
            speed = start_of(geometry, places[vehicle], step).speed
            start = Moment(step, max(0.0, free_at[vehicle] - step) * speed, speed)
            pickup = arrival(geometry, places[vehicle], 0.0, trip.origin, start)
            deadline = pickup_deadline(trip, rules) + rules.patience_steps * (step >= recurs_at)
            if steps_after(now, pickup) > deadline - now + ROUNDING:
                free_at[vehicle] = np.inf
                continue
            dropoff = arrival(geometry, trip.origin, 0.0, trip.destination, pickup)
            places[vehicle], free_at[vehicle] = trip.destination, steps_after(wide(0), dropoff)
            postpone(tree, rider, recurs_at if step < recurs_at else NEVER)
            if trip.step == now:
                trip.quote_steps = steps_after(now, pickup) + trip.early_steps
                unquoted -= 1
