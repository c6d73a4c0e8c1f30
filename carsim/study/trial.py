"""Run one trial. This is all that a worker does, and it needs no disk."""

from importlib.metadata import version

import pandas as pd

from carsim.engine import simulate
from carsim.incentives import survey_lies
from carsim.result import Result
from carsim.study.errors import StudyError
from carsim.study.outcome import Film, Outcome
from carsim.study.plan import Settings, Trial
from carsim.world import World

DISTRIBUTION = "matchkit-carsim"
MAX_FILMED_VEHICLES = 3_000


def run_trial(world: World, settings: Settings, trial: Trial) -> Outcome:
    """Simulate, and keep what the outputs need."""
    if (installed := version(DISTRIBUTION)) != settings.version:
        raise StudyError(
            f"a worker has carsim {installed} and this command {settings.version}:"
            " install the same version on every machine"
        )
    world = world.with_fleet(trial.fleet)
    result = simulate(
        world,
        trial.policy,
        days=settings.days,
        seed=settings.seed,
        backend=settings.backend,
        trial=trial.number,
        keep_trips=False,
        trace_day=settings.film_day if trial.filmed else None,
    )
    return Outcome(
        days=result.days.drop(columns=["policy", "trial"]),
        extras=result.extras.drop(columns=["policy", "trial", "day"]),
        waits=result.wait_counts.reset_index(),
        states=result.fleet_states.reset_index(),
        places=result.wait_map.assign(side=result.block_cells),
        lies=_lies(world, settings, trial),
        film=_film(result),
    )


def _lies(world: World, settings: Settings, trial: Trial) -> pd.DataFrame:
    if not settings.situations:
        return pd.DataFrame()
    return survey_lies(
        world,
        trial.policy,
        samples=settings.situations,
        seed=settings.seed,
        trial=trial.number,
        backend=settings.backend,
    ).drop(columns=["policy", "trial"])


def _film(result: Result) -> Film | None:
    if result.trace is None:
        return None
    trace = result.trace
    film = Film(trace.minutes, trace.cells[..., 0], trace.cells[..., 1], trace.states)
    return film.sampled(MAX_FILMED_VEHICLES)
