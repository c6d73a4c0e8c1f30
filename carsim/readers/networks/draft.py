"""A network as its file states it, before anything is checked, measured or dropped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.space.roads.graph import check_size

Mask = NDArray[np.bool_]

METRES_PER_SECOND = {"km/h": 1 / 3.6, "mph": 0.44704, "m/s": 1.0, "knots": 1852 / 3600}
SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600}


@dataclass
class Nodes:
    """The nodes of a file.

    Attributes:
        ids: The file's own ids, as a pyarrow array of text.
        x: Longitude or easting.
        y: Latitude or northing.
        place: Names the place in the file of the node at a position.
        in_degrees: Whether the names of the coordinates say that they are degrees.
        stop_only: Which nodes a route may start or end at, but not pass through.
        centroids: Which are marked as standing for a zone, and so are stop-only too.
        zones: Which have their zone's id as their own, and so may be centroids.
        barriers: Which block cars.
    """

    ids: Any
    x: Floats
    y: Floats
    place: Callable[[int], str]
    in_degrees: bool = False
    stop_only: Mask | bool = False
    centroids: Mask | bool = False
    zones: Mask | bool = False
    barriers: Mask | bool = False


class PeriodValues(NamedTuple):
    """Times or speeds that change through the day.

    Attributes:
        starts: The second of the day at which each period starts.
        values: A row for each period and a column for each edge. NaN is unknown.
        measure: A unit of time or of speed; or "time" or "speed", if the file gives no unit.
    """

    starts: Floats
    values: Floats
    measure: str


@dataclass
class Edges:
    """The one-way edges of a file that cars may use. A number that the file leaves out is NaN.

    Attributes:
        tails: The id of the node that each leaves, as a pyarrow array of text.
        heads: The id of the node that each reaches.
        lengths: In `length_unit`.
        times: The time to drive each, in one of `time_units`.
        speeds: Metres a second, for those without a time.
        place: Names the place in the file of the edge at a position.
        length_unit: A key of `METRES_PER_UNIT`, if the file or its format states one.
        time_units: The keys of `SECONDS_PER_UNIT` that the times may be in, the likeliest first.
        bare_speeds: Speeds whose unit the file does not state.
        bends: For those without a length, how many times its straight line each is.
        ids: Their own ids as text, if other files of the format refer to them.
        periods: Their times or speeds through the day, if the file has them.
    """

    tails: Any
    heads: Any
    lengths: Floats
    times: Floats
    speeds: Floats
    place: Callable[[int], str]
    length_unit: str | None = "m"
    time_units: tuple[str, ...] = ("seconds",)
    bare_speeds: Floats | None = None
    bends: Floats | float = 1.0
    ids: Any = None
    periods: PeriodValues | None = None


@dataclass
class Draft:
    """What a reader returns.

    Attributes:
        format: The format, in words.
        nodes: The nodes.
        edges: The edges.
        crs: The coordinate system as the file states it, if it does.
        notes: Sentences on what the reader dropped or assumed.
        links: The ids of all of MATSim's links, for cars or not, and of the nodes where they end.
    """

    format: str
    nodes: Nodes
    edges: Edges
    crs: str | None = None
    notes: list[str] = field(default_factory=list)
    links: tuple[Any, Any] | None = None


def check_counts(name: str, *, nodes: int = 0, edges: int = 0) -> None:
    """Refuse a network that is too large. Readers call this as they go."""
    with naming(name):
        check_size(nodes, edges)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name before an error of the network itself, which does not know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as `1 edge` or `1,024 edges`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
