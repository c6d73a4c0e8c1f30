"""Small runs that together reach every kernel of the simulator, on the grid and on streets."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import carsim
import matchkit as mk
from carsim.analyses.planning import plan_records
from carsim.model.world import World
from carsim.policies import evaluate_riders

_NOON_SECONDS = 12 * 3600


def compile_everything() -> None:
    """Compile the kernels of both packages, and store them for other processes and machines."""
    with tempfile.TemporaryDirectory() as folder:
        carsim.write_sample_town(folder, trips=200, service=True)
        trips, town = Path(folder, "trips.csv"), carsim.load_network(folder)
        # With a short wait, the vehicles within reach are found in lists of nearby nodes.
        carsim.simulate(carsim.load_trips(trips, network=town, fleet=3, max_wait=1))
        # With a second period, a small network is routed in the way that large ones are.
        seconds = town.edge_seconds
        streets = town.with_periods([0, _NOON_SECONDS], [seconds, 2 * seconds + 1])
        for network in (None, streets):
            carsim.simulate(carsim.load_trips(trips, network=network, fleet=3), "anticipatory")
            shared = carsim.load_trips(trips, network=network, fleet=3, seats=4, max_wait=15)
            for policy in ("hungarian+rebalance", "replan+rebalance"):
                carsim.simulate(shared, policy)
            _plan_one_ride(shared)
            carsim.foresight_fleet(shared)
            service = carsim.load_trips(
                Path(folder, "bookings.csv"), network=network, **_service(folder)
            )
            carsim.simulate(service.with_fleet(30))
            carsim.simulate(service.with_fleet(3))
        plan_records(service.with_fleet(3), None, seed=0, time_limit=0.01)
    carsim.simulate(carsim.Scenario(), "greedy")
    mk.precompile()  # It comes last, because it stores every kernel that has been used.


def _service(folder: str) -> dict[str, Any]:
    """The options of a service with shifts, and with batteries so small that they are charged."""
    files = {name: Path(folder, f"{name}.csv") for name in ("vehicles", "chargers")}
    return {**files, "battery_kwh": 2.5, "kwh_per_100km": 20}


def _plan_one_ride(world: World) -> None:
    """Make the calls of a policy that plans stops."""
    simulation = carsim.Simulation(world)
    while not len(simulation.state.waiting):
        simulation.step({})
    state, rider = simulation.state, int(simulation.state.waiting[0])
    evaluate_riders(state.compiled, 0, np.array([rider, rider]))
    stops = [carsim.Stop.pickup(rider), carsim.Stop.dropoff(rider)]
    able = [vehicle for vehicle in range(world.fleet.size) if state.evaluate(vehicle, stops)]
    simulation.step({able[0]: stops})
