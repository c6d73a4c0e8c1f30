"""What happened in one round."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import Indices
from carsim.model.stops import DROPOFF, PICKUP, Visits
from carsim.model.trips import REASONS, UNSERVED, made_after
from carsim.plans.run_state import RunState

__all__ = ["Events"]


@dataclass(frozen=True)
class Events:
    """What happened from one round to the next. A reward can be made from it.

    Attributes:
        pickups: The ids of the riders who got in.
        waits: The minutes that each of those waited.
        dropoffs: The ids of the riders who got out.
        delays: The delay of each of those in minutes: the wait plus the ride minus the direct ride.
        lost: The ids of the riders who gave up or were refused.
        reasons: Why each of those found no vehicle, as in `Result.trips`.
        miles: The miles that the whole fleet drove.
    """

    pickups: Indices
    waits: NDArray[np.float64]
    dropoffs: Indices
    delays: NDArray[np.float64]
    lost: Indices
    reasons: tuple[str, ...]
    miles: float


def events_of(run: RunState, visits: Visits, lost: Indices, length: float) -> Events:
    """`visits` name their riders by id, and `lost` by index. Hopeless new requests are lost too."""
    trips, first_rider = run.fleet.trips, run.fleet.first_rider
    new = made_after(trips, run.fleet.now - 1)
    lost = np.union1d(lost, new + np.flatnonzero(trips["status"][new:] == UNSERVED))
    pickups, dropoffs = (visits["trip"][visits["kind"] == kind] for kind in (PICKUP, DROPOFF))
    ended = trips[dropoffs - first_rider]
    return Events(
        pickups,
        trips["wait_steps"][pickups - first_rider] * run.step_minutes,
        dropoffs,
        (ended["wait_steps"] + ended["ride_steps"] - ended["direct_steps"]) * run.step_minutes,
        lost + first_rider,
        tuple(REASONS[reason] for reason in trips["reason"][lost]),
        length * run.space.miles_per_length,
    )
