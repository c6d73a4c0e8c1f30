"""Give each end of a trip a node of the streets."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers import coordinates
from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT, Floats
from carsim.readers.trips.places import SWAPPED, System, sample_of, skip_unplaced
from carsim.readers.trips.rows import Rows
from carsim.readers.trips.skipping import Sieve
from carsim.space.roads.graph import Nodes, RoadNetwork

TOO_FAR = "too far from any street"
UNKNOWN_NODE = "unknown or unreachable node"
# A point lies on a street if it is within this share of --snap-metres of the street's line.
_ON_A_STREET = 0.5
_MOST_MARKS = 1_000_000


class _Frame(NamedTuple):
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


class _Streets(NamedTuple):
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


def place_on_streets(
    name: str, rows: Rows, sieve: Sieve, system: System, network: RoadNetwork, snap_metres: float
) -> tuple[Nodes, Nodes]:
    """The two nodes of each row. The rows that have none are skipped."""
    if rows.placed_by == "nodes":
        origins, destinations = rows.places
        known = [(nodes >= 0) & network.usable[nodes] for nodes in rows.places]
        sieve.skip(UNKNOWN_NODE, ~(known[0] & known[1]))
        return origins, destinations
    skip_unplaced(rows, sieve, zero_is_a_place=True)
    some, streets = sample_of(sieve.used), _Streets(network, snap_metres)
    frame = max(
        _frames(name, rows, some, system, network),
        key=lambda each: np.count_nonzero(_nearest(rows, some, each, streets)[1] <= snap_metres),
    )
    if frame.crs:
        skip_unplaced(rows, sieve, zero_is_a_place=False)
    if frame.note:
        (rows.warnings if frame.is_swapped else rows.notes).append(frame.note)
    used = np.flatnonzero(sieve.used)
    nodes, metres = np.zeros((2, len(sieve.used)), np.int64), np.zeros((2, len(sieve.used)))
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
    return nodes[0], nodes[1]


def _frames(
    name: str, rows: Rows, some: NDArray[np.intp], system: System, network: RoadNetwork
) -> list[_Frame]:
    """The ways in which the coordinates may be meant, the likeliest first."""
    if system.crs and network.crs:
        return [_Frame(system.crs)]
    is_small = 2 * np.count_nonzero(np.abs(rows.places[0][some]) <= 360) >= len(some)
    if network.crs and is_small and not system.unit:
        swapped = f"{SWAPPED}: only so do the trips lie on the streets. They were swapped back."
        return [_Frame(DEGREES), _Frame(DEGREES, is_swapped=True, note=swapped)]
    if network.unit_metres is None:
        raise InputError(
            f"{name} has coordinates on a plane, but nothing says where that lies among the "
            f"streets of {network.name}; give their projection with --crs"
        )
    if system.unit:
        return [_Frame(metres=METRES_PER_UNIT[system.unit])]
    if not system.is_planar and (system.crs or (is_small and rows.placed_by == "degrees")):
        raise InputError(
            f"{name} has latitudes and longitudes, but {network.name} does not say where on earth "
            "it lies; give its projection with --network-crs (in Python, crs= of load_network)"
        )
    metres = coordinates.metres_per_unit(system.crs) if system.crs else network.unit_metres
    note = "The coordinates were taken to be in the same projection as the network's."
    return [_Frame(metres=metres, note=note)]


def _nearest(
    rows: Rows, some: NDArray[np.intp], frame: _Frame, streets: _Streets
) -> tuple[Nodes, Floats]:
    """The nearest nodes and the metres to them: a row for the pickups and one for the drop-offs."""
    y, x = (np.concatenate([values[some] for values in rows.places[axis::2]]) for axis in (0, 1))
    # Stations, zones and corners come again and again, so each point is looked up once.
    each, points = pd.factorize(np.column_stack([x, y]).view(np.complex128).ravel())
    nodes, metres = streets.nearest(frame.on_plane(points.imag, points.real, streets.network))
    return nodes[each].reshape(2, -1), metres[each].reshape(2, -1)
