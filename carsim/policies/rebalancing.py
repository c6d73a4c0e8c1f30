"""Move idle vehicles towards the forecast demand."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import matchkit as mk
from carsim.model.city import City
from carsim.model.fleet import IDLE, REBALANCING
from carsim.model.indices import NEVER, Indices, wide
from carsim.model.settings import Number, Settings
from carsim.model.space import Places
from carsim.model.stops import MOVE
from carsim.plans.editing import reschedule, write_plain_stop
from carsim.plans.run_state import FleetState, RunState
from carsim.policies import forecast
from carsim.policies.draft import Draft
from carsim.policies.matching import Hungarian
from carsim.policies.offers import free_within
from carsim.policies.situation import Situation
from matchkit.compiled import kernel

Minutes = Annotated[Number, Field(ge=0.01, le=60)]

LONG_STEP_MINUTES = 5
"""With such steps most pickups end within one, and moves add more miles than they save."""


class Rebalancing(Settings):
    """How idle vehicles are moved. Minutes of driving are counted at the city's top speed.

    Attributes:
        every_minutes: The time between two rounds.
        horizon_minutes: The requests expected within this time are matched to the vehicles that
            are free or this close to their drop-off, with the least sum of squared distances.
        slack_minutes: A free vehicle stops this far short of its expected request, and stays
            where it is if it is nearer.
        horizon_waits: If given, the horizon follows the service: it is this many times the mean
            wait expected since the last round, up to `horizon_minutes`. Nothing is then moved if
            there was no request, or if a step lasts five minutes or longer.
    """

    every_minutes: Minutes = 5
    horizon_minutes: Minutes = 10
    slack_minutes: Annotated[Number, Field(ge=0, le=60)] = 2
    horizon_waits: Annotated[Number, Field(ge=1, le=1000)] | None = None


def next_round(settings: Rebalancing, run: RunState, earliest: int) -> int:
    """The first step from `earliest` on at which vehicles move towards the forecast, or NEVER."""
    city, trips = run.space.city, run.fleet.trips
    step = earliest + -earliest % city.steps_in(settings.every_minutes)
    return step if len(trips) and step < forecast.last_step(trips, city) else NEVER


def follow_forecast(draft: Draft, settings: Rebalancing, minutes: float, thinned: bool) -> None:
    """Send free vehicles towards the requests that are expected within these minutes.

    With more requests than vehicles, each finds one nearby and stays. If the requests are `thinned`
    to the number of vehicles, the vehicles spread out like the demand instead.
    """
    run, space, states = draft.run, draft.run.space, draft.fleet.vehicles["state"]
    expected = forecast.expected_origins(draft.outlook(), minutes, run.rng)
    offered = free_within(draft, space.distance_in(minutes))
    free = states[offered.vehicles] == IDLE
    if not run.fleet.rules.restricts_pairs:  # Else those on their way may be going to unmet demand.
        free |= states[offered.vehicles] == REBALANCING
    if thinned and len(expected) > len(free):
        expected = expected[np.linspace(0, len(expected) - 1, len(free)).astype(np.int64)]
    if len(expected) and free.any():
        points = mk.Points(expected, space.cells(offered.places), metric="sqeuclidean")
        matching = mk.min_cost(points, backend=run.backend)
        rows, cols = matching.rows, matching.cols
        goals = space.places(expected[rows[free[cols]]])
        _send(draft, offered.vehicles[cols[free[cols]]], goals, settings)


def follow_unmet_requests(draft: Draft, settings: Rebalancing, left: Indices) -> None:
    """Where one of these trips is new and found no vehicle in reach, the next will need one."""
    run, (vehicles, _, trips, rules, _, now, *_) = draft.run, draft.fleet
    if not (len(left) and rules.restricts_pairs and rules.patience_steps > 1):
        return
    unmet = left[(trips["step"][left] == now) & (trips["passengers"][left] <= rules.seats)]
    unmet = unmet[~trips["booked"][unmet]]
    idle = np.flatnonzero(vehicles["state"] == IDLE)
    if len(idle) and len(unmet):
        origins = trips["origin"][unmet]
        cells = run.space.cells(origins), run.space.cells(vehicles["place"][idle])
        zeros = np.zeros(len(idle), np.int32), np.zeros(len(unmet), np.int32)
        situation = Situation(*cells, *zeros, 0.0, run.backend, run.rng, _space=run.space)
        nearest = Hungarian().assign(situation)
        _send(draft, idle[nearest.cols], origins[nearest.rows], settings)


def follows_waits(settings: Rebalancing | None, city: City) -> bool:
    """Whether the horizon depends on the waits."""
    adapts = settings is not None and settings.horizon_waits is not None
    return adapts and city.step_minutes < LONG_STEP_MINUTES


def horizon_minutes(settings: Rebalancing, city: City, wait_steps: NDArray[np.float64]) -> float:
    """How far ahead to look, after these expected waits since the last round. 0 moves nothing."""
    if settings.horizon_waits is None:
        return settings.horizon_minutes
    if not (len(wait_steps) and follows_waits(settings, city)):
        return 0
    waits = np.nan_to_num(wait_steps * city.step_minutes, nan=settings.horizon_minutes)
    return min(settings.horizon_waits * float(waits.mean()), settings.horizon_minutes)


def _send(draft: Draft, movers: Indices, goals: Places, settings: Rebalancing) -> None:
    space = draft.run.space
    slack = space.distance_in(settings.slack_minutes)
    far, targets = space.short_of(draft.fleet.vehicles["place"][movers], goals, slack)
    draft.is_changed[draft.run.kernel(_write_moves)(draft.fleet, movers[far], targets[far])] = True


@kernel
def _write_moves(fleet: FleetState, movers: Indices, targets: Places) -> Indices:
    """Returns the vehicles that move. An idle one stays if its shift or battery would not last."""
    moved, count, before = np.empty_like(movers), 0, fleet.vehicles[:1].copy()
    for move in range(len(movers)):
        driver = movers[move]
        before[0] = fleet.vehicles[driver]
        write_plain_stop(fleet.stops[driver, 0], wide(MOVE), targets[move])
        fleet.vehicles[driver].stop_count = 1
        if reschedule(fleet, driver, wide(0)):
            moved[count], count = driver, count + 1
        else:
            fleet.vehicles[driver] = before[0]
    return moved[:count]
