"""The roles that the columns of a trip file may play, and the names that tell each."""

import re

from carsim.errors import InputError, unknown_choice
from carsim.readers.trips.names import fit, read_name

SIDES = ("pickup", "dropoff")
COORDINATES = ("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon")
POINTS = ("pickup_point", "dropoff_point")
ROUTE = ("route",)
ZONES = ("pickup_zone", "dropoff_zone")
NODES = ("pickup_node", "dropoff_node")
PLACES = (*COORDINATES, *POINTS, *ROUTE, *ZONES, *NODES)
BOOKING = ("earliest_pickup", "latest_dropoff")
OPTIONAL = (
    *BOOKING,
    *("dropoff_time", "pickup_date", "dropoff_date", "boarding_time"),
    *("count", "passengers", "status", "cancelled", "trip_id"),  # Before `trips` reads as trip-s.
    *("mode", "wait"),
    *("distance", "miles", "km", "meters", "seconds", "minutes", "duration"),
)
ROLES = ("pickup_time", *PLACES, *OPTIONAL)


def _axis(*words: str) -> list[str]:
    return [
        f"{extra} {w}" for w in words for extra in ("", "place", "zone", "meters", "km", "miles")
    ]


# For each role, the sets of meanings that a column's name may have, the most telling first.
_SIDED = {
    "time": ["date time", "time", "time seconds", "date"],
    "date": ["date"],
    "lat": _axis("lat", "y"),
    "lon": _axis("lon", "x"),
    "zone": ["zone id", "place id", "zone", "id", "place", ""],
    "node": ["node id", "node", "id", ""],
}
PATTERNS = {
    f"{side}_{what}": [f"{side} {words}" for words in options]
    for side in SIDES
    for what, options in _SIDED.items()
}
REQUEST_TIME = ["request date time", "request time", "request time seconds", "request pickup time"]
PATTERNS["boarding_time"] = ["pickup date time", "pickup time", "pickup time seconds", "pickup"]
PATTERNS["pickup_time"] += [*REQUEST_TIME, "date time", "time", "date", "pickup"]
PATTERNS["pickup_time"] += ["pickup seconds", "request seconds", "time seconds"]
PATTERNS["pickup_time"] += [f"{w} minutes" for w in ("pickup time", "request time", "request")]
PATTERNS["pickup_time"] += ["pickup hours", "hours"]
PATTERNS["dropoff_time"] += ["dropoff", "dropoff seconds", "dropoff time minutes"]
PATTERNS["pickup_date"] += ["date", "request date"]
PATTERNS["pickup_lat"] += ["lat", "y"]
PATTERNS["pickup_lon"] += ["lon", "x"]
PATTERNS |= {unit: [f"distance {unit}", unit] for unit in ("miles", "km")}
PATTERNS |= {unit: [f"duration {unit}", f"time {unit}", unit] for unit in ("seconds", "minutes")}
PATTERNS |= {"meters": ["distance meters"], "distance": ["distance"]}
# These roles are told by the whole name, without its spaces and marks.
_TRIP = "(trip|ride|journey|rental|request|rq|order|booking)"
_HOW_MANY = "(n|no|nb|num|number|total)?(of)?"
_WHEN = "(date)?(time|timestamp|at|ts)?(utc|local|s|secs?|seconds?|mins?|minutes?|hours?)?"
_PICKUP = "(pickup|pu|departure|depart|dep|start|boarding)"
_DROPOFF = "(dropoff|do|arrival|arr|end)"
_WISHED = "(scheduled|sched|booked|reserved|desired|preferred|requested|planned)"
WHOLE_NAMES = {
    "earliest_pickup": f"earliest{_PICKUP}?{_WHEN}|{_PICKUP}{_WHEN}earliest|ept|ready{_WHEN}"
    f"|{_PICKUP}(earliest|after|notbefore|windowstart){_WHEN}",
    "latest_dropoff": f"latest{_DROPOFF}{_WHEN}|{_DROPOFF}{_WHEN}latest|(deadline|arriveby){_WHEN}"
    f"|{_DROPOFF}(latest|by|before|deadline|windowend){_WHEN}",
    "duration": f"{_TRIP}?duration|(trip|ride|journey|travel|trav|driving)time"
    "|(invehicle|onboard)(travel)?time|ivtt?",
    "wait": "(trip|passenger|rider)?wait(ing)?(time|duration)?(s|secs?|seconds|mins?|minutes)?",
    "mode": f"({_TRIP}|main|travel|transport|transportation|leg)?mode(oftransport|name|type)?",
    "count": f"{_HOW_MANY}(trips|rides|journeys|requests)|{_TRIP}s?(count|cnt)|count|flows?|volume",
    "passengers": f"{_HOW_MANY}(passengers?|pax|riders|persons)(count|cnt)?|(party|group)size",
    "status": f"({_TRIP}(or{_TRIP})?)?(status|state|outcome)",
    "cancelled": "(is|was)?cancell?ed(at)?",
    "trip_id": f"{_TRIP}(id|uuid|key)|id|uniquekey",
}
ASKED_AT = re.compile(
    f"(submission|submitted|call|request(ed)?|req|rq|order(ed)?|book(ing|ed)|created|reservation)"
    f"(?=date|time|at|ts){_WHEN}"
)
"""A whole name for the time at which a rider asked."""
WISHED_PICKUP = re.compile(f"{_WISHED}{_PICKUP}{_WHEN}|(scheduled|desired)(time|at)|{_WISHED}for")
"""A whole name for an earliest pickup, but only in a file that says when riders asked."""
BOOKING_WORD = re.compile(
    "earliest|latest|deadline|prebook|reserv|schedul|promised|desired|preferred|planned|advance"
    "|window|appointment|arriveby|(is|was)booked|^booked$|(booked|requested)(pick|dep|drop|arr|for)"
)
"""A part of a name that suggests a booking."""
PLACE_WORD = re.compile("origin|orig|source|src|destination|dest|dst")
"""A whole name that stands for an end of a trip, and never for its time."""


def role_meant(typed: str) -> str:
    """A role may be typed as a column of that role would be named, such as `start_longitude`."""
    name = read_name(typed)
    roles = [role for role in ROLES if read_name(role).letters == name.letters]
    roles += [role for role, names in WHOLE_NAMES.items() if re.fullmatch(names, name.letters)]
    roles += [role for role in ROLES if role in PATTERNS and fit(name, PATTERNS[role])]
    if not roles:
        raise InputError("--columns: " + unknown_choice("role", typed, ROLES))
    return roles[0]
