"""Find the places of stops, vehicles and chargers on a replay's streets or grid."""

from typing import NamedTuple

import numpy as np

from carsim.demand.records import CellMap
from carsim.errors import InputError
from carsim.model.city import Cells
from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT, Floats, transformed
from carsim.readers.ids import as_text, positions_of
from carsim.readers.networks.links import ends_of_links
from carsim.readers.service.ground import Located, Points
from carsim.readers.trips.grid import Centre, turned
from carsim.readers.trips.places import System, could_be_degrees
from carsim.readers.trips.snapping import Streets, frames
from carsim.space.roads.graph import Nodes

MILE = METRES_PER_UNIT["mile"]
_MILES_BEYOND_TRIPS = 50


class StreetGround(NamedTuple):
    """Streets, with what the user said of the trips' coordinates, which holds for x and y too."""

    streets: Streets
    system: System

    @property
    def bounds(self) -> str:
        """Where a place has to be."""
        network, metres = self.streets
        return f"on a drivable node of {network.name} or within {metres:g} m of its streets"

    def locate(self, points: Points) -> Located:
        """Find the places. Vehicles stop at a place's node or link if it has one that is known."""
        network = self.streets.network
        nodes, stopping = self._by_id(points)
        xy = stopping.copy()
        has_coordinates = ~np.isnan(points.x)
        could_project = network.crs or not points.in_degrees
        if has_coordinates.any() and (could_project or np.isnan(stopping).any()):
            xy[has_coordinates] = self._on_plane(points)
        stopping = np.where(np.isnan(stopping), xy, stopping)
        found = (nodes >= 0) & network.usable[nodes]
        others = ~found & ~np.isnan(stopping[:, 0])
        nodes[others], metres = self.streets.nearest(stopping[others])
        found[others] = metres <= self.streets.snap_metres
        return Located(found, xy, network.cells[nodes], nodes)

    def _by_id(self, points: Points) -> tuple[Nodes, Floats]:
        """The node that each place names, or -1, and where that is, or NaN."""
        network, count = self.streets.network, len(points.x)
        nodes, xy = np.full(count, -1), np.full((count, 2), np.nan)
        # Links of a network that was converted to another format give way to the coordinates.
        if points.links is not None and (network.link_ends or np.isnan(points.x).any()):
            nodes, xy = ends_of_links(points.name, points.links, network)
        if points.nodes is not None:
            named = positions_of(points.nodes, as_text(network.ids))
            nodes = np.where(named >= 0, named, nodes)
            xy[named >= 0] = network.xy[named[named >= 0]]
        return nodes, xy

    def _on_plane(self, points: Points) -> Floats:
        network, snap_metres = self.streets
        y, x = (axis[~np.isnan(axis)] for axis in (points.y, points.x))
        # What the user said of the trips holds only for coordinates of the same kind.
        are_degrees = points.in_degrees and could_be_degrees(y)
        system = self.system if self.system.is_planar and not are_degrees else System(None, None)
        ways = frames(points.name, y, points.in_degrees, system, network)
        return max(
            (way.on_plane(y, x, network) for way in ways),
            key=lambda xy: np.count_nonzero(network.nearest(xy)[1] <= snap_metres),
        )


class GridGround(NamedTuple):
    """The grid around some trips. Its map is in metres east and north of their centre.

    Attributes:
        centre: The median pickup.
        system: What the user said of the trips' coordinates, which holds for x and y too.
        extent: The least and the largest miles east and north of any trip, a row each.
        angle_degrees: How far the grid's y axis is turned clockwise from north.
        cell_miles: The side of a cell.
        corner: The first cell, counted from the cell of the centre.
    """

    centre: Centre
    system: System
    extent: Floats
    angle_degrees: float
    cell_miles: float
    corner: tuple[int, int] = (0, 0)

    @property
    def bounds(self) -> str:
        """Where a place has to be."""
        return f"within {_MILES_BEYOND_TRIPS} miles of the trips"

    def locate(self, points: Points) -> Located:
        """Find the places. Their cells may lie outside a grid that was not made to cover them."""
        points.check_coordinates()
        y, x = points.y, points.x
        are_degrees = points.in_degrees and could_be_degrees(y[~np.isnan(y)])
        if self.system.unit and are_degrees:
            raise InputError(
                f"{points.name} has latitudes and longitudes, but the trips lie on a plane; give "
                "its places as x and y, or the trips' projection with --crs"
            )
        if self.system.unit:
            y, x = (axis * METRES_PER_UNIT[self.system.unit] / MILE for axis in (y, x))
        elif self.system.crs and not are_degrees:
            x, y = transformed(x, y, self.system.crs, DEGREES)
        with np.errstate(invalid="ignore"):
            miles = np.column_stack(self.centre.miles_to(y, x))
        beyond = np.maximum(self.extent[0] - miles, miles - self.extent[1])
        found = (beyond <= _MILES_BEYOND_TRIPS).all(axis=1)
        miles[~found] = 0
        return Located(found, miles * MILE, self.cells(*miles.T))

    def cells(self, east: Floats, north: Floats) -> Cells:
        """The cell of each point, given in miles from the centre."""
        axes = zip(turned(east, north, self.angle_degrees), self.corner, strict=True)
        return np.column_stack(
            [np.floor(axis / self.cell_miles).astype(np.int32) - first for axis, first in axes]
        )

    def cell_map(self) -> CellMap:
        """Where the cells lie, in degrees or on the plane of the file."""
        x, y = (np.add(self.corner, 0.5) + np.array([(0, 0), (1, 0), (0, 1)])).T * self.cell_miles
        y, x = self.centre.places_at(*turned(x, y, -self.angle_degrees))
        unit = self.system.unit
        first, *others = np.column_stack([x, y]) * (MILE / METRES_PER_UNIT[unit] if unit else 1)
        along_x, along_y = (tuple((other - first).tolist()) for other in others)
        return CellMap(tuple(first.tolist()), along_x, along_y, None if unit else DEGREES)
