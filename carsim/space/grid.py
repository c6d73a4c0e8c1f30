"""The paper's space: square cells, Manhattan distances, and speeds by ring and time of day."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import matchkit as mk
from carsim.model.city import ROUNDING, Cells, City, speed_table
from carsim.model.space import Distances, Mask, Moment, Places, Progress, VehicleSearch
from carsim.space.reach import search_by_matrix
from matchkit.compiled import inner, kernel

_CELL = np.dtype((np.int32, 2))


class GridGeometry(NamedTuple):
    """Speeds in cells a step, by step of the day and ring around the centre."""

    centre_x: float
    centre_y: float
    squared_radii: NDArray[np.float64]
    speeds: NDArray[np.float64]


class Grid:
    """A `Space` whose places are cells. A vehicle drives along x, then along y."""

    length_per_distance = top_length_per_distance = 1.0
    continuous = False

    def __init__(self, city: City) -> None:
        radii, speeds = speed_table(city)
        self.city = city
        self.geometry = GridGeometry((city.width - 1) / 2, (city.height - 1) / 2, radii**2, speeds)
        self.top_speed = float(speeds.max())
        self.steady = self.direct_is_fastest = bool(speeds.min() == speeds.max())
        self.miles_per_length = city.cell_miles

    def at(self, step: int) -> "Grid":
        return self

    # A place is the eight bytes of its (x, y), so neither conversion copies.
    @staticmethod
    def places(cells: NDArray[np.integer]) -> Places:
        return np.ascontiguousarray(cells, np.int32).view(np.int64)[:, 0]

    @staticmethod
    def cells(places: Places) -> Cells:
        return np.ascontiguousarray(places).view(_CELL)

    def usable(self, places: Places) -> bool:
        return True

    def distance_in(self, minutes: float) -> int:
        return self.city.cells_in(minutes)

    @staticmethod
    def distances(riders: Places, vehicles: Places, remaining: Distances) -> Distances:
        return _distances(riders, vehicles, remaining)

    def vehicle_search(self, reach: int) -> VehicleSearch:
        return partial(search_by_matrix, self.distances)

    @staticmethod
    def points(riders: Cells, vehicles: Cells, remaining: Distances) -> mk.Points:
        if remaining.any():  # A third coordinate, on which every rider stands at zero.
            riders = np.column_stack((riders, np.zeros(len(riders), np.int32)))
            vehicles = np.column_stack((vehicles, remaining))
        return mk.Points(riders, vehicles, metric="manhattan")

    def short_of(self, starts: Places, goals: Places, distance: int) -> tuple[Mask, Places]:
        way = self.cells(goals) - self.cells(starts)
        cells = np.abs(way).sum(axis=1)
        part = np.rint(way * (1 - distance / np.maximum(cells, 1)[:, None]).clip(0))
        return cells > distance, self.places(self.cells(starts) + part.astype(np.int32))

    def describe(self, origins: Places, destinations: Places) -> dict[str, NDArray[Any]]:
        return {}


@inner
def towards(x: int, y: int, to_x: int, to_y: int, cells: int) -> tuple[int, int]:
    """The cell reached after at most `cells` cells, along x and then along y."""
    along_x = max(-cells, min(cells, to_x - x))
    rest = cells - abs(along_x)
    return x + along_x, y + max(-rest, min(rest, to_y - y))


@inner
def _unpacked(place: int) -> tuple[int, int]:
    """The (x, y) in a place's bytes. Numba runs on little-endian machines only."""
    return (place << 32) >> 32, place >> 32


@inner
def cell_on_grid(grid: GridGeometry, place: int) -> tuple[int, int]:
    return _unpacked(place)


@inner
def distance_on_grid(grid: GridGeometry, start: int, goal: int, step: float) -> int:
    (x, y), (to_x, to_y) = _unpacked(start), _unpacked(goal)
    return abs(to_x - x) + abs(to_y - y)


@inner
def speed_on_grid(grid: GridGeometry, place: int, step: int) -> float:
    x, y = _unpacked(place)
    squared = (x - grid.centre_x) ** 2 + (y - grid.centre_y) ** 2
    ring = 0
    for outer in range(len(grid.squared_radii)):
        ring += squared > grid.squared_radii[outer]
    speed: float = grid.speeds[np.uint64(step) % np.uint64(len(grid.speeds)), ring]
    return speed


@inner
def drive_on_grid(
    grid: GridGeometry, place: int, ahead: float, goal: int, moment: Moment, due: Moment
) -> Progress:
    remaining = distance_on_grid(grid, place, goal, moment.step)
    allowance = moment.speed - moment.covered
    reach = ahead + allowance
    cells = min(remaining, int(reach + ROUNDING))
    (x, y), (to_x, to_y) = _unpacked(place), _unpacked(goal)
    x, y = towards(x, y, to_x, to_y, cells)
    beyond = max(0.0, reach - cells) if cells < remaining else 0.0
    return Progress(y << 32 | x, beyond, float(cells), min(allowance, remaining - ahead))


@inner
def arrival_on_grid(
    grid: GridGeometry, place: int, ahead: float, goal: int, moment: Moment
) -> Moment:
    while True:
        place, ahead, _, used = drive_on_grid(grid, place, ahead, goal, moment, moment)
        if place == goal:
            return Moment(moment.step, moment.covered + used, moment.speed)
        moment = Moment(moment.step + 1, 0.0, speed_on_grid(grid, place, moment.step + 1))


@inner
def arrival_again_on_grid(
    grid: GridGeometry, place: int, goal: int, moment: Moment, steps_before: float
) -> Moment:
    return arrival_on_grid(grid, place, 0.0, goal, moment)


@inner
def length_on_grid(
    grid: GridGeometry, place: int, ahead: float, goal: int, moment: Moment, due: Moment
) -> float:
    return float(distance_on_grid(grid, place, goal, moment.step))


@kernel
def _distances(riders: Places, vehicles: Places, remaining: Distances) -> Distances:
    # Contiguous coordinates and 32-bit arithmetic let the inner loop use the widest vectors.
    xs, ys = np.empty(len(vehicles), np.int32), np.empty(len(vehicles), np.int32)
    for col in range(len(vehicles)):
        xs[col], ys[col] = _unpacked(vehicles[col])
    distances = np.empty((len(riders), len(vehicles)), np.int32)
    for row in range(len(riders)):
        x, y = _unpacked(riders[row])
        for col in range(len(vehicles)):
            across, along = np.int32(xs[col] - x), np.int32(ys[col] - y)
            distances[row, col] = np.abs(across) + np.abs(along) + remaining[col]
    return distances
