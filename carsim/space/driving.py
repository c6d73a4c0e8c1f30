"""What compiled code asks of a space. Each kind's own function is chosen while compiling."""

from collections.abc import Callable
from typing import TypeVar

from carsim.model.space import Geometry, Moment, Progress
from carsim.space.grid import (
    GridGeometry,
    arrival_again_on_grid,
    arrival_on_grid,
    cell_on_grid,
    distance_on_grid,
    drive_on_grid,
    length_on_grid,
    speed_on_grid,
)
from carsim.space.roads.motion import (
    RoadGeometry,
    arrival_again_on_roads,
    arrival_on_roads,
    cell_on_roads,
    distance_on_roads,
    drive_on_roads,
    length_on_roads,
    speed_on_roads,
)
from matchkit.compiled import by_class, inner

R = TypeVar("R")


def _by_kind(on_grid: Callable[..., R], on_roads: Callable[..., R]) -> Callable[..., R]:
    return by_class({GridGeometry: on_grid, RoadGeometry: on_roads})


_cell = _by_kind(cell_on_grid, cell_on_roads)
_distance = _by_kind(distance_on_grid, distance_on_roads)
_speed = _by_kind(speed_on_grid, speed_on_roads)
_drive = _by_kind(drive_on_grid, drive_on_roads)
_arrival = _by_kind(arrival_on_grid, arrival_on_roads)
_arrival_again = _by_kind(arrival_again_on_grid, arrival_again_on_roads)
_length = _by_kind(length_on_grid, length_on_roads)


@inner
def cell_of(geometry: Geometry, place: int) -> tuple[int, int]:
    """The (x, y) of a place."""
    return _cell(geometry, place)


@inner
def distance(geometry: Geometry, start: int, goal: int, step: float) -> float:
    """From one place to another, on leaving at this step. The way back may differ."""
    return _distance(geometry, start, goal, step)


@inner
def start_of(geometry: Geometry, place: int, step: int) -> Moment:
    """The start of a step, with the speed of a vehicle that is then at this place."""
    return Moment(step, 0.0, _speed(geometry, place, step))


@inner
def drive(
    geometry: Geometry, place: int, ahead: float, goal: int, moment: Moment, due: Moment
) -> Progress:
    """Go towards the goal from this moment, until the end of its step at the latest.

    `due` is what `arrival` gave when the leg began, and the vehicle keeps to it. Where times change
    through the day, asking `arrival` again from halfway could give another answer.
    """
    return _drive(geometry, place, ahead, goal, moment, due)


@inner
def arrival(geometry: Geometry, place: int, ahead: float, goal: int, moment: Moment) -> Moment:
    """When `drive`, step after step from this moment, reaches the goal."""
    return _arrival(geometry, place, ahead, goal, moment)


@inner
def arrival_again(
    geometry: Geometry, place: int, goal: int, moment: Moment, steps_before: float
) -> Moment:
    """`arrival` for a leg that took `steps_before` at another time, which may spare a lookup."""
    return _arrival_again(geometry, place, goal, moment, steps_before)


@inner
def length_of(
    geometry: Geometry, place: int, ahead: float, goal: int, moment: Moment, due: Moment
) -> float:
    """What the odometer gains while `drive`, step after step from this moment, reaches the goal."""
    return _length(geometry, place, ahead, goal, moment, due)


@inner
def steps_after(step: int, moment: Moment) -> float:
    """The time from the start of a step to a moment."""
    return moment.step - step + moment.covered / moment.speed
