"""From a command's options to a finished study."""

import math
import re
from pathlib import Path
from typing import Any

import typer

from carsim.api import publish_collection, rebuild_study, run_study
from carsim.cli import terminal
from carsim.cli.options import StudyOptions
from carsim.cli.presentation import ReportOptions
from carsim.errors import InputError
from carsim.model.world import MAX_VEHICLES, World
from carsim.report.blocks import count
from carsim.report.names import COMPARE_OUTPUTS
from carsim.study import geojson
from carsim.study.collection import Collection, comparison_of
from carsim.study.costs import presentation
from carsim.study.folder import Folder
from carsim.study.plan import Command, Question, Target
from matchkit.console import printable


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
    terminal.show(study._report, study.report)


def rebuild(path: Path, shown: ReportOptions) -> None:
    """Write the outputs of a stored study, sweep or comparison again, and show them."""
    if (path / Collection.MANIFEST).is_file():
        collection = Collection.open(path)
        collection.present(presentation(shown.units, shown.costs))
        _show_collection(collection)
    else:
        study = rebuild_study(path, shown.units, shown.costs)
        terminal.show(study._report, study.report)


def compare(paths: list[Path], out: Path | None, shown: ReportOptions) -> None:
    """Set stored studies side by side."""
    changes = presentation(shown.units, shown.costs)
    _show_collection(comparison_of(paths, out, COMPARE_OUTPUTS, changes))


def export(path: Path, units: str | None, hours: str, **choices: Any) -> None:
    """Write a stored trial as GeoJSON, and say what was written."""
    span = re.fullmatch(r"(\d\d?)[-:](\d\d?)", hours)
    if not span or not int(span[1]) < int(span[2]) <= 24:
        raise InputError(f"--hours should be two hours of the day as in 7-9, not {hours!r}")
    folder = Folder.open(path)
    units = presentation(units, None).get("units", folder.settings.units)
    done = geojson.export(folder, hours=range(int(span[1]), int(span[2])), units=units, **choices)
    trial = done.trial
    for line in (
        f"Trial {trial.number} of {trial.policy}, with {count(trial.fleet, 'vehicle')}",
        f"{count(done.requests, 'request')}: {path / geojson.REQUESTS_FILE}",
        f"{count(done.legs, 'leg')}: {path / geojson.LEGS_FILE}",
    ):
        typer.echo(printable(line))


def _show_collection(collection: Collection) -> None:
    overview = publish_collection(collection)
    terminal.show(overview.report, overview.page)


def _share(text: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 < value <= 1:
        raise InputError(f"--served should be a share such as 0.99 or 99%, not {text!r}")
    return round(value, 12)
