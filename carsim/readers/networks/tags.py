"""What OpenStreetMap's tags say about driving a car. Every format that carries them is read so.

A graph that has joined several ways into one edge gives a list, such as `['no', 'yes']`, for a tag.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from carsim.readers.coordinates import Floats
from carsim.readers.networks.draft import METRES_PER_SECOND
from carsim.readers.networks.maxspeed import speed_limit

Tags = Mapping[str, str]

CLASS_KMH = {
    **{"motorway": 100, "trunk": 80, "primary": 50, "secondary": 50, "tertiary": 40},
    **{"motorway_link": 60, "trunk_link": 50, "primary_link": 40, "secondary_link": 40},
    **{"tertiary_link": 30, "unclassified": 30, "residential": 30, "road": 30},
    **{"service": 15, "living_street": 10},
}
"""The classes of road that cars may use, and the speed of each where no limit is tagged."""

NOT_FOR_CARS = frozenset(
    {"footway", "cycleway", "path", "pedestrian", "steps", "bridleway", "corridor", "platform"}
    | {"track", "busway", "bus_guideway", "bus_stop", "raceway", "escape", "emergency_bay"}
    | {"construction", "proposed", "planned", "abandoned", "disused", "razed", "no"}
    | {"elevator", "escalator", "via_ferrata", "ladder", "crossing", "services", "rest_area"}
)
DIRECTIONS = ("forward", "backward")
"""Along a way's nodes, and against them."""
FORWARD_ONLY, BACKWARD_ONLY = ("yes", "true", "1"), ("-1", "reverse", "reversed")
TWO_WAY = ("no", "false", "0", "alternating")

# In both lists the most specific key comes first, and the first that is tagged decides.
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
OTHER_LINES = ("railway", "waterway", "aerialway", "route")

NODE_KEYS = ("barrier", "locked", *ACCESS_KEYS)
WAY_KEYS = (
    *("highway", "service", "area", "junction", *_ONEWAY_KEYS, *OTHER_LINES),
    *(key + side for key in (*ACCESS_KEYS, "maxspeed") for side in ("", ":forward", ":backward")),
)
"""The keys that the rules read."""

_OPEN = {"yes", "permissive", "designated", "destination", "customers", "discouraged", "unknown"}
_OPEN |= {"public", "true", "1"}  # A table may say it in these words.
_NO = ("no", "false", "0", "0.0")
ACCESS_VALUES = (*_OPEN, *_NO, "private", "delivery", "permit", "agricultural", "forestry")
"""The usual values of a tag of access."""
_CLOSED_SERVICES = {"parking_aisle", "driveway", "drive-through", "emergency_access", "private"}
_PASSABLE_BARRIERS = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "sally_port", "entrance"),
    *("toll_booth", "border_control", "checkpoint", "cattle_grid", "height_restrictor", "arch"),
    "kerb",
}


def open_directions(tags: Tags) -> tuple[bool, bool]:
    """Whether any car may drive forward along a way at any time, and whether backward."""
    classes = _values(tags.get("highway", ""))
    is_implied = tags.get("junction") in ("roundabout", "circular") or classes == ["motorway"]
    oneway = _first(tags, _ONEWAY_KEYS) or ("yes" if is_implied else "no")
    is_road = (
        NOT_FOR_CARS.isdisjoint(classes)
        and (bool(classes) or not _first(tags, OTHER_LINES))
        and _CLOSED_SERVICES.isdisjoint(_values(tags.get("service", "")))
        and tags.get("area") != "yes"
        and oneway != "reversible"
    )
    return (
        is_road and oneway not in BACKWARD_ONLY and _has_access(tags, "forward"),
        is_road and oneway not in FORWARD_ONLY and _has_access(tags, "backward"),
    )


def blocks_cars(tags: Tags) -> bool:
    """Whether a node is a barrier that cars cannot pass. Its access tags overrule its kind."""
    if tags.get("barrier", "no") in _NO:
        return False
    if tags.get("locked") == "yes":
        return True
    if access := _first(tags, ACCESS_KEYS):
        return not _is_open(access)
    return tags["barrier"] not in _PASSABLE_BARRIERS


def speeds(
    kinds: Sequence[Tags], kind_of_edge: NDArray[np.int64], backward: NDArray[np.bool_], total: int
) -> tuple[Floats, list[str]]:
    """Metres a second for some edges, or NaN if their tags do not tell, and a note on defaults.

    Args:
        kinds: The distinct sets of tags.
        kind_of_edge: The number of each edge's set.
        backward: Which edges run against their way.
        total: How many edges the network has, these and others.
    """
    cases, case_of_edge, counts = np.unique(
        2 * kind_of_edge + backward, return_inverse=True, return_counts=True
    )
    found = np.full(len(cases), np.nan)
    defaults: Counter[str] = Counter()
    for at, case in enumerate(cases.tolist()):
        tags, direction = kinds[case // 2], DIRECTIONS[case % 2]
        classes = [name for name in _values(tags.get("highway", "")) if name in CLASS_KMH]
        if limit := speed_limit(_first(tags, (f"maxspeed:{direction}", "maxspeed"))):
            found[at] = limit
        elif classes:
            found[at] = CLASS_KMH[classes[0]] * METRES_PER_SECOND["km/h"]
            defaults[classes[0]] += counts[at]
    if not defaults:
        return found[case_of_edge], []
    used = ", ".join(f"{name} {CLASS_KMH[name]}" for name, _ in defaults.most_common())
    return found[case_of_edge], [
        f"Edges without a usable maxspeed ({defaults.total() / total:.1%}) are assumed to have "
        f"their class's default speed: {used} km/h."
    ]


def _has_access(tags: Tags, direction: str) -> bool:
    keys = tuple(key + side for key in ACCESS_KEYS for side in (f":{direction}", ""))
    return _is_open(_first(tags, keys))


def _is_open(access: str) -> bool:
    """Each joined way must be open. Within one way's tag, as in `private;customers`, one may do."""
    return all(not _OPEN.isdisjoint(value.split(";")) for value in _values(access))


def _first(tags: Tags, keys: tuple[str, ...]) -> str:
    return next((tags[key].lower() for key in keys if tags.get(key)), "")


def _values(tag: str) -> list[str]:
    return [value for value in re.findall(r"[\w;-]+", tag.replace("; ", ";")) if value != "nan"]
