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
    return typer.Option(name, help=text, rich_help_panel="Streets and stops")


def _option(panel: str, text: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, **more)


_study = functools.partial(_option, "Study")
_running = functools.partial(_option, "Running")
_service = functools.partial(_option, "Seats and promises")
_vehicles = functools.partial(_option, "Vehicles and energy")
_streets = functools.partial(_option, "Streets and stops")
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
    fleet: Annotated[
        int | None,
        _study(
            "The number of vehicles.",
            "N",
            show_default="the scenario's, or one that suits the trips",
        ),
    ] = None
    trials: Annotated[
        int | None,
        _study(
            "How often each policy is run. Intervals need two trials or more.",
            "N",
            min=1,
            max=MAX_TRIALS,
        ),
    ] = None
    days: Annotated[
        int | None, _study("How many consecutive days each trial lasts.", "N", min=1, max=MAX_DAYS)
    ] = None
    seed: Annotated[int, _study("Fixes every random choice.", "N", min=0)] = 0
    backend: Annotated[str, _study("The matchkit backend.", "NAME")] = "native"
    workers: Annotated[
        int | None,
        _running(
            "How many processes run the trials.",
            "N",
            show_default="one for each core",
            min=1,
            max=MAX_WORKERS,
        ),
    ] = None
    scheduler: Annotated[
        str | None, _running("Run the trials on this Dask scheduler instead.", "ADDRESS")
    ] = None
    out: Annotated[
        Path | None,
        _running(
            "The output folder. The same command on the same folder resumes.",
            "DIR",
            show_default="under ./carsim-results/",
        ),
    ] = None
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite",
            help="Discard the results in the folder first.",
            rich_help_panel="Running",
        ),
    ] = False
    keep_trips: Annotated[
        bool,
        typer.Option(
            "--keep-trips",
            help="Keep every request and stop, in trips.parquet and stops.parquet.",
            rich_help_panel="Running",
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
    vehicles: Annotated[
        Path | None,
        _vehicles(
            "Your own vehicles, as MATSim's XML or as a table with a place and any of id, seats,"
            " shift_start, shift_end and an end place. Their number is the default of --fleet.",
            "FILE",
        ),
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
    chargers: Annotated[
        Path | None,
        _vehicles(
            "Electric vehicles charge at these stations: a table with a place and any of id, plugs"
            " and kw. It needs --battery-kwh and --kwh-per-100km.",
            "FILE",
        ),
    ] = None
    charger_kw: Annotated[
        str | None,
        _vehicles(
            "The power of the plugs for which that file has none, as 50 or as fast=50,level2=7."
            " A type with 0 is not used.",
            "KW",
        ),
    ] = None


@dataclasses.dataclass(frozen=True)
class TripOptions(_Optional):
    """The arguments of `load_trips`. None leaves the choice to it."""

    start: Annotated[
        str | None, _records("Skip pickups before this time, such as '2024-06-03 06:00'.", "TIME")
    ] = None
    end: Annotated[str | None, _records("Skip pickups from this time on.", "TIME")] = None
    network: Annotated[
        Path | None,
        _streets("Drive on these streets, and not on a grid; see `carsim network`.", "PATH"),
    ] = None
    network_crs: Annotated[
        str | None, _streets("The network's projection. By default it is the file's.", "CRS")
    ] = None
    travel_times: Annotated[Path | None, _streets(TRAVEL_TIMES_HELP, "FILE")] = None
    fit_times: Annotated[
        bool | None,
        _flag("--fit-times", "Scale the streets' times to the recorded rides, hour by hour."),
    ] = None
    avoid_zones: Annotated[bool | None, _flag("--avoid-zones", AVOID_ZONES_HELP)] = None
    snap_metres: Annotated[
        float | None,
        _streets("Skip places farther than this from the streets. The default is 500.", "METRES"),
    ] = None
    stops: Annotated[
        Path | None,
        _streets(
            "Riders walk to and from these stops: a table of places, GTFS's stops.txt or MATSim's"
            " transit schedule. By default they ride from door to door.",
            "FILE",
        ),
    ] = None
    max_walk: Annotated[
        float | None,
        _streets("No one walks farther to a stop or from one. The default is 500.", "METRES"),
    ] = None
    unit: Annotated[
        str | None,
        _records("The coordinates lie on a plane, in m, km, mile or ft, not in degrees.", "UNIT"),
    ] = None
    crs: Annotated[
        str | None, _records("The coordinates are in this projection, such as EPSG:32632.", "CRS")
    ] = None
    zones: Annotated[
        Path | None, _records("This table or GeoJSON file says where the zone ids lie.", "FILE")
    ] = None
    leave_out: Annotated[
        str | None,
        _records("Skip any of cancelled,repeated,non-car. By default they are replayed.", "KINDS"),
    ] = None
    modes: Annotated[
        str | None,
        _records(
            "Replay only the trips of these modes, such as car,taxi. The default is all of a table,"
            " and the drt and taxi trips of a MATSim population, or else those by car.",
            "A,B",
        ),
    ] = None
    columns: Annotated[
        str | None,
        _records(
            "Name the columns that are not recognised, as in pickup_time=t0,earliest_pickup=t1."
            " Another role is latest_dropoff.",
            "ROLE=NAME",
        ),
    ] = None
    speed: Annotated[
        float | None,
        _records("The speed on the grid. By default it is that of the records, or 15.", "MPH"),
    ] = None
    date_order: Annotated[
        str | None, _records("Read 01/02/2024 month first or day first.", "mdy|dmy")
    ] = None
    time_unit: Annotated[
        str | None,
        _records(
            "Plain numbers count seconds, minutes, hours or days. By default their size tells.",
            "UNIT",
        ),
    ] = None
    timezone: Annotated[
        str | None,
        _records("Convert times to this zone. By default their clock is taken as written.", "ZONE"),
    ] = None
    cell_miles: Annotated[
        float | None, _records("The side of a grid cell. The default is 0.05.", "MILES")
    ] = None
    step_minutes: Annotated[
        float | None, _records("The length of a step. The default is 0.5.", "MINUTES")
    ] = None
    encoding: Annotated[
        str | None, _records("The encoding, such as cp1252. By default it is detected.", "NAME")
    ] = None
    separator: Annotated[
        str | None, _records("What stands between cells. By default it is detected.", "CHAR")
    ] = None
    decimal: Annotated[
        str | None, _records("The decimal mark. By default it is detected.", "CHAR")
    ] = None
    sheet: Annotated[
        str | None, _records("The sheet to read, if a workbook has several.", "NAME")
    ] = None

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
