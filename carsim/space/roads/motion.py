"""How a vehicle drives on roads. It follows fastest routes, and changes course only at a node."""

import math
from typing import Any, NamedTuple

from carsim.model.city import Cells
from carsim.model.indices import NONE, wide
from carsim.model.space import Moment, Progress
from carsim.space.roads.periods import period_at
from carsim.space.roads.times import (
    TravelTimes,
    drive_seconds,
    next_edge,
    remembered_metres,
    seconds_between,
)
from matchkit.compiled import inner

ARRIVAL_SECONDS = 1e-6
"""A vehicle this near its goal is there: the rounding of edge times must not cost it a step."""


class RoadGeometry(NamedTuple):
    times: TravelTimes
    cells: Cells
    step_seconds: float


@inner
def cell_on_roads(roads: RoadGeometry, place: int) -> Any:
    return wide(roads.cells[place, 0]), wide(roads.cells[place, 1])


@inner
def distance_on_roads(roads: RoadGeometry, start: int, goal: int, step: float) -> float:
    return drive_seconds(roads.times, start, goal, step * roads.step_seconds)


@inner
def speed_on_roads(roads: RoadGeometry, place: int, step: int) -> float:
    return roads.step_seconds


@inner
def drive_on_roads(
    roads: RoadGeometry, place: int, ahead: float, goal: int, moment: Moment, due: Moment
) -> Progress:
    """An edge counts on the odometer as it is entered, since it is always driven to its end."""
    times, allowance = roads.times, moment.speed - moment.covered
    step_end = (moment.step + 1) * moment.speed
    due_after_step = (due.step - moment.step - 1) * moment.speed + due.covered
    # `spare` is the time from reaching `place` to the end of the step.
    spare, metres, metric, seconds_left = ahead + allowance, 0.0, NONE, 0.0
    while spare > 0 and place != goal:
        period, period_left = period_at(times.periods, step_end - spare)
        if metric != times.periods.metrics[period]:
            metric = times.periods.metrics[period]
            seconds_left = seconds_between(times, metric, place, goal)
        edge, place = next_edge(times, metric, place, goal, seconds_left)
        seconds = times.graph.seconds[metric, edge]
        pace, until_due = times.periods.factors[period], max(due_after_step + spare, 0.0)
        if len(times.periods.ends) == 1:
            spare -= seconds * pace
        elif until_due <= period_left or place == goal:
            # In the period in which it arrives, a vehicle takes the pace that keeps its time.
            spare -= until_due * seconds / seconds_left
        else:
            spare -= min(seconds * pace, until_due)
        seconds_left -= seconds
        metres += times.graph.metres[metric, edge]
    if place == goal and spare > -ARRIVAL_SECONDS:
        return Progress(place, 0.0, metres, allowance - max(spare, 0.0))
    return Progress(place, spare, metres, allowance)


@inner
def arrival_on_roads(
    roads: RoadGeometry, place: int, ahead: float, goal: int, moment: Moment
) -> Moment:
    leave = moment.step * moment.speed + moment.covered - ahead
    seconds = drive_seconds(roads.times, place, goal, leave) - ahead
    return Moment(moment.step, moment.covered + seconds, moment.speed)


@inner
def arrival_again_on_roads(
    roads: RoadGeometry, place: int, goal: int, moment: Moment, steps_before: float
) -> Moment:
    if len(roads.times.periods.ends) > 1:
        return arrival_on_roads(roads, place, 0.0, goal, moment)
    return Moment(moment.step, moment.covered + steps_before * moment.speed, moment.speed)


@inner
def length_on_roads(
    roads: RoadGeometry, place: int, ahead: float, goal: int, moment: Moment, due: Moment
) -> float:
    """Where the route can change with the time of day, the leg is driven step by step."""
    if due.covered == math.inf:
        return math.inf
    if roads.times.table_suffices:
        return remembered_metres(roads.times, place, goal)
    metres, whole_steps = 0.0, int(moment.covered // moment.speed)
    step, covered = moment.step + whole_steps, moment.covered - whole_steps * moment.speed
    while place != goal:
        way = drive_on_roads(roads, place, ahead, goal, Moment(step, covered, moment.speed), due)
        place, ahead, step, covered = way.place, way.ahead, step + 1, 0.0
        metres += way.length
    return metres
