"""Places as a file gives them, and as they lie in the city that is simulated."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import Cells, City
from carsim.readers.coordinates import METRES_PER_UNIT, Floats
from carsim.space.roads.graph import Mask, Nodes


class Points(NamedTuple):
    """A place for each row of a file, by coordinates, by node or by link.

    Attributes:
        name: What messages call the file.
        x: Longitude or easting, or NaN.
        y: Latitude or northing, or NaN.
        in_degrees: Whether the names of the columns say that they are degrees.
        nodes: The ids of nodes as a pyarrow array of text, if the file has any.
        links: The ids of MATSim's links, likewise.
    """

    name: str
    x: Floats
    y: Floats
    in_degrees: bool
    nodes: Any
    links: Any

    def check_coordinates(self) -> None:
        """Refuse places that only streets give a meaning to."""
        if (self.nodes is not None or self.links is not None) and np.isnan(self.x).all():
            raise InputError(
                f"{self.name} gives its places as nodes or links, which need --network; "
                "without streets, give their coordinates"
            )


class Located(NamedTuple):
    """`Points` in the city. Only the values of those that are `found` have a meaning.

    Attributes:
        found: Which places lie in the city.
        xy: Where they are on the city's flat map, in metres.
        cells: Where vehicles stop for them.
        nodes: The nodes of those cells, on streets.
    """

    found: Mask
    xy: Floats
    cells: Cells
    nodes: Nodes | None = None

    def at(self, rows: NDArray[Any]) -> "Located":
        """Some of the places, by a mask or by their positions."""
        nodes = None if self.nodes is None else self.nodes[rows]
        return Located(self.found[rows], self.xy[rows], self.cells[rows], nodes)


class Ground(Protocol):
    """What vehicles drive on: streets, the grid around some trips, or a scenario's grid."""

    @property
    def bounds(self) -> str:
        """Where a place has to be, as in "within 500 m of the streets"."""

    def locate(self, points: Points) -> Located:
        """Find the places."""


class ScenarioGround(NamedTuple):
    """A scenario's grid, on which x and y count cells."""

    city: City

    @property
    def bounds(self) -> str:
        """Where a place has to be."""
        width, height = self.city.width - 1, self.city.height - 1
        return f"in a cell of the city (a whole x from 0 to {width}, and y from 0 to {height})"

    def locate(self, points: Points) -> Located:
        """Find the places."""
        if points.in_degrees or np.isnan(points.x).all():
            raise InputError(
                f"{points.name}: a scenario's city lies nowhere on earth and has no streets, so "
                "give each place as the x and y of its cell"
            )
        xy = np.column_stack([points.x, points.y])
        is_inside = (xy >= 0) & (xy < (self.city.width, self.city.height)) & (xy == xy.round())
        cells = np.where(is_inside, xy, 0).astype(np.int32)
        metres = cells.astype(np.float64) * self.city.cell_miles * METRES_PER_UNIT["mile"]
        return Located(is_inside.all(axis=1), metres, cells)
