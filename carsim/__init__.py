"""A simulator of shared autonomous vehicles, after Hanna, Albert, Chen and Stone (2016)."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from carsim.analyses.foresight import Foresight, foresight_fleet
    from carsim.api import Study, run_study, run_sweep
    from carsim.demand.records import TripRecords
    from carsim.demand.scenario import Scenario
    from carsim.engine import Events, Simulation, simulate
    from carsim.errors import CarsimError, InputError
    from carsim.model.city import City, Speed
    from carsim.model.stops import Stop
    from carsim.model.world import DetailedRequests, Fleet, Requests, World
    from carsim.policies import Anticipating, Planner, Policy, Rebalancing, Replan, Situation, State
    from carsim.readers.networks import load_network
    from carsim.readers.samples import write_sample_town, write_sample_trips
    from carsim.readers.trips import load_trips
    from carsim.results.result import Result
    from carsim.space.roads.graph import RoadNetwork

__all__ = [
    "Anticipating",
    "CarsimError",
    "City",
    "DetailedRequests",
    "Events",
    "Fleet",
    "Foresight",
    "InputError",
    "Planner",
    "Policy",
    "Rebalancing",
    "Replan",
    "Requests",
    "Result",
    "RoadNetwork",
    "Scenario",
    "Simulation",
    "Situation",
    "Speed",
    "State",
    "Stop",
    "Study",
    "TripRecords",
    "World",
    "foresight_fleet",
    "load_network",
    "load_trips",
    "run_study",
    "run_sweep",
    "simulate",
    "write_sample_town",
    "write_sample_trips",
]

_MODULES = (
    "errors",
    "model.city",
    "model.world",
    "model.stops",
    "space.roads.graph",
    "readers.networks",
    "demand.scenario",
    "policies",
    "results.result",
    "engine",
    "demand.records",
    "readers.trips",
    "readers.samples",
    "analyses.foresight",
    "api",
)

if not TYPE_CHECKING:
    # Names load on first use, so that `carsim --help` does not wait for Numba and pandas.
    def __getattr__(name: str) -> object:
        if name in __all__:
            for module_name in _MODULES:
                module = importlib.import_module(f"carsim.{module_name}")
                if name in module.__all__:
                    return getattr(module, name)
        raise AttributeError(f"module 'carsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
