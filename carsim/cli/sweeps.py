"""From the options of `carsim sweep` to a finished sweep."""

import dataclasses
from pathlib import Path
from typing import Any

from carsim.api import perform_sweep
from carsim.cli import terminal, worlds
from carsim.cli.options import ServiceOptions, StudyOptions, TripOptions
from carsim.cli.presentation import ReportOptions
from carsim.cli.ranges import read_grid, type_of
from carsim.demand.scenario import PRESETS
from carsim.errors import InputError, unknown_choice
from carsim.model.world import World
from carsim.study.costs import presentation
from carsim.study.design import check_running
from carsim.study.sweep import Sweep
from carsim.study.variation import is_argument, key_name

SCENARIO_DAYS = 2
_ELECTRIC = {"battery_kwh", "kwh_per_100km"}


def sweep(
    sources: list[str],
    vary: list[str],
    options: StudyOptions,
    shown: ReportOptions,
    service: ServiceOptions,
    reading: TripOptions,
) -> None:
    """Run or resume a sweep, and show it. Each item of `vary` is like "seats=4,6,8"."""
    grid = read_grid(vary, key_name)
    is_scenario = len(sources) == 1 and (
        sources[0] in PRESETS or sources[0].lower().endswith(".toml")
    )
    known = [*vars(service), *vars(reading)]
    for key in filter(is_argument, grid):
        if key not in known:
            problem = unknown_choice("setting", key, ["fleet", *known])
            raise InputError(f"--vary: {problem}, or a scenario's key such as demand.return_share")
    if is_scenario and (reading != TripOptions() or grid.keys() & vars(reading).keys()):
        raise InputError("the options for trip records, such as --start, do not suit a scenario")
    check_running(options.workers, options.scheduler, options.out, keep_trips=False)
    # Batteries are valid only together with chargers, so the world is loaded with both.
    service = _changed(service, {key: grid[key][0] for key in grid.keys() & _ELECTRIC})

    def load(**arguments: Any) -> World:
        offered = _changed(service, arguments)
        if is_scenario:
            return worlds.scenario(sources[0], offered)
        return worlds.trips(sources, _changed(reading, arguments), offered, shown.units)

    planned = Sweep.of(
        load,
        options.policies,
        grid,
        reading.stored(),
        trials=options.trials or 3,
        days=options.days or (SCENARIO_DAYS if is_scenario else None),
        seed=options.seed,
        backend=options.backend,
        keep_trips=options.keep_trips,
        **presentation(shown.units, shown.costs),
    )
    out = options.out or planned.default_path
    with terminal.Progress() as progress:
        overview = perform_sweep(
            planned,
            out,
            options.overwrite,
            progress=progress.progress,
            workers=options.workers,
            scheduler=options.scheduler,
            on_news=progress.news,
        )
    terminal.show(overview.report, overview.page)


def _changed(group: Any, values: dict[str, Any]) -> Any:
    """A group of options with those of these values that are its own."""
    changes = {}
    for field in dataclasses.fields(group):
        if field.name in values:
            kind, value = type_of(field.type), values[field.name]
            changes[field.name] = kind(str(value)) if kind in (str, Path) else value
    return dataclasses.replace(group, **changes)
