"""What OpenStreetMap's tags say about driving a car along a way."""

import functools
import re
import statistics
from collections import Counter
from collections.abc import Mapping

from carsim.readers.networks.draft import METRES_PER_SECOND

CLASS_KMH = {
    **{"motorway": 100, "trunk": 80, "primary": 50, "secondary": 50, "tertiary": 40},
    **{"motorway_link": 60, "trunk_link": 50, "primary_link": 40, "secondary_link": 40},
    **{"tertiary_link": 30, "unclassified": 30, "residential": 30, "road": 30},
    **{"service": 15, "living_street": 10},
}
"""The classes of road that cars may use, and the speed of each where no limit is tagged."""

NOT_FOR_CARS = frozenset(
    {"footway", "cycleway", "path", "pedestrian", "steps", "bridleway", "corridor", "platform"}
)
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The most specific decides.
_OPEN = {"yes", "permissive", "designated", "destination", "customers", "discouraged", "unknown"}
_CLOSED_SERVICES = {"parking_aisle", "driveway", "drive-through", "emergency_access", "private"}
_LIMIT = re.compile(r"(?:[a-z-]+:(?:zone:?|urban:))?([0-9]+(?:[.,][0-9]+)?) *(mph|knots|k\S*)?")
# Limits that are tagged by the kind of place, as in DE:urban. These are the commonest values.
_IMPLIED_KMH = {"walk": 7, "living_street": 10, "urban": 50, "rural": 90}
_NATIONAL_KMH = {
    **{"de:rural": 100, "at:rural": 100, "ch:rural": 80, "fr:rural": 80, "ru:urban": 60},
    **{"gb:nsl_single": 96.56, "gb:nsl_dual": 112.65, "gb:motorway": 112.65},
}


def cars_may_use(tags: Mapping[str, str]) -> bool:
    """Whether a way is a road that is open to any car at any time."""
    access = next((tags[key] for key in _ACCESS_KEYS if key in tags), "yes")
    return (
        tags.get("highway") in CLASS_KMH
        and not _OPEN.isdisjoint(access.split(";"))
        and tags.get("service") not in _CLOSED_SERVICES
        and tags.get("area") != "yes"
        and tags.get("oneway") != "reversible"
    )


def directions(tags: Mapping[str, str]) -> tuple[str, ...]:
    """The ways in which a road may be driven: "forward" along its nodes, and "backward"."""
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    oneway = tags.get("oneway", "yes" if is_implied else "no").lower()
    if oneway in ("-1", "reverse"):
        return ("backward",)
    return ("forward",) if oneway in ("yes", "true", "1") else ("forward", "backward")


class Speeds:
    """Gives each road its speed, and keeps count of those that took their class's."""

    def __init__(self) -> None:
        self._defaults: Counter[str] = Counter()
        self._edges = 0

    def of(self, maxspeed: str, highway: str, edges: int = 1) -> float:
        """Metres a second; NaN if neither tag tells. Either may list several values."""
        self._edges += edges
        if limit := _limit(maxspeed):
            return limit
        classes = [name for name in re.findall("[a-z_]+", highway) if name in CLASS_KMH]
        if not classes:
            return float("nan")
        self._defaults[classes[0]] += edges
        return CLASS_KMH[classes[0]] * METRES_PER_SECOND["km/h"]

    @property
    def notes(self) -> list[str]:
        """A sentence on the defaults that were used, if any were."""
        used = ", ".join(f"{name} {CLASS_KMH[name]}" for name, _ in self._defaults.most_common())
        if not used:
            return []
        share = self._defaults.total() / self._edges
        return [
            f"Edges without a usable maxspeed ({share:.1%}) are assumed to have their class's "
            f"default speed: {used} km/h."
        ]


@functools.lru_cache(1024)
def _limit(maxspeed: str) -> float | None:
    """The mean of the limits in a tag such as `50`, `30 mph`, `DE:zone30` or `['30', '50']`."""
    values = (
        value.strip("[]'\" ") for value in re.split(r"[;|]|, |,(?![0-9]\b)", maxspeed.lower())
    )
    limits = [limit for value in values if (limit := _one_limit(value))]
    return statistics.fmean(limits) if limits else None


def _one_limit(value: str) -> float | None:
    if stated := _LIMIT.fullmatch(value):
        unit = stated[2] if stated[2] in METRES_PER_SECOND else "km/h"
        return float(stated[1].replace(",", ".")) * METRES_PER_SECOND[unit]
    kmh = _NATIONAL_KMH.get(value) or _IMPLIED_KMH.get(value.rpartition(":")[2])
    return kmh * METRES_PER_SECOND["km/h"] if kmh else None
