"""MATSim's population, versions 4 to 6, as a table with the trips of the selected plans."""

import math
import re
import sys
from array import array
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from carsim.errors import InputError
from carsim.readers import coordinates
from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT, Floats
from carsim.readers.files import File
from carsim.readers.memory import ElementTable
from carsim.readers.networks.links import ends_of_links
from carsim.readers.networks.markup import Attributes, Markup
from carsim.readers.networks.matsim import system_named
from carsim.readers.trips.cells import check_trips
from carsim.readers.trips.places import System
from carsim.readers.trips.plans import Activity, Leg, Stage, rides_of, seconds_in, timed
from carsim.readers.trips.sources import Source, Sources
from carsim.readers.unused import WARNING, listing
from carsim.space.roads.graph import RoadNetwork

_RECORDS = ("person", "plan", "act", "activity", "leg")
_ROUTE_BYTES = 2**14  # A leg's route lists all of its links.
_CITY_DEGREES = 5
_DEFAULT_MODES = (re.compile(r".*(drt|taxi).*|s?av"), re.compile("car|ride"))
_SUBMITTED, _PLANNED = "prebooking:submissionTime", "prebooking:plannedDepartureTime"


class Demand(NamedTuple):
    """Sources in which each population has become a table, and the options to read them with."""

    sources: Sources
    system: System
    modes: Collection[str]
    notes: list[str]


def read_populations(
    sources: Sources, system: System, modes: Collection[str], network: RoadNetwork | None
) -> Demand:
    """Make tables of the populations among the sources, and choose what the user left open."""
    people = {source.xml: _Population(source.xml) for source in sources.tables if source.xml}
    if not people:
        return Demand(sources, system, modes, [])
    if len(people) < len(sources.tables):
        raise InputError(f"{sources.name} mixes MATSim's populations with tables; give one kind")
    first = next(iter(people.values()))
    notes = [note for each in people.values() for note in each.notes()]
    if system == (None, None) and first.crs:
        system = System(None, first.crs)
    elif system == (None, None) and not network and not first.fits_as_degrees():
        system = System("m", None)
        notes.append("The population states no projection, so x and y are metres on a plane.")
    found = sorted({mode for each in people.values() for mode in each.modes})
    if not modes and found[1:]:
        choices = ([m for m in found if pattern.fullmatch(m)] for pattern in _DEFAULT_MODES)
        if modes := next(filter(None, choices), []):
            notes.append(
                f"Of the modes {listing(found)}, the trips by {listing(modes)} are replayed; "
                "--modes changes that."
            )
    tables = [each.table(system, network) for each in people.values()]
    opened = [Source(partial(tables.__getitem__, at)) for at in range(len(tables))]
    return Demand(sources._replace(tables=opened), system, modes, notes)


