"""Everything that changes during a trial."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from carsim.model.fleet import SPARE_STOPS, Rules, Stations, Vehicles
from carsim.model.indices import NONE, Indices
from carsim.model.service import Fleet
from carsim.model.space import Geometry, Space
from carsim.model.stops import Stops
from carsim.model.trips import Trips, copy_of
from carsim.plans.fixed_types import with_fixed_types
from carsim.space.roads.graph import RoadNetwork

P = ParamSpec("P")
R = TypeVar("R")

CACHED_PLACES = 2**17 - 1


class Lists(NamedTuple):
    """The vehicles and their stops. Code that needs no more than these compiles much faster."""

    vehicles: Vehicles
    stops: Stops


class FleetState(NamedTuple):
    """The fleet and the trips at the start of a step, for compiled code.

    Attributes:
        trips: The requests made so far, from the oldest day that is not counted yet. Stops refer
            to them by index.
        now: The step, counted from the start of the run.
        first_rider: The id of the first of `trips`.
        nearest_stations: A cache, with a row for a place and the place of its nearest station.
    """

    vehicles: Vehicles
    stops: Stops
    trips: Trips
    rules: Rules
    geometry: Geometry
    now: int
    first_rider: int
    stations: Stations
    nearest_stations: Indices


def first_state(
    vehicles: Vehicles,
    stops: Stops,
    trips: Trips,
    rules: Rules,
    geometry: Geometry,
    stations: Stations,
) -> FleetState:
    cache = np.full((CACHED_PLACES if len(stations) else 0, 2), NONE, np.int64)
    return FleetState(vehicles, stops, trips, rules, geometry, 0, 0, stations, cache)


def supposing(fleet: FleetState, field: str, value: float) -> FleetState:
    """The fleet as it would be if every vehicle had this value."""
    vehicles = copy_of(fleet.vehicles)
    vehicles[field] = value
    return fleet._replace(vehicles=vehicles)


@dataclass(slots=True)
class RunState:
    """The fleet, and what else a policy works with.

    Attributes:
        space: The space at the present step.
        network: The streets, or None on the grid.
        settings: The fleet's settings, which hold the names of its stations.
        auto_charge: Whether the built-in rule sends vehicles to charge.
        first_waiting: No trip before this index waits for a vehicle.
    """

    space: Space
    network: RoadNetwork | None
    fleet: FleetState
    backend: Any
    rng: np.random.Generator
    settings: Fleet
    auto_charge: bool = True
    first_waiting: int = 0
    _kernels: dict[object, Any] = field(default_factory=dict)

    @property
    def step_minutes(self) -> float:
        return self.space.city.step_minutes

    def make_room(self, stops: int) -> None:
        """Let each vehicle's list hold this many stops."""
        if (lack := stops + SPARE_STOPS - self.fleet.stops.shape[1]) > 0:
            self.fleet = self.fleet._replace(stops=np.pad(self.fleet.stops, [(0, 0), (0, lack)]))

    def kernel(self, function: Callable[P, R]) -> Callable[P, R]:
        """The kernel, for quick calls whose arguments have the same types throughout the run."""
        if function not in self._kernels:
            self._kernels[function] = with_fixed_types(function)
        quick: Callable[P, R] = self._kernels[function]
        return quick
