"""From a command's options to a finished study."""

import math
from pathlib import Path
from typing import Any

from carsim.api import rebuild_study, run_study
from carsim.cli import terminal
from carsim.cli.options import StudyOptions
from carsim.cli.presentation import ReportOptions
from carsim.errors import InputError
from carsim.model.world import MAX_VEHICLES, World
from carsim.study.plan import Command, Question, Target


def target(
    first_fleet: int,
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
        max_fleet = min(max(16 * first_fleet, 1_000), MAX_VEHICLES)
    if not 1 <= max_fleet <= MAX_VEHICLES:
        raise InputError(f"--max-fleet should be from 1 to {MAX_VEHICLES:,}, not {max_fleet}")
    return Target(
        served_share=_share(served), percentile=percentile, wait_minutes=wait, max_fleet=max_fleet
    )


def perform(
    command: Command,
    world: World,
    options: StudyOptions,
    shown: ReportOptions,
    *,
    trials: int,
    days: int | None,
    **asked: Any,
) -> None:
    """Run or resume a study and show it. `trials` and `days` are the command's defaults."""
    with terminal.Progress() as progress:
        study = run_study(
            world,
            options.policies,
            trials=options.trials or trials,
            days=options.days or days,
            seed=options.seed,
            backend=options.backend,
            workers=options.workers,
            scheduler=options.scheduler,
            out=options.out,
            overwrite=options.overwrite,
            keep_trips=options.keep_trips,
            units=shown.units or "miles",
            costs=shown.costs,
            progress=progress.progress,
            question=Question(command, options.fleet, on_news=progress.news, **asked),
        )
    terminal.show(study)


def rebuild(path: Path, shown: ReportOptions) -> None:
    """Write a stored study's outputs again, and show it."""
    terminal.show(rebuild_study(path, shown.units, shown.costs))


def _share(text: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 < value <= 1:
        raise InputError(f"--served should be a share such as 0.99 or 99%, not {text!r}")
    return round(value, 12)
