"""The rows of the table of stops that come from no stop on a list."""

import numpy as np

from carsim.model.indices import NONE, Indices
from carsim.model.stops import MOVE, VISIT, Visits
from carsim.plans.run_state import RunState
from carsim.policies.draft import Draft


def calls(run: RunState, kind: int, drivers: Indices, step: float) -> Visits:
    """A stop of no duration where each of these vehicles is, or is about to be."""
    vehicles, visits = run.fleet.vehicles[drivers], np.empty(len(drivers), VISIT)
    visits["vehicle"], visits["kind"], visits["trip"], visits["station"] = drivers, kind, NONE, NONE
    visits["place"], visits["load"] = vehicles["place"], vehicles["load"]
    times = np.maximum(step, vehicles["leaves_at"]) - vehicles["ahead"] / run.space.top_speed
    visits["arrive"] = visits["start"] = visits["leave"] = times
    visits["odometer"], visits["charged"] = vehicles["odometer"], 0
    visits["fuel"] = vehicles["dry_at"] - vehicles["odometer"]
    return visits


def turns_away(run: RunState, draft: Draft) -> Visits:
    """A move for each vehicle that a new plan takes from a stop before that has begun.

    It has been waiting there, or it is about to reach a node that no route passes through.
    """
    drivers = draft.changed
    live, new_targets = run.fleet.vehicles.take(drivers), draft.fleet.vehicles["target"][drivers]
    is_there = (
        (live["place"] == live["target"]) & (live["stop_count"] > 0) & (live["leaves_at"] == 0)
    )
    has_called = live["ahead"] == 0
    if run.network is not None:
        has_called |= run.network.stop_only[live["place"]]
    drivers = drivers[is_there & has_called & (new_targets != live["target"])]
    if not len(drivers):
        return np.empty(0, VISIT)
    visits, first = calls(run, MOVE, drivers, run.fleet.now), run.fleet.stops[drivers, 0]
    arrivals = first["step"] + first["covered"] / first["speed"]
    visits["arrive"] = np.minimum(visits["arrive"], arrivals)
    return visits
