"""From a command's options to a finished study."""

import math
from importlib.metadata import version
from pathlib import Path
from typing import Any

from carsim.cli import terminal
from carsim.cli.options import StudyOptions
from carsim.cli.subjects import Subject
from carsim.errors import InputError, check_backend
from carsim.policies import Anticipating, get_policy
from carsim.report.names import PAGE, output_names
from carsim.study.conduct import conduct
from carsim.study.errors import StudyError
from carsim.study.executors import usable_cores
from carsim.study.folder import Folder
from carsim.study.plan import Command, Settings, Target
from carsim.study.results import Results
from carsim.study.runner import Runner
from carsim.study.sizing import Sizing
from carsim.study.trial import DISTRIBUTION
from carsim.world import MAX_VEHICLES
from matchkit.console import say


def target(
    subject: Subject,
    options: StudyOptions,
    served: str,
    wait: float,
    percentile: float,
    max_fleet: int | None,
) -> Target:
    """The checked service target of `carsim size`."""
    if not 0 <= wait < math.inf:
        raise InputError(f"--wait should be zero or more minutes, not {wait:g}")
    if not 1 < percentile <= 100:
        raise InputError(
            f"--percentile should be over 1 and up to 100, as in 95, not {percentile:g}"
        )
    if max_fleet is None:
        max_fleet = min(max(16 * _fleet(subject, options), 1_000), MAX_VEHICLES)
    if not 1 <= max_fleet <= MAX_VEHICLES:
        raise InputError(f"--max-fleet should be from 1 to {MAX_VEHICLES:,}, not {max_fleet}")
    return Target(
        served_share=_share(served), percentile=percentile, wait_minutes=wait, max_fleet=max_fleet
    )


def perform(
    command: Command,
    subject: Subject,
    options: StudyOptions,
    *,
    trials: int,
    days: int | None,
    **own: Any,
) -> None:
    """Run or resume a study and show it. `trials` and `days` are the command's defaults."""
    check_backend(options.backend)
    if options.scheduler is not None and options.workers is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    settings = Settings(
        command=command,
        version=version(DISTRIBUTION),
        name=subject.world.name,
        policies=_policies(options.policies),
        fleet=_fleet(subject, options),
        trials=options.trials or trials,
        days=options.days or days,
        seed=options.seed,
        backend=options.backend,
        **subject.identity,
        **own,
    )
    folder = Folder.prepare(
        options.out, settings, subject.input, output_names(command), overwrite=options.overwrite
    )
    workers = options.workers or usable_cores()
    try:
        with (
            terminal.Progress() as progress,
            Runner(
                folder, subject.world, progress, workers=workers, scheduler=options.scheduler
            ) as runner,
        ):
            results, sizings = conduct(folder, runner.run)
        _show(results, sizings)
    except KeyboardInterrupt:
        say(f"Stopped. Finished trials are kept in {folder.path}; run the same command to resume.")
        raise


def rebuild(path: Path) -> None:
    """Write a stored study's outputs again, and show it."""
    _show(*conduct(Folder.open(path)))


def _show(results: Results, sizings: dict[str, Sizing]) -> None:
    from carsim.report.publish import publish  # Matplotlib need not delay the first trial.

    path = results.folder.path
    try:
        report = publish(results, sizings)
    except OSError as error:
        raise StudyError(
            f"{error.filename} could not be written: {error.strerror}. The trials are kept;"
            f" `carsim report {path}` writes the outputs from them"
        ) from error
    terminal.show(report, path / PAGE)


def _policies(names: str) -> tuple[str, ...]:
    """Each policy once, under the first of its spellings."""
    spellings: dict[Anticipating, str] = {}
    for name in list(filter(None, map(str.strip, names.split(",")))) or [names]:
        spellings.setdefault(get_policy(name), name)
    return tuple(spellings.values())


def _fleet(subject: Subject, options: StudyOptions) -> int:
    world = subject.world if options.fleet is None else subject.world.with_fleet(options.fleet)
    return world.fleet.size


def _share(text: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 < value <= 1:
        raise InputError(f"--served should be a share such as 0.99 or 99%, not {text!r}")
    return round(value, 12)
