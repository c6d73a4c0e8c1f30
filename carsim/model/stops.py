"""A stop, as policies name it and as compiled code holds it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

__all__ = ["Stop"]

KINDS = ("start", "pickup", "dropoff", "move", "charge", "end", "halt", "end")
START, PICKUP, DROPOFF, MOVE, CHARGE, END, HALT, SHIFT_END = range(len(KINDS))
"""A vehicle that loses all its stops halts at its next node. Policies and tables omit that stop.

Nothing follows an END. A SHIFT_END is made at the depot, and lasts until the next shift starts.
"""

# All times are in steps from the start of the run.
STOP = np.dtype(
    [
        ("place", np.int64),
        ("trip", np.int32),  # NONE if the stop is no rider's.
        ("boarding", np.int16),  # The riders who get in, or, below zero, out.
        ("kind", np.int8),
        ("earliest", np.float64),  # With the next, the window in which the stop must begin.
        ("latest", np.float64),
        ("duration", np.float64),
        ("longest", np.float64),  # The most time since the end of the same trip's earlier stop.
        # The next six fields are the schedule.
        ("step", np.int64),  # With the next two, the moment of arrival.
        ("covered", np.float64),
        ("speed", np.float64),
        ("leg", np.float64),  # The driving from the stop before.
        ("held", np.float64),  # The earliest time, raised where a ride would else be too long.
        ("last_arrival", np.float64),  # Arriving after this makes this stop or a later one late.
        ("station", np.int32),  # Where a charging stop has its plug.
    ],
    align=True,
)

VISIT = np.dtype(
    [
        ("vehicle", np.int32),
        ("kind", np.int8),
        ("load", np.int16),  # The riders aboard on leaving.
        ("station", np.int32),
        ("trip", np.int64),
        ("place", np.int64),
        ("arrive", np.float64),
        ("start", np.float64),
        ("leave", np.float64),
        ("odometer", np.float64),
        ("fuel", np.float64),  # The length that the tank or the battery is good for, on arriving.
        ("charged", np.float64),  # The length that the stop adds to it.
    ],
    align=True,
)

Stops = NDArray[np.void]
"""One vehicle's stops in the order of driving, or a row of them for each vehicle."""
StopRecord = Any
"""One element of `Stops`, whose fields compiled code reads as attributes."""
Visits = NDArray[np.void]
"""Stops that have been made."""


@dataclass(frozen=True, eq=False, slots=True)
class Stop:
    """One thing that a vehicle does. Make it with one of the four methods below.

    A rider's stop takes its place and its times from the request, and a charging stop gets the
    first free plug. Those that `state.stops` returns show these times, and still equal the stop
    from which they were made.

    Attributes:
        kind: `"pickup"`, `"dropoff"`, `"move"` or `"charge"`. `state.stops` may also hold an
            `"end"`, at which the vehicle stays in its depot from one shift to the next.
        rider: The rider's id, or None.
        place: A node's id on streets, and a cell (x, y) on the grid.
        earliest: The minute of the run before which the stop does not begin, or None.
        latest: The minute by which it must begin, or None.
        duration: The minutes for which the vehicle stands there.
        station: The id of the station of a charging stop, or None.
        to: The share of the battery at which a charging stop ends, unless it has a duration.

    Examples:
        >>> from carsim import Stop
        >>> stops = [Stop.pickup(7), Stop.dropoff(7), Stop.move((3, 4), duration=2)]
        >>> stops.index(Stop.dropoff(7))
        1
    """

    kind: str
    rider: int | None = None
    place: Any = None
    earliest: float | None = None
    latest: float | None = None
    duration: float = 0.0
    station: int | str | None = None
    to: float = 1.0

    @classmethod
    def pickup(cls, rider: int) -> Self:
        """Let this rider's party in, at its origin."""
        return cls("pickup", rider)

    @classmethod
    def dropoff(cls, rider: int) -> Self:
        """Let this rider's party out, at its destination."""
        return cls("dropoff", rider)

    @classmethod
    def move(
        cls,
        place: Any,
        *,
        earliest: float | None = None,
        latest: float | None = None,
        duration: float = 0.0,
    ) -> Self:
        """Drive to a place. A new plan can end a wait for `earliest`, but not a `duration`."""
        plain = np.asarray(place).tolist()
        place = tuple(plain) if isinstance(plain, list) else plain
        return cls("move", None, place, earliest, latest, duration)

    @classmethod
    def charge(cls, station: int | str, *, to: float = 1.0) -> Self:
        """Drive to a station with no one on board, queue, and charge to a share of the battery."""
        return cls("charge", station=station, to=to)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stop) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __str__(self) -> str:
        if self.kind == "charge":
            return f"the charge at station {self.station}"
        if self.kind == "end":
            return "the end of the shift"
        if self.rider is None:
            return f"the {self.kind} to {self.place}"
        return f"the {self.kind} of rider {self.rider}"

    def _key(self) -> tuple[object, ...]:
        if self.kind != "move":
            return self.kind, self.rider, str(self.station)
        return self.kind, self.place, self.earliest, self.latest, self.duration
