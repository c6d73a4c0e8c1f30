"""What `carsim plan` reads and prints."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from carsim.analyses.planning import plan_instance, plan_records
from carsim.cli import worlds
from carsim.cli.options import ServiceOptions, TripOptions
from carsim.demand.records import TripRecords
from carsim.errors import InputError, unknown_choice
from carsim.readers.dial_a_ride import read_dial_a_ride
from carsim.report.units import UNITS, Units
from matchkit.console import say

DEFAULT_WAIT_MINUTES = 15.0
MOST_LISTED = 20


def plan(
    file: str,
    reading: TripOptions,
    service: ServiceOptions,
    depot: str | None,
    fleet: int | None,
    seed: int,
    time_limit: float | None,
    as_json: bool,
    units: str,
) -> None:
    """Plan the rides of a benchmark file, or of trip records on a network, and print the routes."""
    _check_time_limit(time_limit)
    if units not in UNITS:
        raise InputError("--units: " + unknown_choice("unit", units, UNITS))
    if reading.network:
        answer = _plan_records(file, reading, service, depot, fleet, seed, time_limit, units)
    else:
        instance = read_dial_a_ride(Path(file))
        given = reading.given() or service != ServiceOptions() or depot
        if given or fleet:
            raise InputError(
                "a benchmark file states its own vehicles and limits; it takes only --time-limit, "
                "--seed and --json"
            )
        answer = plan_instance(instance, seed, time_limit)
    if as_json:
        typer.echo(json.dumps(answer))
    else:
        _show(answer, UNITS[units] if reading.network else None)


def _plan_records(
    file: str,
    reading: TripOptions,
    service: ServiceOptions,
    depot: str | None,
    fleet: int | None,
    seed: int,
    time_limit: float | None,
    units: str,
) -> dict[str, Any]:
    if service.max_wait is None and service.max_delay is None:
        service = replace(service, max_wait=DEFAULT_WAIT_MINUTES)
        say(f"A pickup may be up to {service.max_wait:g} minutes late; --max-wait changes that.")
    world = worlds.trips([file], reading, service, units)
    say(_assumed(world))
    if depot is not None and world.fleet.vehicles:
        raise InputError(
            "give --depot or --vehicles, not both: listed vehicles have their own places"
        )
    if fleet is None and not world.fleet.vehicles:
        say(f"Up to {world.fleet.size:,} vehicles may be used; --fleet changes that.")
    answer = plan_records(world.with_fleet(fleet or world.fleet.size), depot, seed, time_limit)
    if depot is None and "depot" in answer:
        say(f"The depot is node {answer['depot']}, amid the pickups; --depot changes that.")
    return answer


def _check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit should be a number of seconds above 0, not {time_limit:g}")


def _assumed(world: TripRecords) -> str:
    seconds, has_traffic = (
        world.fleet.boarding_seconds,
        world.space and len(world.space.period_starts),
    )
    boarding = f"{seconds:g} seconds" if seconds else "no time (--boarding-seconds sets it)"
    traffic = "travel times change through the day" if has_traffic else "there is no traffic"
    fuel = "each route starts with a full battery" if world.fleet.chargers else "no fuel is needed"
    return f"Every ride is known ahead, boarding takes {boarding}, {traffic}, and {fuel}."


def _show(answer: dict[str, Any], units: Units | None) -> None:
    """Without `units`, the plan is that of a benchmark file, in the file's own units."""

    def written(time: float) -> str:
        return f"{int(time // 60):02}:{int(time % 60):02}" if units else f"{time:.1f}"

    routes, unserved = answer["routes"], answer["unserved"]
    rides = [sum(stop.get("kind") != "charge" for stop in route) // 2 - 1 for route in routes]
    length = answer["length"]
    driving = (
        f"over {units.of(length):,.2f} {units.name}" if units else f"at a length of {length:,.2f}"
    )
    vehicles = len({route[0].get("vehicle", number) for number, route in enumerate(routes)})
    typer.echo(
        f"{sum(rides):,} of {sum(rides) + len(unserved):,} rides are served by "
        f"{vehicles:,} vehicle{'s' * (vehicles != 1)}, {driving}."
    )
    for number, (route, count) in enumerate(zip(routes[:MOST_LISTED], rides, strict=False)):
        span = f"{written(route[0]['start'])} to {written(route[-1]['start'])}"
        vehicle = f" (vehicle {route[0]['vehicle']})" if "vehicle" in route[0] else ""
        charges = sum(stop.get("kind") == "charge" for stop in route)
        charging = f", {charges:,} charge{'s' * (charges > 1)}" if charges else ""
        typer.echo(f"Route {number}{vehicle}: {count:,} rides{charging}, from {span}")
    if unserved:
        more = " and more" if len(unserved) > MOST_LISTED else ""
        typer.echo(f"Unserved: {', '.join(map(str, unserved[:MOST_LISTED]))}{more}")
    typer.echo("--json lists every stop.")
