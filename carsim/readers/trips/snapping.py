"""Give each end of a trip a node of the streets."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers import coordinates
from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT, Floats
from carsim.readers.trips.places import (
    SWAPPED,
    System,
    could_be_degrees,
    end_columns,
    sample_of,
    skip_unplaced,
)
from carsim.readers.trips.rows import Rows
from carsim.readers.trips.skipping import Sieve
from carsim.space.roads.graph import Nodes, RoadNetwork

TOO_FAR = "too far from any street"
UNKNOWN_NODE = "unknown or unreachable node"
# A point lies on a street if it is within this share of --snap-metres of the street's line.
_ON_A_STREET = 0.5
_MOST_MARKS = 1_000_000


class Frame(NamedTuple):
    """One way to read the coordinates: in a system, or in a unit on the network's own plane."""

    crs: str | None = None
    metres: float = 1.0
    is_swapped: bool = False
    note: str | None = None

    def on_plane(self, y: Floats, x: Floats, network: RoadNetwork) -> Floats:
        """The points on the map of `network.xy`, one (x, y) a row."""
        x, y, metres = (y, x, self.metres) if self.is_swapped else (x, y, self.metres)
        if self.crs and network.crs:
            x, y = coordinates.transformed(x, y, self.crs, network.crs)
            metres = coordinates.metres_per_unit(network.crs)
        return np.clip(np.column_stack([x, y]), -1e12, 1e12) * metres


class Streets(NamedTuple):
    """A network, and how far from it a trip may start or end."""

    network: RoadNetwork
    snap_metres: float

    def nearest(self, xy: Floats) -> tuple[Nodes, Floats]:
        """Each point's node and the metres to it, or to its street if it lies on a long one.

        The middle of a long street is far from every node. A point there goes to the nearer end.
        """
        from scipy.spatial import KDTree  # Slow to import.

        network = self.network
        nodes, metres = network.nearest(xy)
        ends = np.column_stack([network.tails, network.heads])
        lengths = np.hypot(*(network.xy[network.heads] - network.xy[network.tails]).T)
        is_long = (lengths > self.snap_metres) & network.usable[ends].all(axis=1)
        far = np.flatnonzero(metres > self.snap_metres)
        if not (len(far) and is_long.any()):
            return nodes, metres
        ends, lengths = ends[is_long], lengths[is_long]
        starts, steps = network.xy[ends[:, 0]], network.xy[ends[:, 1]] - network.xy[ends[:, 0]]
        # Marks along the streets find the nearest street, and then the distance to it is exact.
        spacing = max(self.snap_metres / 10, lengths.sum() / _MOST_MARKS)
        counts = np.ceil(lengths / spacing).astype(np.int64)
        street = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(street)) - (counts.cumsum() - counts)[street] + 0.5) / counts[
            street
        ]
        marks = KDTree(starts[street] + shares[:, None] * steps[street])
        reach = self.snap_metres + spacing
        mark = np.asarray(marks.query(xy[far], distance_upper_bound=reach)[1])
        far, street = far[mark < marks.n], street[mark[mark < marks.n]]
        offsets, steps = xy[far] - starts[street], steps[street]
        along = np.clip((offsets * steps).sum(axis=1) / lengths[street] ** 2, 0, 1)
        aside = np.hypot(*(offsets - along[:, None] * steps).T)
        is_on = aside <= _ON_A_STREET * self.snap_metres
        nodes[far[is_on]] = ends[street, (along > 0.5).astype(np.int64)][is_on]
        metres[far[is_on]] = aside[is_on]
        return nodes, metres


class StreetEnds(NamedTuple):
    """The two nodes of each row, and how its coordinates were read if it has any."""

    origins: Nodes
    destinations: Nodes
    frame: Frame | None = None

    def true_places(self, rows: Rows, some: NDArray[np.intp], network: RoadNetwork) -> list[Floats]:
        """Where the riders of these rows start, and where they end, on the map of `network.xy`."""
        if self.frame is None:
            return [network.xy[nodes[some]] for nodes in (self.origins, self.destinations)]
        y, x, to_y, to_x = (values[some] for values in rows.places)
        return [self.frame.on_plane(y, x, network), self.frame.on_plane(to_y, to_x, network)]

    def coordinates(
        self, rows: Rows, some: NDArray[np.intp], network: RoadNetwork
    ) -> dict[str, Floats]:
        """The same as `end_columns`: in degrees, or else as the files give them."""
        if self.frame is None:
            x, y = _in_degrees(network.xy, network) if network.crs else _in_own_unit(network)
            ends = [(x[nodes[some]], y[nodes[some]]) for nodes in self[:2]]
        elif network.crs and self.frame.crs != DEGREES:
            ends = [_in_degrees(xy, network) for xy in self.true_places(rows, some, network)]
        else:
            y, x, to_y, to_x = (values[some] for values in rows.places)
            ends = [(y, x), (to_y, to_x)] if self.frame.is_swapped else [(x, y), (to_x, to_y)]
        return end_columns(ends, in_degrees=bool(network.crs))


