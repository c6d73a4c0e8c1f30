"""The options that several commands share, each declared once."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from carsim.study.limits import MAX_DAYS, MAX_TRIALS, MAX_WORKERS

TRAVEL_TIMES_HELP = (
    "The streets' times through the day: from, to and a column of seconds for each period, headed"
    " 08:00; factors or hourly speeds; FleetPy's dynamics file; or MATSim's change events."
)
AVOID_ZONES_HELP = "Do not drive through nodes whose zone_id is their own id."


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel="Trip records")


def _option(panel: str, text: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, **more)


_study = functools.partial(_option, "Study")
_running = functools.partial(_option, "Running")
_service = functools.partial(_option, "Seats and promises")
_vehicles = functools.partial(_option, "Vehicles and energy")
_records = functools.partial(_option, "Trip records")


@dataclasses.dataclass(frozen=True)
class StudyOptions:
    """What to simulate, and where. None leaves the choice to the command."""

    policies: Annotated[
        str,
        _study(
            "Any of decentralized, greedy, hungarian, scram, scram-squares, squares and replan,"
            " each with an optional +lookahead and +rebalance, and anticipatory; or your own, as"
            " module:Class. The first is the baseline.",
            "A,B",
        ),
    ] = "decentralized,greedy,hungarian,scram"
    fleet: Annotated[int | None, _study("The number of vehicles.", "N")] = None
    trials: Annotated[
        int | None, _study("Independent repetitions of each policy.", "N", min=1, max=MAX_TRIALS)
    ] = None
    days: Annotated[
        int | None, _study("Consecutive days in each trial.", "N", min=1, max=MAX_DAYS)
    ] = None
    seed: Annotated[int, _study("Fixes every random choice.", "N", min=0)] = 0
    backend: Annotated[str, _study("The matchkit backend.", "NAME")] = "native"
    workers: Annotated[
        int | None, _running("Processes; by default one a core.", "N", min=1, max=MAX_WORKERS)
    ] = None
    scheduler: Annotated[
        str | None, _running("Run the trials on this Dask scheduler instead.", "ADDRESS")
    ] = None
    out: Annotated[
        Path | None,
        _running("The output folder; by default one under ./carsim-results/.", "DIR"),
    ] = None
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", help="Discard the results in the folder.", rich_help_panel="Running"
        ),
    ] = False
    keep_trips: Annotated[
        bool,
        typer.Option(
            "--keep-trips", help="Write trips.parquet and stops.parquet.", rich_help_panel="Running"
        ),
    ] = False


class _Optional:
    """A group of options in which None stands for one that was not given."""

    def given(self) -> dict[str, Any]:
        """The options that were given."""
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclasses.dataclass(frozen=True)
class ServiceOptions(_Optional):
    """The vehicles, and what riders are offered. None leaves it as the scenario has it."""

    seats: Annotated[
        int | None,
        _service("Let parties share a vehicle, up to this many riders. By default none do.", "N"),
    ] = None
    max_wait: Annotated[
        float | None,
        _service("No one waits longer for a pickup. By default there is no limit.", "MINUTES"),
    ] = None
    max_delay: Annotated[
        float | None,
        _service(
            "No one's wait and ride together exceed the direct ride by more than this. By default"
            " there is no limit.",
            "MINUTES",
        ),
    ] = None
    max_ride: Annotated[
        float | None,
        _service("No one is on board longer than this. By default there is no limit.", "MINUTES"),
    ] = None
    boarding_seconds: Annotated[
        float | None,
        _service("A vehicle stands this long for each pickup and drop-off. The default is 0.", "S"),
    ] = None
    range_miles: Annotated[
        float | None,
        _vehicles("A tank lasts this far, and inf means for ever. The default is 400.", "MILES"),
    ] = None
    refuel_minutes: Annotated[
        float | None, _vehicles("Refuelling takes this long. The default is 10.", "MINUTES")
    ] = None
    battery_kwh: Annotated[
        float | None, _vehicles("Each vehicle has a battery of this size, and no tank.", "KWH")
    ] = None
    kwh_per_100km: Annotated[
        float | None, _vehicles("An electric vehicle uses this much energy in 100 km.", "KWH")
    ] = None


@dataclasses.dataclass(frozen=True)
class TripOptions(_Optional):
    """The arguments of `load_trips`. None leaves the choice to it."""

    start: Annotated[str | None, _records("Skip pickups before this time.", "TIME")] = None
    end: Annotated[str | None, _records("Skip pickups from this time on.", "TIME")] = None
    network: Annotated[
        Path | None, _records("Drive on these streets; see `carsim network`.", "PATH")
    ] = None
    network_crs: Annotated[
        str | None, _records("The network's projection, if its file does not say.", "CRS")
    ] = None
    travel_times: Annotated[Path | None, _records(TRAVEL_TIMES_HELP, "FILE")] = None
    fit_times: Annotated[
        bool | None,
        _flag("--fit-times", "Scale the streets' times to the recorded rides, hour by hour."),
    ] = None
    avoid_zones: Annotated[bool | None, _flag("--avoid-zones", AVOID_ZONES_HELP)] = None
    snap_metres: Annotated[
        float | None, _records("Skip trips with an end farther than this from a node.", "METRES")
    ] = None
    unit: Annotated[
        str | None, _records("The coordinates are planar, in m, km, mile or ft.", "UNIT")
    ] = None
    crs: Annotated[
        str | None, _records("The coordinates are in this projection: EPSG:32632.", "CRS")
    ] = None
    zones: Annotated[
        Path | None, _records("Where the zone ids lie, as a table or GeoJSON.", "FILE")
    ] = None
    leave_out: Annotated[
        str | None, _records("Rows to skip: any of cancelled,repeated,non-car.", "KINDS")
    ] = None
    modes: Annotated[
        str | None, _records("Replay only the trips of these modes: car,taxi.", "A,B")
    ] = None
    columns: Annotated[
        str | None, _records("Columns that are not recognised: pickup_time=t0,...", "ROLE=NAME")
    ] = None
    speed: Annotated[
        float | None, _records("The speed; by default that of the records.", "MPH")
    ] = None
    date_order: Annotated[str | None, _records("How to read 01/02/2024.", "mdy|dmy")] = None
    time_unit: Annotated[
        str | None, _records("What plain numbers count: seconds, minutes, hours or days.", "UNIT")
    ] = None
    timezone: Annotated[
        str | None, _records("The city's zone, for epoch times or offsets.", "ZONE")
    ] = None
    cell_miles: Annotated[float | None, _records("The side of a grid cell.", "MILES")] = None
    step_minutes: Annotated[float | None, _records("The length of a step.", "MINUTES")] = None
    encoding: Annotated[str | None, _records("The text encoding, such as cp1252.", "NAME")] = None
    separator: Annotated[str | None, _records("What stands between cells.", "CHAR")] = None
    decimal: Annotated[str | None, _records("The decimal mark.", "CHAR")] = None
    sheet: Annotated[str | None, _records("The sheet of a workbook.", "NAME")] = None

    def stored(self) -> dict[str, Any]:
        """Those that a study records. Files count by their content, and so may be moved."""
        return {key: value for key, value in self.given().items() if not isinstance(value, Path)}


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of a command's dataclass parameters as options of their own."""
    declared = inspect.signature(command).parameters
    groups = {
        name: parameter.annotation
        for name, parameter in declared.items()
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def grouped(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields[name]})
        command(**values)

    flat = [parameter for name, parameter in declared.items() if name not in groups]
    flat += [parameter for group in fields.values() for parameter in group.values()]
    flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    grouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    grouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return grouped