class _Population:
    """Gathers the trips of each person as the parser meets them.

    Attributes:
        crs: The projection that the file states, if it is a known one.
        modes: The modes of the trips.
    """

    def __init__(self, file: File) -> None:
        if (root := Markup(file).root()) not in ("population", "plans"):
            raise InputError(
                f"{file.name} is XML with the root <{root[:40]}>; trips are a table, or MATSim's "
                "<population> or <plans>"
            )
        self._name, self._markup = file.name, Markup(file, _RECORDS, usual_bytes=_ROUTE_BYTES)
        self.crs: str | None = None
        self.modes: dict[str, int] = {}
        self._person, self._has_plan, self._is_reading = "", False, False
        self._activities: list[Activity] = []
        self._legs: list[Leg] = []
        self._ids: list[str] = []
        self._links: list[str] = []
        self._notes: list[str] = []
        self._numbers, self._guessed = array("d"), 0
        self._markup.walk(
            {
                "person": self._on_person,
                "plan": self._on_plan,
                "act": self._on_activity,
                "activity": self._on_activity,
                "leg": self._on_leg,
                "route": self._on_route,
                "attribute": self._on_attribute,
            }
        )
        self._add_trips()
        if not self._ids:
            raise InputError(f"{file.name} has no selected plan with a leg between two activities")

    def notes(self) -> list[str]:
        """What the user should check."""
        if not self._guessed:
            return self._notes
        return [
            *self._notes,
            f"{WARNING}Some departures ({self._guessed:,}) follow from durations, after a leg "
            "without a travel time. That leg was taken to last no time.",
        ]

    def fits_as_degrees(self) -> bool:
        """Whether all places lie so close together that they cannot be in metres."""
        xy = np.reshape(self._numbers, (len(self._ids), -1))[:, 4:].reshape(-1, 2)
        xy = xy[np.isfinite(xy).all(axis=1)]
        return bool(
            len(xy) and np.ptp(xy, axis=0).max() < _CITY_DEGREES and np.abs(xy).max() <= 180
        )

    def table(self, system: System, network: RoadNetwork | None) -> ElementTable:
        """The trips, with names for the columns that the reader of tables knows."""
        numbers = np.reshape(self._numbers, (len(self._ids), -1))
        lines, modes, asked, departures = numbers[:, :4].T
        columns = {
            "trip_id": pa.array(self._ids),
            "mode": pa.array(list(self.modes)).take(modes.astype(np.int64)),
            "request_seconds": pa.array(np.fmin(asked, departures), from_pandas=True),
        }
        if (asked < departures).any():
            columns["earliest_pickup"] = pa.array(departures, from_pandas=True)
        columns |= self._places(numbers[:, 4:].reshape(-1, 2), system, network)
        return ElementTable(self._name, "MATSim's population", columns, lines.tolist())

    def _places(self, xy: Floats, system: System, network: RoadNetwork | None) -> dict[str, Any]:
        """Columns for the two ends of each trip. An activity without `xy` is at its link's end."""
        by_link = np.isnan(xy[:, 0]) & np.array([bool(link) for link in self._links])
        if by_link.any():
            if not network:
                raise InputError(f"{self._name} has activities with only a link; give --network")
            nodes, ends = ends_of_links(self._name, pa.array(self._links).filter(by_link), network)
            if by_link.all() and ((nodes >= 0) & network.usable[nodes]).all():
                ids = network.ids[nodes]
                return {"from_node": pa.array(ids[::2]), "to_node": pa.array(ids[1::2])}
            xy[by_link] = _in_system(ends, system, network)
        names = ("from_x", "from_y", "to_x", "to_y")
        values = zip(names, xy.reshape(-1, 4).T, strict=True)
        return {name: pa.array(axis, from_pandas=True) for name, axis in values}

    def _on_person(self, attributes: Attributes) -> None:
        self._add_trips()
        self._person, self._has_plan, self._is_reading = attributes["id"], False, False

    def _on_plan(self, attributes: Attributes) -> None:
        # As in MATSim, the first plan holds unless another one is marked.
        self._is_reading = attributes.get("selected") == "yes" or not self._has_plan
        if self._is_reading:
            self._activities, self._legs, self._has_plan = [], [], True

    def _on_activity(self, attributes: Attributes) -> None:
        if not self._is_reading:
            return
        if len(self._activities) != len(self._legs):  # Nobody travels between these two.
            self._legs.append(Leg("", 0, math.nan, math.nan, [0.0]))
        get = attributes.get
        times = (get("start_time"), get("end_time"), get("max_dur") or get("dur"))
        x, y = (float(get(axis) or "nan") for axis in "xy")
        is_stage = get("type", "").endswith(" interaction")
        start, end, duration = map(seconds_in, times)
        self._activities.append(
            Activity(is_stage, x, y, sys.intern(get("link", "")), start, end, duration, {})
        )

    def _on_leg(self, attributes: Attributes) -> None:
        if not self._is_reading:
            return
        if len(self._activities) != len(self._legs) + 1:
            raise InputError(f"{self._markup.place()}: the leg does not follow an activity")
        keys = ("dep_time", "arr_time", "trav_time")
        departure, arrival, duration = (seconds_in(attributes.get(key)) for key in keys)
        mode = attributes["mode"].lower()
        self._legs.append(Leg(mode, self._markup.line, departure, arrival, [duration]))

    def _on_route(self, attributes: Attributes) -> None:
        if self._is_reading and self._legs:
            self._legs[-1].durations.append(seconds_in(attributes.get("trav_time")))

    def _on_attribute(self, attributes: Attributes) -> None:
        name = attributes.get("name", "")
        take: Callable[[str], None]
        if name == "coordinateReferenceSystem":
            take = self._on_crs
        elif name.startswith((_SUBMITTED, _PLANNED)) and self._is_reading and self._activities:
            take = partial(self._on_booking, name.lower())
        else:
            return
        self._markup.read_text(take)

    def _on_crs(self, text: str) -> None:
        name = system_named(text)
        try:
            self.crs = name and coordinates.checked_crs(name, self._name)
        except InputError:
            self._notes = [
                f"The population's projection, {text[:60]!r}, is unknown and was ignored."
            ]

    def _on_booking(self, name: str, text: str) -> None:
        try:
            self._activities[-1].booking[name] = seconds_in(text)
        except ValueError:
            raise InputError(f"{self._markup.place()}: {text[:40]!r} is not a time") from None

    def _add_trips(self) -> None:
        """Add the rides of the plan that has been read, and forget it."""
        trip: list[Stage] = []
        count = len(self._ids)
        for stage in timed(self._activities, self._legs):
            trip += [stage] if stage.leg.mode else []
            if not stage.destination.is_stage and trip:
                for mode, first, last in rides_of(trip):
                    name = f"{self._person}_{len(self._ids) - count + 1}"
                    self._add_ride(name, mode, first, last, trip[0].origin.booking)
                trip = []
        self._activities, self._legs = [], []
        check_trips(self._name, len(self._ids))

    def _add_ride(
        self, name: str, mode: str, first: Stage, last: Stage, booking: dict[str, float]
    ) -> None:
        def booked(key: str) -> float:
            return booking.get(f"{key.lower()}:{mode}", booking.get(key.lower(), math.nan))

        asked = booked(_SUBMITTED)
        departure = first.departure if math.isnan(asked + booked(_PLANNED)) else booked(_PLANNED)
        origin, destination = first.origin, last.destination
        self._ids.append(name)
        self._links += origin.link, destination.link
        self._guessed += first.is_guessed
        self._numbers.extend((first.leg.line, self.modes.setdefault(mode, len(self.modes))))
        self._numbers.extend((asked, departure, origin.x, origin.y, destination.x, destination.y))


def _in_system(xy: Floats, system: System, network: RoadNetwork) -> Floats:
    """Points on the network's map in the coordinates that the population's own are taken in."""
    crs = system.crs or (None if network.unit_metres else DEGREES)
    if crs and network.crs:
        x, y = xy.T / coordinates.metres_per_unit(network.crs)
        return np.column_stack(coordinates.transformed(x, y, network.crs, crs))
    return xy / (METRES_PER_UNIT[system.unit] if system.unit else network.unit_metres or 1)
