"""Run a study from Python: from a world and its policies to tables, figures and a report."""

import json
import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from carsim.analyses.foresight import foresight_fleet
from carsim.errors import InputError, check_backend, check_path, check_whole
from carsim.model.world import World
from carsim.report.blocks import Report
from carsim.report.names import PAGE, output_names
from carsim.space.choice import network_of
from carsim.study import exports
from carsim.study.costs import CostSource, presentation
from carsim.study.digest import digest
from carsim.study.errors import StudyError
from carsim.study.executors import usable_cores
from carsim.study.folder import Folder, default_path
from carsim.study.limits import MAX_DAYS, MAX_TRIALS, MAX_WORKERS
from carsim.study.plan import ForesightFleet, Question, StudySettings
from carsim.study.policies import Policies, named_policies, revised_policies
from carsim.study.results import Results
from carsim.study.runner import Runner, log
from carsim.study.sizing import Sizing
from carsim.study.stages import run_stages
from carsim.study.streets import Streets
from carsim.study.trial import DISTRIBUTION, make_tasks
from carsim.study.worlds import trip_input, world_settings

__all__ = ["Study", "run_study"]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `run_study` returns. Printed, or as a notebook's output, it shows its main tables.

    Attributes:
        days: A row for each policy, trial and day, as in `days.csv`.
        summary: Means, 95% intervals and paired differences, as in `summary.json`.
        folder: The output folder, or None if the study was run without `out`.
    """

    days: pd.DataFrame
    summary: dict[str, Any]
    folder: Path | None
    _report: Report = field(repr=False)

    @property
    def report(self) -> Path | None:
        """The path of `report.html`, if there is a folder."""
        return self.folder and self.folder / PAGE

    def __repr__(self) -> str:
        from carsim.report.text import as_text

        return as_text(self._report, self.report)

    def _repr_html_(self) -> str:
        from carsim.report.page import render_fragment

        return render_fragment(self._report, self.report)


def run_study(
    world: World,
    policies: Policies,
    *,
    trials: int = 5,
    days: int | None = None,
    seed: int = 0,
    backend: Any = "native",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    keep_trips: bool = False,
    units: str = "miles",
    costs: CostSource | None = None,
    progress: Callable[[int, int], object] | None = None,
    question: Question | None = None,
) -> Study:
    """Compare policies on the same requests, over several trials, with paired 95% intervals.

    Each trial runs its own copy of a policy, so the results do not depend on the workers and the
    object that you pass is not changed. Its class may be defined in a script or a notebook.

    Args:
        world: A `Scenario`, trip records, or any other `World`.
        policies: A list of names or policy objects, or a mapping from a name of your choice to
            either. The first is the baseline of the differences.
        trials: Independent repetitions of each policy. Intervals need at least two.
        days: Consecutive days in a trial. By default one of a scenario, and all of trip records.
        seed: Fixes the requests and every other random choice.
        backend: The matchkit backend, by name or as an object.
        workers: The number of processes, by default one a core. With 1, trials run in this one.
        scheduler: Run on a Dask cluster instead: its scheduler's address, or a `Client` of it.
        out: The folder for the trials, the tables, the figures and `report.html`. The same call
            on the same folder runs only the trials that it lacks. Without it, nothing is kept.
        overwrite: Discard the results in `out` first.
        keep_trips: Also write `trips.parquet` and `stops.parquet` to `out`, with a row for each
            request and for each stop.
        units: `"km"` or `"miles"`, for all that people read. Stored columns stay in miles.
        costs: A TOML file of rates, or a mapping with its keys. It adds the measures
            `cost_per_day` and `cost_per_ride`. Changing this or `units` runs no trial again.
        progress: Called with the numbers of finished and of planned trials, as they change.
        question: What one of the `carsim` commands asks beyond the comparison. For their use.

    Returns:
        A `Study`, with the table of `days`, the `summary` and the path of the `report`.

    Raises:
        InputError: An argument cannot be used, or `out` holds the trials of another study. A
            change to the world, or to a policy's code or attributes, makes it another study.
        CarsimError: A worker died or the disk is full. The finished trials are kept in `out`.

    Examples:
        >>> from carsim import Scenario, run_study
        >>> town = Scenario(city={"width": 12, "height": 12}, demand={"rates": [[0, 2]]})
        >>> study = run_study(town.with_fleet(20), ["greedy", "scram"], trials=3, workers=1)
        >>> len(study.days), study.summary["baseline"]
        (6, 'greedy')
        >>> sorted(study.summary["differences"]["scram"]["wait_mean"])
        ['ci95', 'mean']
    """
    _check_world(world)
    _check_size(trials, days, workers, scheduler)
    check_whole("seed", seed, 0)
    check_backend(backend)
    if out is not None:
        check_path("out", out)
    elif keep_trips and question is None:
        raise InputError("keep_trips writes trips.parquet, so it needs a folder: give out")
    named = named_policies(policies)
    tasks = make_tasks(world, {name: each.policy for name, each in named.items()}, backend)
    account = trip_input(world, days)
    asked = question or Question("replay" if account else "run")
    settings = StudySettings(
        command=asked.command,
        version=version(DISTRIBUTION),
        policies=tuple(named),
        policy_digests={name: each.digest for name, each in named.items() if each.digest} or None,
        revised_policies=revised_policies(named, world.city),
        fleet=(world if asked.fleet is None else world.with_fleet(asked.fleet)).fleet.size,
        trials=trials,
        days=days,
        seed=seed,
        backend=_backend_name(backend),
        target=asked.target,
        situations=asked.situations,
        keep_trips=bool(keep_trips),
        descriptions={name: each.description for name, each in named.items()},
        **world_settings(world, days, asked.reading),
        **presentation(units, costs),
    )
    settings.check_costs()
    if out is None and question:
        out = default_path(settings)
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        folder = Folder.prepare(
            path,
            settings,
            account,
            output_names(settings),
            overwrite=overwrite,
            kept=out is not None,
        )
        if network := network_of(world):
            folder.save_streets(Streets.of(network))
        try:
            if asked.foresight:
                _find_foresight(folder, world, backend)
            cores = workers or usable_cores()
            with Runner(folder, tasks, progress, cores, scheduler, asked.on_news) as runner:
                results, sizings = run_stages(folder, runner.run)
            return _published(results, sizings)
        except KeyboardInterrupt:
            log.warning("Stopped.%s", folder.resume_advice)
            raise


def rebuild_study(path: Path, units: str | None = None, costs: CostSource | None = None) -> Study:
    """Write a stored study's outputs again, with its own units and costs unless given others."""
    folder = Folder.open(path)
    folder.present(presentation(units, costs))
    return _published(*run_stages(folder))