def place_on_streets(
    name: str, rows: Rows, sieve: Sieve, system: System, streets: Streets, has_stops: bool
) -> StreetEnds:
    """The two nodes of each row. The rows that have none are skipped.

    If riders walk to stops, then their own places need not be near a street, and get no nodes.
    """
    network, snap_metres = streets
    if rows.placed_by == "nodes":
        known = [(nodes >= 0) & network.usable[nodes] for nodes in rows.places]
        sieve.skip(UNKNOWN_NODE, ~(known[0] & known[1]))
        return StreetEnds(rows.places[0], rows.places[1])
    skip_unplaced(rows, sieve, zero_is_a_place=True)
    some = sample_of(sieve.used)
    frame = max(
        frames(name, rows.places[0][some], rows.placed_by == "degrees", system, network),
        key=lambda each: np.count_nonzero(_nearest(rows, some, each, streets)[1] <= snap_metres),
    )
    if frame.crs:
        skip_unplaced(rows, sieve, zero_is_a_place=False)
    if frame.note:
        (rows.warnings if frame.is_swapped else rows.notes).append(frame.note)
    used = np.flatnonzero(sieve.used)
    nodes, metres = np.zeros((2, len(sieve.used)), np.int64), np.zeros((2, len(sieve.used)))
    if has_stops:
        return StreetEnds(nodes[0], nodes[1], frame)
    nodes[:, used], metres[:, used] = _nearest(rows, used, frame, streets)
    sieve.skip(TOO_FAR, metres.max(axis=0) > snap_metres)
    if sieve.used.any():
        usual = np.median(metres[:, sieve.used])
        rows.notes.append(
            f"Trip ends moved to the nearest node, by a median of {usual:.0f} m. Trips with an end "
            f"over {snap_metres:g} m from any, and on no street, are skipped; "
            "--snap-metres changes that."
        )
    if 0 < 2 * np.count_nonzero(sieve.used) < len(used):
        rows.warnings.append("Most trips were skipped, as they lie beyond the network's streets.")
    return StreetEnds(nodes[0], nodes[1], frame)


def frames(
    name: str, y: Floats, named_degrees: bool, system: System, network: RoadNetwork
) -> list[Frame]:
    """The ways in which a file's coordinates may be meant, the likeliest first."""
    if system.crs and network.crs:
        return [Frame(system.crs)]
    is_small = could_be_degrees(y)
    if network.crs and is_small and not system.unit:
        swapped = f"{SWAPPED}: only so do the trips lie on the streets. They were swapped back."
        return [Frame(DEGREES), Frame(DEGREES, is_swapped=True, note=swapped)]
    if network.unit_metres is None:
        raise InputError(
            f"{name} has coordinates on a plane, but nothing says where that lies among the "
            f"streets of {network.name}; give their projection with --crs"
        )
    if system.unit:
        return [Frame(metres=METRES_PER_UNIT[system.unit])]
    if not system.is_planar and (system.crs or (is_small and named_degrees)):
        raise InputError(
            f"{name} has latitudes and longitudes, but {network.name} does not say where on earth "
            "it lies; give its projection with --network-crs (in Python, crs= of load_network)"
        )
    metres = coordinates.metres_per_unit(system.crs) if system.crs else network.unit_metres
    note = "The coordinates were taken to be in the same projection as the network's."
    return [Frame(metres=metres, note=note)]


def _nearest(
    rows: Rows, some: NDArray[np.intp], frame: Frame, streets: Streets
) -> tuple[Nodes, Floats]:
    """The nearest nodes and the metres to them: a row for the pickups and one for the drop-offs."""
    y, x = (np.concatenate([values[some] for values in rows.places[axis::2]]) for axis in (0, 1))
    # Stations, zones and corners come again and again, so each point is looked up once.
    each, points = pd.factorize(np.column_stack([x, y]).view(np.complex128).ravel())
    nodes, metres = streets.nearest(frame.on_plane(points.imag, points.real, streets.network))
    return nodes[each].reshape(2, -1), metres[each].reshape(2, -1)


def _in_degrees(xy: Floats, network: RoadNetwork) -> tuple[Floats, Floats]:
    x, y = xy.T / coordinates.metres_per_unit(str(network.crs))
    lon, lat = coordinates.transformed(x, y, str(network.crs), DEGREES)
    return lon.round(7), lat.round(7)  # That is a centimetre.


def _in_own_unit(network: RoadNetwork) -> tuple[Floats, Floats]:
    x, y = network.xy.T / (network.unit_metres or 1)
    return x, y
