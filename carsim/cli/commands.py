"""The commands and their help. The simulator loads only once a command runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from carsim.cli.folder_commands import compare, export, report
from carsim.cli.options import (
    AVOID_ZONES_HELP,
    TRAVEL_TIMES_HELP,
    ServiceOptions,
    StudyOptions,
    TripOptions,
    with_option_groups,
)
from carsim.cli.presentation import ReportOptions
from carsim.cli.ranges import with_ranges
from carsim.errors import InputError
from matchkit.console import new_app, precompile_with

if TYPE_CHECKING:
    from carsim.model.world import World

app = new_app("carsim", "Simulate a fleet of shared vehicles, and compare ways to dispatch it.")

SCENARIO_HELP = "A preset (paper, fagnant2014) or a TOML file."
TRIPS_HELP = (
    "Trip records as CSV, gzip, Parquet or xlsx, or a folder or zip of them; - is standard input."
)
ScenarioName = Annotated[str, typer.Argument(help=SCENARIO_HELP)]


@app.command()
@with_option_groups
def reproduce(
    options: StudyOptions,
    shown: ReportOptions,
    full: Annotated[
        bool, typer.Option("--full", help="Run 50 trials of 100 days, as the paper does.")
    ] = False,
) -> None:
    """Repeat the study of Hanna and others (2016), and check its claims.

    By default it runs 10 trials of 10 days.

    Examples:
        carsim reproduce --trials 3 --days 2
    """
    from carsim.cli import studies, worlds

    trials, days = (50, 100) if full else (10, 10)
    studies.perform("reproduce", worlds.scenario("paper"), options, shown, trials=trials, days=days)


@app.command()
@with_option_groups
def run(
    options: StudyOptions,
    shown: ReportOptions,
    service: ServiceOptions,
    scenario: ScenarioName = "paper",
) -> None:
    """Compare policies in a made-up city.

    By default it runs 5 trials of 2 days.

    Examples:
        carsim run paper --policies greedy,scram --fleet 900
    """
    from carsim.cli import studies, worlds

    studies.perform("run", worlds.scenario(scenario, service), options, shown, trials=5, days=2)


@app.command()
@with_option_groups
def replay(
    options: StudyOptions,
    shown: ReportOptions,
    service: ServiceOptions,
    reading: TripOptions,
    trips: Annotated[list[str], typer.Argument(help=TRIPS_HELP)],
) -> None:
    """Compare policies on recorded trips, on a grid or on streets.

    By default it runs 3 trials of all the trips.

    Examples:
        carsim replay trips.csv --network city.osm.pbf --fleet 60 --seats 6 --max-wait 10
    """
    from carsim.cli import studies, worlds

    world = worlds.trips(trips, reading, service, shown.units)
    studies.perform("replay", world, options, shown, trials=3, days=None, reading=reading.stored())


@app.command()
@with_option_groups
def size(
    options: StudyOptions,
    shown: ReportOptions,
    service: ServiceOptions,
    reading: TripOptions,
    scenario: Annotated[
        str | None, typer.Argument(help=SCENARIO_HELP, show_default="paper")
    ] = None,
    trips: Annotated[
        list[str] | None, typer.Option(help=f"{TRIPS_HELP} Repeat it for several.", metavar="FILE")
    ] = None,
    served: Annotated[
        str, typer.Option(help="The share of requests to serve: 0.99 or 99%.", metavar="SHARE")
    ] = "99%",
    wait: Annotated[
        float,
        typer.Option(
            help="The wait that --percentile of the served riders must be within.",
            metavar="MINUTES",
        ),
    ] = 10,
    percentile: Annotated[
        float,
        typer.Option(
            help="The percentage of served riders who must be picked up within --wait.", metavar="P"
        ),
    ] = 95,
    max_fleet: Annotated[
        int | None,
        typer.Option(
            help="The largest fleet to try.",
            metavar="N",
            show_default="16 times --fleet, and at least 1,000",
        ),
    ] = None,
    foresight: Annotated[
        bool,
        typer.Option("--foresight", help="Also find the least fleet if every trip is known ahead."),
    ] = False,
) -> None:
    """Find each policy's smallest fleet for a service target.

    The search starts from --fleet. By default each fleet gets 3 trials, of all the trips or of 2
    days of a scenario.

    Examples:
        carsim size paper --served 99.9% --wait 5
        carsim size --trips trips.csv --seats 6 --max-wait 10 --served 95%
    """
    from carsim.cli import studies, worlds

    world: World
    if trips and scenario:
        raise InputError("give a scenario or --trips, not both; repeat --trips for several files")
    if foresight and not trips:
        raise InputError("--foresight needs --trips")
    if trips:
        world = worlds.trips(trips, reading, service, shown.units)
    elif reading == TripOptions():
        world = worlds.scenario(scenario or "paper", service)
    else:
        raise InputError("the options for trip records, such as --start, need --trips")
    target = studies.target(options.fleet or world.fleet.size, served, wait, percentile, max_fleet)
    studies.perform(
        "size",
        world,
        options,
        shown,
        trials=3,
        days=None if trips else 2,
        target=target,
        foresight=foresight,
        reading=reading.stored(),
    )


@app.command()
@with_ranges
@with_option_groups
def sweep(
    options: StudyOptions,
    shown: ReportOptions,
    service: ServiceOptions,
    reading: TripOptions,
    sources: Annotated[
        list[str],
        typer.Argument(
            help=f"{TRIPS_HELP} Or a scenario: a preset or a .toml file.", metavar="TRIPS|SCENARIO"
        ),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            help="Vary another option of the service or the trips, or a key of a scenario such as"
            " fleet.patience_minutes or demand.return_share. Repeat it for several.",
            metavar="KEY=VALUES",
        ),
    ] = None,
) -> None:
    """Try every combination of some settings, and chart service against fleet, seats and cost.

    Each number of the fleet, the service and the trips may be a list, as in 4,6,8, or a range that
    includes its end, as in 40:120:10. By default each combination gets 3 trials, of all the trips
    or of 2 days of a scenario. A sweep with more values runs only the new combinations.

    Examples:
        carsim sweep trips.csv --fleet 40:120:10 --seats 4,6,8 --costs rates.toml --units km
        carsim sweep paper --policies scram --fleet 800,1000 --vary demand.return_share=0.5,1
    """
    from carsim.cli import sweeps

    sweeps.sweep(sources, vary or [], options, shown, service, reading)


@app.command()
@with_option_groups
def misreport(
    options: StudyOptions,
    shown: ReportOptions,
    scenario: ScenarioName = "paper",
    situations: Annotated[
        int,
        typer.Option(help="How many riders each trial samples.", metavar="N", min=1, max=100_000),
    ] = 15,
) -> None:
    """Measure what lying about one's location gains, with and without fees.

    By default it runs 4 trials of one day.

    Examples:
        carsim misreport --policies hungarian,scram --situations 5
    """
    from carsim.analyses.incentives.survey import check_plain_grid
    from carsim.cli import studies, worlds

    world = worlds.scenario(scenario)
    check_plain_grid(world)
    studies.perform("misreport", world, options, shown, trials=4, days=1, situations=situations)


@app.command()
@with_option_groups
def plan(
    service: ServiceOptions,
    reading: TripOptions,
    file: Annotated[
        str,
        typer.Argument(help="Trip records with --network, or a benchmark file of Cordeau's form."),
    ],
    fleet: Annotated[
        int | None, typer.Option(help="The most vehicles to use.", metavar="N", min=1)
    ] = None,
    depot: Annotated[
        str | None, typer.Option(help="Where the routes begin and end.", metavar="NODE")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(help="Search this long, not for a fixed effort.", metavar="SECONDS"),
    ] = None,
    seed: Annotated[int, typer.Option(help="Fixes every random choice.", metavar="N", min=0)] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print every stop, as JSON.")] = False,
    units: Annotated[
        str, typer.Option(help="The unit of distance. JSON stays in miles.", metavar="km|miles")
    ] = "miles",
) -> None:
    """Plan routes for rides that are all known ahead: the most rides, then the least driving.

    Examples:
        carsim plan trips.csv --network town --fleet 5 --seats 6 --max-wait 10 --time-limit 5
    """
    from carsim.cli import planning

    planning.plan(file, reading, service, depot, fleet, seed, time_limit, as_json, units)


@app.command()
def network(
    path: Annotated[
        Path,
        typer.Argument(
            help="OpenStreetMap XML or PBF, GraphML, MATSim XML, GeoJSON lines, TNTP, or a folder"
            " of FleetPy, GMNS or plain node and edge tables."
        ),
    ],
    crs: Annotated[
        str | None,
        typer.Option("--crs", help="The projection, if the file does not say.", metavar="CRS"),
    ] = None,
    travel_times: Annotated[
        Path | None, typer.Option(help=TRAVEL_TIMES_HELP, metavar="FILE")
    ] = None,
    avoid_zones: Annotated[bool, typer.Option("--avoid-zones", help=AVOID_ZONES_HELP)] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the streets, as PNG, SVG or PDF.", metavar="FILE")
    ] = None,
) -> None:
    """Read a road network, and say what was kept, dropped and assumed.

    Examples:
        carsim network city.osm.pbf --plot city.png
    """
    from carsim.cli import networks

    networks.describe(
        path, as_json, plot, crs=crs, travel_times=travel_times, avoid_zones=avoid_zones
    )


for command in report, compare, export:
    app.command()(command)


@app.command()
def precompile() -> None:
    """Compile the simulator and matchkit now, so that no later run waits for the compiler.

    Examples:
        carsim precompile
    """
    from carsim.cli.precompiling import compile_everything

    precompile_with(compile_everything)
