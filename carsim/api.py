"""Run a study from Python: from a world and its policies to tables, figures and a report."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from carsim.analyses.foresight import foresight_fleet
from carsim.model.world import World
from carsim.report.blocks import Report
from carsim.report.names import PAGE, SWEEP_OUTPUTS, output_names
from carsim.study import exports
from carsim.study.collection import Collection
from carsim.study.costs import CostSource, presentation
from carsim.study.design import Design, check_running
from carsim.study.errors import StudyError
from carsim.study.files import default_path
from carsim.study.folder import Folder
from carsim.study.plan import ForesightFleet, Question
from carsim.study.policies import Policies, named_policies
from carsim.study.results import Results
from carsim.study.runner import Job, Runner, log
from carsim.study.sizing import Sizing
from carsim.study.stages import run_stages
from carsim.study.sweep import Sweep

if TYPE_CHECKING:
    from carsim.report.overview import Overview

__all__ = ["Study", "run_study", "run_sweep"]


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
    check_running(workers, scheduler, out, keep_trips and question is None)
    design = Design.of(
        world,
        named_policies(policies),
        question,
        trials=trials,
        days=days,
        seed=seed,
        backend=backend,
        keep_trips=bool(keep_trips),
        **presentation(units, costs),
    )
    settings = design.settings
    if out is None and question:
        out = default_path(settings.command, settings.name, settings.fingerprint)
    with _output_path(out) as path:
        folder = design.prepare(path, output_names(settings), overwrite, kept=out is not None)
        with _noting_interrupts(folder.resume_advice):
            if question and question.foresight:
                _find_foresight(folder, world, backend)
            on_news = question.on_news if question else None
            with Runner(folder.resume_advice, progress, workers, scheduler, on_news) as runner:
                results, sizings = run_stages(
                    folder,
                    lambda trials: runner.run([Job(folder, design.tasks, t) for t in trials]),
                )
            return _published(results, sizings)


def run_sweep(
    world: World | Callable[..., World],
    policies: Policies,
    vary: Mapping[str, Any],
    *,
    trials: int = 3,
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
) -> pd.DataFrame:
    """Run a study for every combination of some settings, such as the fleet's size and seats.

    All the trials share one set of workers. Those of the same number face the same requests,
    unless a setting changes the demand. The arguments from `trials` on are those of `run_study`.
    `out` gets `sweep.csv`, `report.html` and a folder for each combination. A later call with more
    values runs only the new combinations.

    Args:
        world: A `Scenario` or trip records. Or a function that returns a world, and takes as
            keywords the settings in `vary` that belong neither to the fleet nor to a scenario.
        policies: As for `run_study`.
        vary: The values of each setting. A setting is `"fleet"`, a service's argument of
            `load_trips` such as `"seats"` or `"max_wait"`, or a key of a scenario such as
            `"fleet.patience_minutes"` or `"demand.return_share"`. `"seats"` overrides the seats of
            listed vehicles.

    Returns:
        The table of `sweep.csv`: a row for each combination and policy, with each measure's mean
        and its 95% interval.

    Raises:
        InputError: A setting is unknown or a value out of range, there are over 1,000
            combinations or 100,000 trials in all, or `out` holds another sweep's trials.
        CarsimError: A worker died or the disk is full. The finished trials are kept in `out`.

    Examples:
        >>> from carsim import Scenario, run_sweep
        >>> town = Scenario(city={"width": 12, "height": 12}, demand={"rates": [[0, 2]]})
        >>> rates = {"per_vehicle_day": 50}
        >>> table = run_sweep(town, "greedy", {"fleet": [5, 10]}, costs=rates, workers=1)
        >>> table[["fleet", "cost_per_day"]].to_numpy().tolist()
        [[5.0, 250.0], [10.0, 500.0]]
    """
    check_running(workers, scheduler, out, keep_trips)
    sweep = Sweep.of(
        world,
        policies,
        vary,
        trials=trials,
        days=days,
        seed=seed,
        backend=backend,
        keep_trips=bool(keep_trips),
        **presentation(units, costs),
    )
    return perform_sweep(
        sweep, out, overwrite, progress=progress, workers=workers, scheduler=scheduler
    ).table


def perform_sweep(
    sweep: Sweep, out: str | os.PathLike[str] | None, overwrite: bool, **running: Any
) -> "Overview":
    """Run or resume a sweep, and write its outputs. `running` holds the arguments of `Runner`."""
    with _output_path(out) as path:
        collection, jobs = sweep.prepare(path, SWEEP_OUTPUTS, overwrite, kept=out is not None)
        with _noting_interrupts(collection.resume_advice):
            with Runner(collection.resume_advice, **running) as runner:
                runner.run(jobs)
            return publish_collection(collection)


def publish_collection(collection: Collection) -> "Overview":
    """Write the outputs of a sweep or a comparison from its studies' stored trials."""
    from carsim.report.overview import publish_overview

    with _explaining_failed_writes(collection):
        return publish_overview(collection)


def rebuild_study(path: Path, units: str | None = None, costs: CostSource | None = None) -> Study:
    """Write a stored study's outputs again, with its own units and costs unless given others."""
    changes = presentation(units, costs)
    folder = Folder.open(path).showing(changes)
    if changes:
        folder.update()
    return _published(*run_stages(folder))


def _find_foresight(folder: Folder, world: World, backend: Any) -> None:
    """It comes before the trials, and is said at once, since a search for fleets takes longer."""
    if folder.manifest.foresight:
        return
    log.info("Finding the fleet with foresight.")
    found = foresight_fleet(world, folder.settings.days, seed=folder.settings.seed, backend=backend)
    folder.update(foresight=ForesightFleet(**found._asdict()))
    log.info("%s", found.note)


def _published(results: Results, sizings: dict[str, Sizing]) -> Study:
    from carsim.report.publish import publish  # Matplotlib need not delay the first trial.

    folder = results.folder
    with _explaining_failed_writes(folder):
        report = publish(results, sizings)
    summary = json.loads((folder.path / "summary.json").read_bytes())
    return Study(exports.read_days(folder), summary, folder.path if folder.kept else None, report)


@contextmanager
def _output_path(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    """The given folder, or else a temporary one."""
    with tempfile.TemporaryDirectory() if out is None else nullcontext(out) as path:
        yield Path(path)


@contextmanager
def _noting_interrupts(resume_advice: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        log.warning("Stopped.%s", resume_advice)
        raise


@contextmanager
def _explaining_failed_writes(folder: Folder | Collection) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = (
            f". The trials are kept; `carsim report {folder.path}` writes the outputs from them"
        )
        cause = f"{error.filename} could not be written: {error.strerror}"
        raise StudyError(cause + advice if folder.kept else cause) from error
