"""Tell what each column of a trip file holds, from its name and, where that fails, its cells."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carsim.errors import InputError
from carsim.readers.trips import shapes
from carsim.readers.trips.names import Name, best_columns, fit, read_name
from carsim.readers.trips.roles import (
    ASKED_AT,
    BOOKING,
    BOOKING_WORD,
    COORDINATES,
    NODES,
    OPTIONAL,
    PATTERNS,
    PLACE_WORD,
    PLACES,
    POINTS,
    REQUEST_TIME,
    ROLES,
    ROUTE,
    SIDES,
    WHOLE_NAMES,
    WISHED_PICKUP,
    ZONES,
    role_meant,
)
from carsim.readers.trips.zones import Zones
from carsim.readers.unused import listing
from matchkit.io import Table

_SAMPLE_ROWS = 5000


class TripColumns:
    """The columns of a trip file that will be read.

    Args:
        table: The file.
        given: The columns that the user named.
        zones: The zones, if the user gave any.
        on_streets: Whether there is a network, so that places may be its nodes.
        is_planar: Whether the user said that coordinates are not degrees.

    Attributes:
        at: The position of each column, by role. A file of bookings whose `pickup_time` is the
            recorded pickup has the further role `request_time`.
        named: The roles whose columns the user named.
        zone_keys: For the two roles in `ZONES`, the column of the zones that their cells match.
    """

    def __init__(
        self,
        table: Table,
        given: str | Mapping[str, str] | None,
        zones: Zones | None,
        on_streets: bool,
        is_planar: bool,
    ) -> None:
        self._table, self._zones, self._is_planar = table, zones, is_planar
        self._header = table.header
        self._names = {at: read_name(name) for at, name in enumerate(table.header)}
        named = _named_by_user(table, given)
        self.at = {role: at for role, at in named.items() if at is not None}
        self.named = set(self.at)
        self.zone_keys: dict[str, str] = {}
        places = self._find_places(on_streets)
        self.at = {role: at for role, at in self.at.items() if role in places or role not in PLACES}
        needed = ("pickup_time", *places)
        for role in (*needed, *OPTIONAL):
            if role not in self.at and role not in named:
                self._find_by_name(role, is_needed=role in needed)
        if missing := [role for role in needed if role not in self.at]:
            raise self._missing_error(missing)
        if "earliest_pickup" not in named or "earliest_pickup" in self.at:
            self._pair_request_with_booking()
        self.at = {role: self.at[role] for role in ("request_time", *ROLES) if role in self.at}

    def title(self, role: str) -> str:
        """The name of a column as the file has it."""
        return self._header[self.at[role]]

    def letters(self, role: str) -> str:
        """The name of a column in lower case, without its spaces and marks."""
        return self._names[self.at[role]].letters

    def means(self, role: str, meaning: str) -> bool:
        """Whether there is a column in this role whose name has a word with this meaning."""
        return role in self.at and meaning in self._names[self.at[role]].meanings

    def unused(self) -> dict[int, Name]:
        """The names of the columns that have no role, by position."""
        return {at: name for at, name in self._names.items() if at not in self.at.values()}

    def unused_request_time(self) -> str | None:
        """The name of a column that says when riders asked, if there is one without a role."""
        found = best_columns(self.unused(), REQUEST_TIME)
        return self._table.header[found[0]] if found else None

    def unused_bookings(self) -> list[str]:
        """The names of the columns without a role that may say something of a booking."""
        names = self.unused().items()
        return [self._header[at] for at, name in names if BOOKING_WORD.search(name.letters)]

    @cached_property
    def sample(self) -> list[Any]:
        """The first cells of every column."""
        batch = next(self._table.batches(), None)
        empty = [pa.array([], pa.string())] * len(self._names)
        return [cells[:_SAMPLE_ROWS] for cells in batch.columns] if batch else empty

    def forget_cells(self) -> None:
        """Let go of the table's rows, which may be a whole file in memory."""
        vars(self).pop("sample", None)
        del self._table

    def _find_places(self, on_streets: bool) -> Sequence[str]:
        """The roles that place a trip in this file. Those that need a look at cells are filled."""
        named = [kind for kind in (COORDINATES, POINTS, ROUTE, NODES) if self.at.keys() & {*kind}]
        if NODES in named and not on_streets:
            raise InputError("pickup_node and dropoff_node are nodes of streets; give --network")
        if named and named[0] != POINTS:
            return named[0]
        if not named and self._zones:
            self._match_zones(self._zones)
            return ZONES
        if not named and self._has(COORDINATES):
            return COORDINATES
        points = {role: self._holding(shapes.POINT, role) for role in POINTS}
        if named or all(points.values()):
            self.at = {role: found[0] for role, found in points.items() if found} | self.at
            return POINTS
        if routes := self._holding(shapes.ROUTE, "route"):
            self.at["route"] = routes[0]
            return ROUTE
        return NODES if on_streets and self._has(NODES) else COORDINATES

    def _pair_request_with_booking(self) -> None:
        """A booking is replayed from the time at which it was made, so find both of its times."""

        def first_unused(pattern: re.Pattern[str]) -> int | None:
            names = self.unused().items()
            return next((at for at, name in names if pattern.fullmatch(name.letters)), None)

        own = self.letters("pickup_time")
        is_wished = WISHED_PICKUP.fullmatch(own) or re.fullmatch(WHOLE_NAMES[BOOKING[0]], own)
        is_request = ASKED_AT.fullmatch(own) or self.means("pickup_time", "request")
        is_settled = "pickup_time" in self.named or (is_request and not is_wished)
        asked = None if is_settled else first_unused(ASKED_AT)
        if asked is not None and is_wished and "earliest_pickup" not in self.at:
            self.at |= {"earliest_pickup": self.at["pickup_time"], "pickup_time": asked}
            return
        knows_request = asked is not None or (is_request and not is_wished)
        if knows_request and (wished := first_unused(WISHED_PICKUP)) is not None:
            self.at.setdefault("earliest_pickup", wished)
        if asked is not None and "earliest_pickup" in self.at:
            self.at["request_time"] = asked

    def _has(self, roles: Sequence[str]) -> bool:
        return all(best_columns(self._names, PATTERNS[role]) for role in roles)

    def _of_side(self, role: str) -> list[int]:
        """The unused columns that are named for the role's end of a trip, if it has one."""
        side = role.partition("_")[0]
        return [
            at
            for at, name in self.unused().items()
            # `start_stop_id` has a word of each side, and is the start.
            if side not in SIDES or side == next((s for s in SIDES if s in name.meanings), None)
        ]

    def _holding(self, pattern: str, role: str) -> list[int]:
        """The columns for a role in which most of the filled cells match a pattern."""
        text = {at: self._table.text(self.sample[at]) for at in self._of_side(role)}
        return [
            at
            for at, cells in text.items()
            if 2 * np.count_nonzero(pc.match_substring_regex(cells, pattern))
            > np.count_nonzero(pc.greater(pc.utf8_length(cells), len("[]")))
        ]

    def _match_zones(self, zones: Zones) -> None:
        """Take, at each end, the column whose cells the zones have most often."""
        not_places = {"time", "date", "lat", "lon", "x", "y"}
        for role in ZONES:
            others = [at for at in self._of_side(role) if not self._names[at].meanings & not_places]
            ranks = {at: fit(self._names[at], PATTERNS[role]) or (99, 0) for at in others}
            candidates = (
                [self.at[role]] if role in self.at else sorted(others, key=ranks.__getitem__)
            )
            matches = {at: zones.best_key(self._table.text(self.sample[at])) for at in candidates}
            best = max(matches, key=lambda at: matches[at][1], default=None)
            # Where nothing matches, a column is taken on its name alone, to count what is lost.
            if best is not None and (matches[best][1] or ranks.get(best) != (99, 0)):
                self.at[role], self.zone_keys[role] = best, matches[best][0]

    def _find_by_name(self, role: str, is_needed: bool) -> None:
        free = self.unused()
        if role in WHOLE_NAMES:
            best = [
                at for at, name in free.items() if re.fullmatch(WHOLE_NAMES[role], name.letters)
            ]
            best = sorted(best, key=lambda at: -len(free[at].letters))[:1]
        else:
            # A column that is not needed is taken only if its whole name is understood.
            free = {at: name for at, name in free.items() if is_needed or not name.unknown_words}
            if role.endswith("time"):
                free = {at: n for at, n in free.items() if not PLACE_WORD.fullmatch(n.letters)}
            planar = {at: name for at, name in free.items() if name.meanings & {"x", "y"}}
            patterns = PATTERNS.get(role, [])
            best = best_columns(planar, patterns) if self._is_planar else []
            best = best or best_columns(free, patterns)
        if best[1:] and role == "pickup_time":  # `trip_time` beside `time` is how long it took.
            best = [at for at in best if not _is_duration(free[at])] or best
        if best[1:] and role in PLACES:  # `arrival` beside `destination` is a time.
            best = [at for at in best if PLACE_WORD.fullmatch(free[at].letters)] or best
        if best[1:] and is_needed:
            options = " or ".join(repr(self._table.header[at]) for at in best)
            raise InputError(
                f"{self._table.name} is ambiguous: {role} may be {options}; "
                f"choose with --columns {role}=NAME"
            )
        if len(best) == 1:
            self.at[role] = best[0]

    def _missing_error(self, missing: Sequence[str]) -> InputError:
        advice = f"name {'them' if missing[1:] else 'it'} with --columns " + ",".join(
            f"{role}=NAME" for role in missing
        )
        if set(COORDINATES) <= set(missing) and (self._has(ZONES) or self._has(NODES)):
            advice = (
                "it has ids, so give a file of their coordinates with --zones, or the streets "
                "whose nodes they are with --network"
            )
        elif set(ZONES) <= set(missing) and self._has(COORDINATES):
            advice = "it has coordinates, so leave out --zones"
        return InputError(
            f"{self._table.name} has no column for {', '.join(missing)}: {advice}. "
            f"Its columns are {listing(self._table.header)}"
        )


