"""Check the arguments of `load_trips`, and bring each to one form."""

import datetime
import os
from collections.abc import Sequence
from typing import Any

from carsim.errors import InputError, unknown_choice
from carsim.model.city import Speed
from carsim.readers.coordinates import checked_crs, checked_unit
from carsim.readers.networks import load_network
from carsim.readers.networks.travel_times import with_travel_times
from carsim.readers.trips.clock import Times, read_bound
from carsim.readers.trips.places import System
from carsim.readers.trips.rides import DEFAULT_MPH
from carsim.readers.trips.skipping import DOUBTS
from carsim.space.roads.graph import RoadNetwork

Moment = str | datetime.date | None
PathLike = str | os.PathLike[str]


def checked_speed(mph: float | None, network: object) -> Speed:
    """The speed on the grid."""
    if mph is not None and network is not None:
        raise InputError("--speed is for the grid; on a network each street has its own")
    try:
        return Speed(mph=DEFAULT_MPH if mph is None else mph)
    except InputError as error:
        raise InputError(f"speed in {error}") from None


def checked_window(start: Moment, end: Moment) -> tuple[Times | None, Times | None]:
    """The times of `--start` and `--end`."""
    first = None if start is None else read_bound(start, "--start")
    last = None if end is None else read_bound(end, "--end")
    if first and last and last.seconds_since(first)[0] <= 0:
        raise InputError(f"--end {end} is not after --start {start}")
    return first, last


def checked_system(unit: str | None, crs: str | int | None) -> System:
    """What the trips' coordinates are."""
    if unit is not None and crs is not None:
        raise InputError("give --unit or --crs, not both: a projection has its own unit")
    return System(
        None if unit is None else checked_unit(unit),
        None if crs is None else checked_crs(crs, "--crs"),
    )


def words_in(given: str | Sequence[str] | None) -> set[str]:
    """The words of a list, or of a text with commas, in lower case."""
    typed = given.split(",") if isinstance(given, str) else given or ()
    return {str(word).strip().lower() for word in typed} - {""}


def checked_doubts(leave_out: str | Sequence[str] | None) -> set[str]:
    """The kinds of trip to leave out."""
    doubts = {word.replace("canceled", "cancelled") for word in words_in(leave_out)}
    for doubt in sorted(doubts - DOUBTS.keys()):
        raise InputError("--leave-out: " + unknown_choice("kind of trip", doubt, DOUBTS))
    return doubts


def load_streets(
    network: Any, crs: str | int | None, travel_times: PathLike | None, avoid_zones: bool
) -> RoadNetwork | None:
    """The network with its travel times, if there is one."""
    if network is not None and not isinstance(network, RoadNetwork):
        return load_network(network, crs=crs, travel_times=travel_times, avoid_zones=avoid_zones)
    if crs is not None or avoid_zones:
        option = "--avoid-zones" if avoid_zones else "--network-crs"
        raise InputError(f"{option} needs --network, with the path of the streets")
    if travel_times is None:
        return network
    if network is None:
        raise InputError("--travel-times needs --network, the streets whose times they are")
    return with_travel_times(network, travel_times)
