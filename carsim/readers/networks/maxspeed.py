"""Speed limits as OpenStreetMap's `maxspeed` writes them."""

import functools
import re
import statistics

from carsim.readers.networks.draft import METRES_PER_SECOND

_STATED = re.compile(r"(?:[a-z-]+:(?:zone:?|urban:)?)?([0-9]+(?:[.,][0-9]+)?) *(mph|knots|k\S*)?")
# A limit may be tagged by the kind of place, as in DE:urban. Most countries have the first values.
# The exceptions are those that OSRM's car profile lists.
_USUAL_LIMITS = {"walk": 7, "living_street": 10, "urban": 50, "rural": 90}
_NATIONAL_LIMITS = {
    "urban": {30: "be-bru", 40: "ar ph", 60: "by ru za"},
    "rural": {70: "be-bru be-vlg", 80: "ca-on ch dk fr nl no ph", 100: "at de za", 110: "ar"},
    "living_street": {20: "lv ru"},
    "trunk": {90: "es", 100: "at ch nl ro"},
    "motorway": {70: "gb uk", 100: "ph", 110: "by no ru", 120: "be ch", 140: "bg pl"},
    "nsl_single": {60: "gb uk"},
    "nsl_dual": {70: "gb uk"},
    "nsl_restricted": {30: "gb uk"},
    "national": {60: "gb uk"},
}
_COUNTRIES_IN_MPH = ("gb", "uk", "us")


@functools.lru_cache(1024)
def speed_limit(maxspeed: str) -> float | None:
    """The metres a second in a tag such as `50`, `30 mph`, `DE:zone30` or `['30', '50']`.

    Several limits give their mean. None means that the tag tells no limit.
    """
    values = re.split(r"[;|]|, |,(?![0-9]\b)", maxspeed.lower())
    limits = [limit for value in values if (limit := _one_limit(value.strip("[]'\" ")))]
    return statistics.fmean(limits) if limits else None


def _one_limit(value: str) -> float | None:
    region, _, kind = value.rpartition(":")
    unit = "mph" if re.split("[-:]", region)[0] in _COUNTRIES_IN_MPH else "km/h"
    if stated := _STATED.fullmatch(value):
        if stated[2]:
            unit = stated[2] if stated[2] in METRES_PER_SECOND else "km/h"
        return float(stated[1].replace(",", ".")) * METRES_PER_SECOND[unit]
    for limit, regions in _NATIONAL_LIMITS.get(kind, {}).items():
        if region in regions.split():
            return limit * METRES_PER_SECOND[unit]
    return _USUAL_LIMITS.get(kind, 0) * METRES_PER_SECOND["km/h"]
