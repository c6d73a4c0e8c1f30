"""Fill the cache of compiled kernels once, so that the workers do not each compile them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from carsim.engine import simulate
from carsim.model.city import Cells, City
from carsim.model.world import Fleet, Requests
from carsim.space.choice import network_of
from carsim.study.plan import StudySettings
from carsim.study.trial import Task


@dataclass(frozen=True)
class _Peak:
    """A world reduced to one busy step, which reaches the kernels that its sizes call for."""

    name: str
    city: City
    fleet: Fleet
    longest_ride_cells: int
    space: Any
    step: Requests

    def with_fleet(self, size: int) -> Self:
        return replace(self, fleet=self.fleet.resized(size))

    def place_vehicles(self, rng: np.random.Generator) -> Cells:
        return rng.choice(self.step.destinations, self.fleet.size)

    def requests(self, days: int | None, seed: int, trial: int) -> Iterator[Requests]:
        yield self.step


def compile_kernels(tasks: dict[str, Task], settings: StudySettings) -> None:
    """Run each policy on the busiest step of a day, with the whole fleet and with too few."""
    world = tasks[settings.policies[0]].new_world()
    days = world.requests(settings.days, settings.seed, 0)
    day = next((day for day in days if day.day >= settings.film_day), None)
    if day is None or not len(day.steps):
        return
    busiest = day.steps == np.bincount(day.steps).argmax()
    step = Requests(0, day.steps[busiest], day.origins[busiest], day.destinations[busiest])
    space = network_of(world)
    peak = _Peak(world.name, world.city, world.fleet, world.longest_ride_cells, space, step)
    # A user's policy may have side effects, so a built-in one stands in for it.
    users = settings.policy_digests or {}
    policies = {"hungarian" if name in users else name for name in settings.policies}
    # Another backend leaves only the simulator to compile, and may be slow over a large step.
    native = settings.backend in ("native", "auto")
    for policy in sorted(policies) if native else ["greedy"]:
        for size in (settings.fleet, 2):
            simulate(
                peak.with_fleet(size), policy, backend=settings.backend if native else "native"
            )
