"""Fit a factor for each hour, so that rides on the streets take as long as the recorded ones."""

import numpy as np

from carsim.demand.records import DAY
from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.networks.periods import with_factors
from carsim.space.roads.graph import Mask, RoadNetwork

_TRIPS_FOR_AN_HOURLY_FACTOR = 30
# A ride this many times slower or faster than is usual, for its route, was a tour or an error.
_OUTLIER = 5
_NOTICEABLE = 0.1


def fitted(network: RoadNetwork, recorded: Floats, routed: Floats, leaving: Floats) -> RoadNetwork:
    """The network with a factor for each hour: its rides' recorded time over their routes' time.

    An hour with few rides takes the factor of the whole day.

    Args:
        network: Streets whose times do not change through the day.
        recorded: The minutes of each ride, or NaN.
        routed: The minutes of its fastest route.
        leaving: The second of the day at which it starts.
    """
    if len(network.period_starts):
        raise InputError(f"--fit-times would replace the travel times of {network.name}; give one")
    usable = _usable(recorded, routed)
    if not usable.any():
        raise InputError(
            "--fit-times needs the rides' durations; name their column with --columns "
            "dropoff_time=NAME or seconds=NAME"
        )
    hours = (leaving[usable] // 3600).astype(np.int64)
    taken, needed = (np.bincount(hours, minutes[usable], 24) for minutes in (recorded, routed))
    is_busy = np.bincount(hours, minlength=24) >= _TRIPS_FOR_AN_HOURLY_FACTOR
    factors = np.divide(taken, needed, out=np.full(24, taken.sum() / needed.sum()), where=is_busy)
    note = (
        f"The times were fitted to {usable.sum():,} recorded rides. Of the 24 hours, "
        f"{is_busy.sum()} have rides enough for a factor of their own."
    )
    return with_factors(
        network, "--fit-times", np.arange(0, DAY, 3600, dtype=np.float64), factors.round(4), [note]
    )


def offer_to_fit(recorded: Floats, routed: Floats) -> list[str]:
    """A note, if the recorded rides take noticeably longer or less long than their routes."""
    usable = _usable(recorded, routed)
    ratio = recorded[usable].sum() / routed[usable].sum() if usable.any() else 1
    if abs(ratio - 1) < _NOTICEABLE:
        return []
    return [
        f"The recorded rides take {ratio:.2f} times as long as their routes; --fit-times scales "
        "the streets' times to them, hour by hour."
    ]


def _usable(recorded: Floats, routed: Floats) -> Mask:
    usable = (recorded > 0) & (routed > 0)
    if usable.any():
        ratios = np.log(recorded[usable] / routed[usable])
        usable[usable] = np.abs(ratios - np.median(ratios)) < np.log(_OUTLIER)
    return usable
