"""Tell what each column of a trip file holds from the words in its name."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from carsim.errors import InputError, unknown_choice
from matchkit.io import Table

SIDES = ("pickup", "dropoff")
COORDINATES = ("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon")
ZONES = ("pickup_zone", "dropoff_zone")
ROLES = (
    *("pickup_time", *COORDINATES, *ZONES, "dropoff_time", "pickup_date", "dropoff_date"),
    *("distance", "miles", "km", "meters", "seconds", "minutes"),
)

_WORDS = {
    "pickup": "pickup pick start started starting origin orig departure depart departed dep begin "
    "from source src board boarding pu o",
    "dropoff": "dropoff drop end ended ending stop destination dest arrival arrive arrived arr "
    "finish finished to dst alight alighting do d",
    "request": "request requested order booking",
    "lat": "latitude lat y",
    "lon": "longitude long lon lng x",
    "time": "datetime timestamp time epoch unix at ts dt",
    "date": "date",
    "zone": "zone area tract taz district",
    "place": "location station loc",
    "id": "id code number no",
    "distance": "distance dist length",
    "duration": "duration",
    "miles": "miles mile mi",
    "km": "kilometers kilometres kms km",
    "meters": "meters metres m",
    "seconds": "seconds secs sec s",
    "minutes": "minutes mins min",
    "": "trip ride travel tpep lpep centroid up off in of utc local community census taxi ms deg",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_ANY_WORD = re.compile("|".join(sorted(_MEANING, key=len, reverse=True)))

# For each role, the sets of meanings that a column's name may have, the most telling first.
_SIDED = {
    "time": ["date time", "time", "time seconds", "date"],
    "date": ["date"],
    "lat": ["lat", "place lat", "zone lat"],
    "lon": ["lon", "place lon", "zone lon"],
    "zone": ["zone id", "place id", "zone", "id", "place", ""],
}
_PATTERNS = {
    f"{side}_{what}": [f"{side} {words}" for words in options]
    for side in SIDES
    for what, options in _SIDED.items()
}
_PATTERNS["pickup_time"] += ["request date time", "request time", "date time", "time", "date"]
_PATTERNS["pickup_time"] += ["pickup"]
_PATTERNS["dropoff_time"] += ["dropoff"]
_PATTERNS["pickup_date"] += ["date"]
_PATTERNS["pickup_lat"] += ["lat"]
_PATTERNS["pickup_lon"] += ["lon"]
_PATTERNS |= {unit: [f"distance {unit}", unit] for unit in ("miles", "km")}
_PATTERNS |= {unit: [f"duration {unit}", f"time {unit}", unit] for unit in ("seconds", "minutes")}
_PATTERNS |= {"meters": ["distance meters"], "distance": ["distance"]}
_ZONE_FILE_PATTERNS = {
    "zone": ["zone id", "place id", "id", "zone", "place"],
    "lat": ["lat", "zone lat", "place lat"],
    "lon": ["lon", "zone lon", "place lon"],
}


class _Name(NamedTuple):
    meanings: frozenset[str]
    unknown_words: int


def trip_columns(
    table: Table, given: str | Mapping[str, str] | None, with_zones: bool
) -> dict[str, int]:
    """The position of each column that will be read, by role."""
    found = _named_by_user(table, given)
    if with_zones and not any(role in found for role in COORDINATES):
        places: Sequence[str] = ZONES
    else:
        places = COORDINATES
    unwanted = {*ZONES, *COORDINATES} - {*places}
    names = {at: _read_name(name) for at, name in enumerate(table.header)}
    needed = ("pickup_time", *places)
    for role in ROLES:
        if role in found or role in unwanted:
            continue
        # A column that is not needed is taken only if its whole name is understood.
        free = {
            at: name
            for at, name in names.items()
            if at not in found.values() and (role in needed or not name.unknown_words)
        }
        best = _best_columns(free, _PATTERNS[role])
        if len(best) > 1 and role in needed:
            options = " or ".join(repr(table.header[at]) for at in best)
            raise InputError(
                f"{table.name} is ambiguous: {role} may be {options}; "
                f"choose with --columns {role}=NAME"
            )
        if len(best) == 1:
            found[role] = best[0]
    if missing := [role for role in needed if role not in found]:
        raise _missing_error(table, names, missing, with_zones)
    return {role: at for role, at in found.items() if role not in unwanted}


def zone_columns(table: Table) -> list[int]:
    """The positions of the id, the latitude and the longitude in a file of zones."""
    names = {at: _read_name(name) for at, name in enumerate(table.header)}
    zone, lat, lon = (_best_columns(names, patterns) for patterns in _ZONE_FILE_PATTERNS.values())
    if len(lat) != 1 or len(lon) != 1 or (not zone and 0 in lat + lon):
        raise InputError(
            f"{table.name} needs one column each for the zone id, latitude and longitude; "
            f"it has {_listing(table)}"
        )
    return [zone[0] if zone else 0, lat[0], lon[0]]


def _read_name(name: str) -> _Name:
    # Capitals are tried as word breaks only second: `PUlocationID` has them in the wrong place.
    pieces = []
    for part in re.findall(r"[^\W_]+", name):
        pieces += (
            [part] if _known_words(part) else re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^A-Z]+", part)
        )
    words = [_known_words(piece) for piece in pieces]
    meanings = frozenset(_MEANING[word] for known in words for word in known)
    return _Name(meanings - {""}, unknown_words=words.count([]))


def _known_words(text: str) -> list[str]:
    """The words of `text` when run together, as in `starttime`; none if any is unknown."""
    words = _ANY_WORD.findall(text.lower())
    whole = "".join(words) == text.lower() and sum(len(word) == 1 for word in words) <= 1
    return words if whole else []


def _best_columns(names: Mapping[int, _Name], patterns: Sequence[str]) -> list[int]:
    ranks = {frozenset(pattern.split()): rank for rank, pattern in enumerate(patterns)}
    scores = {
        at: (name.unknown_words, ranks[name.meanings])
        for at, name in names.items()
        # One word among unknown ones, as in `start_city` or `wait_time`, says too little.
        if name.meanings in ranks and (len(name.meanings) > 1 or not name.unknown_words)
    }
    best = min(scores.values(), default=None)
    return [at for at, score in scores.items() if score == best]


def _named_by_user(table: Table, given: str | Mapping[str, str] | None) -> dict[str, int]:
    if isinstance(given, str):
        pairs = [item.partition("=") for item in re.split(r",(?=[^,=]*=)", given)]
        if not all(equals for _, equals, _ in pairs):
            raise InputError(
                f"--columns takes ROLE=NAME,ROLE=NAME with the roles {', '.join(ROLES)}; "
                f"{table.name} has {_listing(table)}"
            )
        given = {role: name for role, _, name in pairs}
    if not isinstance(given, Mapping | None):
        raise InputError(f"columns should be like {{'pickup_time': 't0'}}, not {given!r}")
    header = [name.casefold() for name in table.header]
    found = {}
    for typed_role, name in (given or {}).items():
        meanings = _read_name(typed_role).meanings
        roles = [role for role in ROLES if _read_name(role).meanings == meanings]
        if not roles:
            raise InputError("--columns: " + unknown_choice("role", typed_role, ROLES))
        if name.strip().casefold() not in header:
            raise InputError(f"{table.name} has no column {name!r}; it has {_listing(table)}")
        found[roles[0]] = header.index(name.strip().casefold())
    return found


def _missing_error(
    table: Table, names: Mapping[int, _Name], missing: Sequence[str], with_zones: bool
) -> InputError:
    def has(roles: Sequence[str]) -> bool:
        return all(_best_columns(names, _PATTERNS[role]) for role in roles)

    advice = f"name {'them' if missing[1:] else 'it'} with --columns " + ",".join(
        f"{role}=NAME" for role in missing
    )
    if not with_zones and has(ZONES) and set(COORDINATES) <= set(missing):
        advice = "it has zone ids, so give a file of their coordinates with --zones"
    elif with_zones and has(COORDINATES):
        advice = "it has coordinates, so leave out --zones"
    return InputError(
        f"{table.name} has no column for {', '.join(missing)}: {advice}. "
        f"Its columns are {_listing(table)}"
    )


def _listing(table: Table) -> str:
    names = [name[:60] for name in table.header if name]
    return ", ".join(names[:60]) + (", ..." if names[60:] else "")