def names_a_dropoff(header: Sequence[str]) -> bool:
    """Whether some column is named for the end of a trip, as none of a list of stations is."""
    roles = ("dropoff_time", "dropoff_lat")
    names = {at: read_name(name) for at, name in enumerate(header)}
    return any(best_columns(names, PATTERNS[role]) for role in roles) or all(
        best_columns(names, PATTERNS[role]) for role in ZONES
    )


def _is_duration(name: Name) -> bool:
    return re.fullmatch(WHOLE_NAMES["duration"], name.letters) is not None


def _named_by_user(table: Table, given: str | Mapping[str, str] | None) -> dict[str, int | None]:
    """The position for each role that was named. `ROLE=` alone says that no column has it."""
    if isinstance(given, str):
        pairs = [item.partition("=") for item in re.split(r",(?=[^,=]*=)", given)]
        if not all(equals for _, equals, _ in pairs):
            raise InputError(
                f"--columns takes ROLE=NAME,ROLE=NAME with the roles {', '.join(ROLES)}; "
                f"{table.name} has {listing(table.header)}"
            )
        given = {role: name for role, _, name in pairs}
    if not isinstance(given, Mapping | None):
        raise InputError(f"columns should be like {{'pickup_time': 't0'}}, not {given!r}")
    header = [name.casefold() for name in table.header]
    found: dict[str, int | None] = {}
    for typed_role, name in (given or {}).items():
        role = role_meant(str(typed_role))
        wanted = str(name).strip().casefold()
        if not wanted and role in OPTIONAL:
            found[role] = None
        elif wanted in header:
            found[role] = header.index(wanted)
        else:
            raise InputError(f"{table.name} has no column {name!r}; it has {listing(table.header)}")
    return found
