"""From the activities and legs of a MATSim plan to its rides.

A trip runs between two real activities. Stage activities, such as "drt interaction", only part its
legs. A walk to or from a vehicle belongs to the ride, which so runs from door to door.
"""

import itertools
import math
import re
from typing import NamedTuple

_WALK = re.compile(r"(\w+_)?walk")


class Activity(NamedTuple):
    """An activity. Its times are seconds, or NaN. `booking` has those of its next trip by name."""

    is_stage: bool
    x: float
    y: float
    link: str
    start: float
    end: float
    duration: float
    booking: dict[str, float]


class Leg(NamedTuple):
    """A leg. It has no mode if it only stands between two activities that follow each other."""

    mode: str
    line: int
    departure: float
    arrival: float
    durations: list[float]  # Its own, and then its route's.


class Stage(NamedTuple):
    """A leg between its two activities, with the time at which it starts."""

    leg: Leg
    origin: Activity
    destination: Activity
    departure: float
    is_guessed: bool


def timed(activities: list[Activity], legs: list[Leg]) -> list[Stage]:
    """Each leg with its departure: the activity's end, the leg's own, or else by the durations."""
    stages, arrival, is_guessed = [], 0.0, False
    for leg, (origin, destination) in zip(legs, itertools.pairwise(activities), strict=False):
        stated = _first_known(origin.end, leg.departure, origin.start + origin.duration)
        stay = _first_known(origin.duration, 0 if origin.is_stage else math.nan)
        departure = _first_known(stated, arrival + stay)
        is_guessed &= math.isnan(stated)
        stages.append(Stage(leg, origin, destination, departure, is_guessed))
        arrival = _first_known(departure + _first_known(*leg.durations), leg.arrival)
        if math.isnan(arrival):
            arrival, is_guessed = departure, True
    return stages


def rides_of(trip: list[Stage]) -> list[tuple[str, Stage, Stage]]:
    """The mode and the first and last stage of each ride. Changing trains is no new ride."""
    ridden = [stage for stage in trip if not _WALK.fullmatch(stage.leg.mode)]
    if not ridden:
        return [("walk", trip[0], trip[-1])]
    groups = [[*some] for _, some in itertools.groupby(ridden, lambda stage: stage.leg.mode)]
    firsts = [trip[0], *(group[0] for group in groups[1:])]
    lasts = [*(group[-1] for group in groups[:-1]), trip[-1]]
    return list(zip((group[0].leg.mode for group in groups), firsts, lasts, strict=True))


def _first_known(*values: float) -> float:
    return next((value for value in values if not math.isnan(value)), math.nan)


def seconds_in(text: str | None) -> float:
    """A time as MATSim writes it: hours:minutes:seconds, hours:minutes, or seconds."""
    if not text or text == "undefined":
        return math.nan
    if ":" not in text:
        return float(text)
    hours, minutes, *seconds = text.split(":", 2)
    return int(hours) * 3600 + int(minutes) * 60 + float(seconds[0] if seconds else 0)
