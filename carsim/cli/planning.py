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
from carsim.errors import InputError
from carsim.readers.dial_a_ride import read_dial_a_ride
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
) -> None:
    """Plan the rides of a benchmark file, or of trip records on a network, and print the routes."""
    _check_time_limit(time_limit)
    if reading.network:
        answer = _plan_records(file, reading, service, depot, fleet, seed, time_limit)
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
        _show(answer, on_streets=bool(reading.network))


def _plan_records(
    file: str,
    reading: TripOptions,
    service: ServiceOptions,
    depot: str | None,
    fleet: int | None,
    seed: int,
    time_limit: float | None,
) -> dict[str, Any]:
    if service.max_wait is None and service.max_delay is None:
        service = replace(service, max_wait=DEFAULT_WAIT_MINUTES)
        say(f"A pickup may be up to {service.max_wait:g} minutes late; --max-wait changes that.")
    world = worlds.trips([file], reading, service)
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


def _show(answer: dict[str, Any], on_streets: bool) -> None:
    def written(time: float) -> str:
        return f"{int(time // 60):02}:{int(time % 60):02}" if on_streets else f"{time:.1f}"

    routes, unserved = answer["routes"], answer["unserved"]
    rides = [sum(stop.get("kind") != "charge" for stop in route) // 2 - 1 for route in routes]
    length = f"{answer['length']:,.2f}"
    typer.echo(
        f"{sum(rides):,} of {sum(rides) + len(unserved):,} rides are served by {len(routes):,} "
        + (
            f"vehicles over {length} miles."
            if on_streets
            else f"vehicles, at a length of {length}."
        )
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
