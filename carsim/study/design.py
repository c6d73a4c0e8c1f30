"""A study before it has a folder: its checked arguments, as settings and as tasks for workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from carsim.demand.records import TripRecords
from carsim.errors import InputError, check_backend, check_path, check_whole
from carsim.model.world import World
from carsim.space.choice import network_of
from carsim.study.digest import digest
from carsim.study.folder import Folder
from carsim.study.ground import ground_of
from carsim.study.limits import MAX_DAYS, MAX_TRIALS, MAX_WORKERS
from carsim.study.plan import Question, StudySettings
from carsim.study.policies import StudiedPolicy, revised_policies
from carsim.study.streets import Streets
from carsim.study.trial import DISTRIBUTION, Task, make_tasks
from carsim.study.variation import with_fleet_settings
from carsim.study.worlds import trip_input, world_settings


@dataclass(frozen=True)
class Design:
    """A world, the settings of a study of it, and the task of each policy."""

    world: World
    settings: StudySettings
    tasks: dict[str, Task]

    @classmethod
    def of(
        cls,
        world: World,
        policies: dict[str, StudiedPolicy],
        question: Question | None,
        *,
        trials: int,
        days: int | None,
        seed: int,
        backend: Any,
        **presentation: Any,
    ) -> Self:
        """The arguments are those of `run_study`, and are checked here."""
        check_world(world)
        check_whole("trials", trials, 1, MAX_TRIALS)
        check_whole("days", 1 if days is None else days, 1, MAX_DAYS)
        check_whole("seed", seed, 0)
        check_backend(backend)
        tasks = make_tasks(world, {name: each.policy for name, each in policies.items()}, backend)
        asked = question or Question("replay" if isinstance(world, TripRecords) else "run")
        digests = {name: each.digest for name, each in policies.items() if each.digest}
        settings = StudySettings(
            command=asked.command,
            version=version(DISTRIBUTION),
            policies=tuple(policies),
            policy_digests=digests or None,
            revised_policies=revised_policies(policies, world.city),
            fleet=(world if asked.fleet is None else world.with_fleet(asked.fleet)).fleet.size,
            trials=trials,
            days=days,
            seed=seed,
            backend=_backend_name(backend),
            target=asked.target,
            situations=asked.situations,
            descriptions={name: each.description for name, each in policies.items()},
            **world_settings(world, days, asked.reading),
            **presentation,
        )
        settings.check_costs()
        return cls(world, settings, tasks)

    def prepare(self, path: Path, outputs: Sequence[str], overwrite: bool, kept: bool) -> Folder:
        """The study's folder, with all that is needed to report on it without the world."""
        world = self.world
        folder = Folder.prepare(
            path,
            self.settings,
            outputs,
            overwrite=overwrite,
            kept=kept,
            input=trip_input(world, self.settings.days),
            ground=ground_of(world),
            unshared_digest=_unshared_digest(world),
        )
        if network := network_of(world):
            folder.save_streets(Streets.of(network))
        return folder


def check_world(world: object) -> None:
    if not hasattr(world, "place_vehicles"):
        raise InputError(
            "a study needs a world such as Scenario.load('paper') or load_trips(path),"
            f" not a {type(world).__name__}"
        )


def check_running(workers: int | None, scheduler: object, out: object, keep_trips: bool) -> None:
    """Check the arguments that say where trials run and where they are stored."""
    check_whole("workers", 1 if workers is None else workers, 1, MAX_WORKERS)
    if scheduler is not None and workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    if out is not None:
        check_path("out", out)
    elif keep_trips:
        raise InputError("keep_trips writes trips.parquet, so it needs a folder: give out")


def _unshared_digest(world: World) -> str | None:
    """The trips' own checksum depends on the seats, so it cannot tell alone if two replays pair."""
    if not isinstance(world, TripRecords):
        return None
    unshared = with_fleet_settings(world, {"seats": 1})
    return str(world_settings(unshared, None, {})["trips"]["digest"])


def _backend_name(backend: object) -> str:
    if isinstance(backend, str):
        return backend
    return f"{type(backend).__name__} {digest(backend, [type(backend)])[:12]}"