def _find_foresight(folder: Folder, world: World, backend: Any) -> None:
    """It comes before the trials, and is said at once, since a search for fleets takes longer."""
    if folder.manifest.foresight:
        return
    log.info("Finding the fleet with foresight.")
    found = foresight_fleet(world, folder.settings.days, seed=folder.settings.seed, backend=backend)
    folder.save_foresight(ForesightFleet(**found._asdict()))
    log.info("%s", found.note)


def _published(results: Results, sizings: dict[str, Sizing]) -> Study:
    from carsim.report.publish import publish  # Matplotlib need not delay the first trial.

    folder = results.folder
    try:
        report = publish(results, sizings)
    except OSError as error:
        advice = (
            f". The trials are kept; `carsim report {folder.path}` writes the outputs from them"
        )
        cause = f"{error.filename} could not be written: {error.strerror}"
        raise StudyError(cause + advice if folder.kept else cause) from error
    summary = json.loads((folder.path / "summary.json").read_bytes())
    return Study(exports.read_days(folder), summary, folder.path if folder.kept else None, report)


def _check_world(world: object) -> None:
    if not hasattr(world, "place_vehicles"):
        raise InputError(
            "run_study needs a world such as Scenario.load('paper') or load_trips(path),"
            f" not a {type(world).__name__}"
        )


def _check_size(trials: int, days: int | None, workers: int | None, scheduler: object) -> None:
    check_whole("trials", trials, 1, MAX_TRIALS)
    check_whole("days", 1 if days is None else days, 1, MAX_DAYS)
    check_whole("workers", 1 if workers is None else workers, 1, MAX_WORKERS)
    if scheduler is not None and workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")


def _backend_name(backend: object) -> str:
    if isinstance(backend, str):
        return backend
    return f"{type(backend).__name__} {digest(backend, [type(backend)])[:12]}"
