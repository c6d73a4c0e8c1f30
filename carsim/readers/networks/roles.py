"""The names that the columns of nodes, of edges and of travel times may have."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from carsim.readers.coordinates import METRES_PER_UNIT
from carsim.readers.networks import tags
from carsim.readers.networks.columns import Roles, find_roles, letters
from carsim.readers.networks.draft import METRES_PER_SECOND, SECONDS_PER_UNIT


def _with_unit(measures: str, units: str) -> str:
    """Each unit alone and after each measure, as in `km` and `length_km`."""
    return " ".join(f"{m}{unit}" for m in ("", *measures.split()) for unit in units.split())


def _tag_roles(keys: Sequence[str]) -> dict[str, str]:
    return {key: letters(key) for key in keys}


NODE_ROLES = {
    "id": "id node nodeid nodeindex osmid index",
    "x": "x lon posx xcoord easting",
    "y": "y lat posy ycoord northing",
    "lon": "lon longitude lng long",
    "lat": "lat latitude",
    "stop_only": "isstoponly stoponly",
    "centroid": "iscentroid centroid",
    "type": "nodetype",
    "zone": "zoneid",
    **_tag_roles(tags.NODE_KEYS),
}
END_ROLES = {
    "from": "from source u fromnode fromnodeid fromid src start startnode tail origin anode "
    "initnode startnodeid osmstartnodeid fromosmid",
    "to": "to target v tonode tonodeid toid dst end endnode head destination bnode "
    "termnode endnodeid osmendnodeid toosmid",
}
_TIMES, _SPEEDS = "time traveltime duration cost", "speed freespeed maxspeed"
# A role that is not a unit is for a column whose name gives none.
LENGTHS = (*METRES_PER_UNIT, "length")
TIMES = (*SECONDS_PER_UNIT, "time")
SPEEDS = (*METRES_PER_SECOND, "speed")
TIME_ROLES = {
    "seconds": _with_unit(_TIMES, "seconds secs sec s") + " edgett",
    "minutes": _with_unit(_TIMES, "minutes mins min"),
    "hours": _with_unit(_TIMES, "hours"),
    "time": "traveltime time duration freeflowtime",
    "km/h": _with_unit(_SPEEDS, "kmh kph kphmean kmhmean"),
    "mph": _with_unit(_SPEEDS, "mph mphmean"),
    "m/s": _with_unit("speed freespeed", "mps") + " speedms",
    "speed": "speed freespeed speedlimit",
}
EDGE_ROLES = {
    **END_ROLES,
    "m": _with_unit("length distance", "metres meters m"),
    "km": _with_unit("length distance", "km kilometres kilometers"),
    "mile": _with_unit("length distance", "miles mile mi"),
    "ft": _with_unit("length distance", "feet ft"),
    "length": "length distance dist len",
    **TIME_ROLES,
    "cost": "cost",
    "reverse cost": "reversecost",
    **_tag_roles(tags.WAY_KEYS),
    "highway": "highway fclass",
    "oneway": "oneway isoneway directed",
    "reversed": "reversed",
}
# pgRouting gives the time of the way back too, or a cost that is negative where that is closed.
EDGE_ROLES |= {
    f"reverse {role}": " ".join(f"reverse{name}" for name in TIME_ROLES[role].split())
    for role in TIMES
}
# As tags of OpenStreetMap, `duration` and `time` are not the time to drive an edge.
ATTRIBUTE_ROLES = {**EDGE_ROLES, "time": "traveltime freeflowtime"}

_PERIOD = re.compile(
    r"(?P<measure>.*?)[\W_]*(?:(?<![a-z])(?:h|hr|hour))?[\W_]*(?<![0-9:.])(?P<hour>[0-9]{1,2})"
    r"(?:(?P<mark>[:.h_])?(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9]))?|h)?"
    r" *(?P<half>[ap]m)?(?: *[-–] *[0-9]{1,2}:[0-9]{2})?"
)
_FEWEST_BARE_HOURS = 12


class PeriodHeadings(NamedTuple):
    """The columns that hold a period each, in order of time.

    Attributes:
        measure: What they hold, as a key of `TIME_ROLES`.
        starts: The second of the day at which each starts.
        positions: Where each is in the header.
    """

    measure: str
    starts: list[int]
    positions: list[int]

    @property
    def roles(self) -> dict[str, int]:
        """The position of each column, under a role of its own."""
        return {f"period {at}": at for at in self.positions}


def period_headings(header: Sequence[str]) -> PeriodHeadings:
    """Find the columns that are named for a time of day, as `08:00` and `speed_mph_08` are."""
    measures = {name: role for role, names in TIME_ROLES.items() for name in names.split()}
    measures |= {"": "seconds", "t": "time", "tt": "time"}
    series: dict[str, list[tuple[int, int, re.Match[str]]]] = defaultdict(list)
    for at, name in enumerate(header):
        found = _PERIOD.fullmatch(name.lower()[:60])
        if found and letters(found["measure"]) in measures and (start := _start(found)) < 86_400:
            series[letters(found["measure"])].append((start, at, found))
    for name, columns in sorted(series.items(), key=lambda item: -len(item[1])):
        # `time_1` and `time_2` need not be hours, nor `speed_15` alone.
        is_clock = all(found["mark"] == ":" or found["half"] for *_, found in columns)
        is_padded = len(columns) > 1 and all(len(found["hour"]) == 2 for *_, found in columns)
        if is_clock or is_padded or len(columns) >= _FEWEST_BARE_HOURS:
            ordered = sorted((start, at) for start, at, _ in columns)
            starts, positions = map(list, zip(*ordered, strict=True))
            return PeriodHeadings(measures[name], starts, positions)
    return PeriodHeadings("seconds", [], [])


def with_periods(roles: Roles, header: Sequence[str]) -> dict[str, int]:
    """The position of the column for each of these roles, and of the column for each period."""
    return find_roles(roles, header) | period_headings(header).roles


def _start(found: re.Match[str]) -> int:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    return 3600 * hour + 60 * minute + second
