"""Run one trial. This is all that a worker does, and it needs no disk."""

import pickle
from importlib.metadata import version
from typing import Any, NamedTuple

import pandas as pd

from carsim.demand.records import TripRecords
from carsim.engine import simulate
from carsim.incentives import survey_lies
from carsim.model.world import World
from carsim.policies import Anticipating
from carsim.results.result import Result
from carsim.study.errors import StudyError
from carsim.study.outcome import Film, Outcome
from carsim.study.pickling import Pickled
from carsim.study.plan import StudySettings, Trial
from carsim.study.progress import reporter
from carsim.study.worlds import is_built_in

DISTRIBUTION = "matchkit-carsim"
MAX_FILMED_VEHICLES = 3_000
MAX_TRIPS_ALWAYS_KEPT = 20_000


class Task(NamedTuple):
    """What a worker needs for a trial of one policy. A user's objects are copied for each use."""

    world: World | Pickled[World]
    policy: Pickled[Anticipating]
    backend: Pickled[Any]

    def new_world(self) -> World:
        return self.world.copy() if isinstance(self.world, Pickled) else self.world


def make_tasks(world: World, policies: dict[str, Anticipating], backend: Any) -> dict[str, Task]:
    """Each policy's task, from the objects as they are now."""
    sent = world if is_built_in(world) else Pickled(world, "the world")
    solver = Pickled(backend, "the backend")
    return {
        name: Task(sent, Pickled(policy, f"the policy {name!r}"), solver)
        for name, policy in policies.items()
    }


def run_trial(task: Task, settings: StudySettings, trial: Trial) -> Outcome:
    """Simulate, and keep what the outputs need."""
    if (installed := version(DISTRIBUTION)) != settings.version:
        raise StudyError(
            f"a worker has carsim {installed} and this command {settings.version}:"
            " install the same version on every machine"
        )
    try:
        return _outcome(task, settings, trial)
    except Exception as error:
        place = f"trial {trial.number} of the policy {trial.policy!r}"
        if not _can_travel(error):
            raise StudyError(f"{place} failed: {type(error).__name__}: {error}") from error
        error.add_note(f"In {place}.")
        raise


def _can_travel(error: Exception) -> bool:
    """Whether the error can reach the caller. One of a class that was copied here cannot."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return False
    return True


def _outcome(task: Task, settings: StudySettings, trial: Trial) -> Outcome:
    world = task.new_world()
    if trial.fleet != world.fleet.size:
        world = world.with_fleet(trial.fleet)
    keep_trips = trial.keep_trips or (trial.filmed and _is_cheap_to_map(world, settings))
    result = simulate(
        world,
        task.policy.copy(),
        days=settings.days,
        seed=settings.seed,
        backend=task.backend.copy(),
        trial=trial.number,
        keep_trips=keep_trips,
        trace_day=settings.film_day if trial.filmed else None,
        progress=reporter(trial.policy),
    )
    return Outcome(
        days=result.days.drop(columns=["policy", "trial"]),
        extras=result.extras.drop(columns=["policy", "trial", "day"]),
        waits=result.wait_counts.reset_index(),
        states=result.fleet_states.reset_index(),
        occupancy=_occupancy(result) if settings.seats > 1 else pd.DataFrame(),
        places=result.wait_map.assign(side=result.block_cells),
        lies=_lies(world, task, settings, trial),
        film=_film(result),
        trips=result.trips.to_parquet(index=False) if keep_trips else None,
        stops=result.stops.to_parquet(index=False) if keep_trips else None,
        hours=result.by_hour.reset_index(),
        stations=result.stations,
    )


def _is_cheap_to_map(world: World, settings: StudySettings) -> bool:
    """A small replay keeps its first trial's trips unasked, so that `carsim export` can map it."""
    is_small = isinstance(world, TripRecords) and world.used <= MAX_TRIPS_ALWAYS_KEPT
    return is_small and settings.command != "sweep"


def _occupancy(result: Result) -> pd.DataFrame:
    return result.occupancy.add_prefix("riders_").reset_index()


def _lies(world: World, task: Task, settings: StudySettings, trial: Trial) -> pd.DataFrame:
    if not settings.situations:
        return pd.DataFrame()
    return survey_lies(
        world,
        task.policy.copy(),
        samples=settings.situations,
        seed=settings.seed,
        trial=trial.number,
        backend=task.backend.copy(),
    ).drop(columns=["policy", "trial"])


def _film(result: Result) -> Film | None:
    if result.trace is None:
        return None
    trace = result.trace
    film = Film(trace.minutes, trace.cells[..., 0], trace.cells[..., 1], trace.states)
    return film.sampled(MAX_FILMED_VEHICLES)
