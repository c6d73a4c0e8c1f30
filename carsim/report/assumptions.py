"""What a study took for granted, in a few plain lines that belong with its results."""

import math
from collections.abc import Iterable
from typing import Any

from carsim.model.fleet import DETOUR_MINUTES
from carsim.model.service import MAX_RANGE_MILES
from carsim.model.settings import MINUTES_PER_DAY
from carsim.report.blocks import clock_text, count, share
from carsim.report.measures import has_shifts, occurs, promised_wait
from carsim.report.units import UNITS
from carsim.study.plan import StudySettings
from carsim.study.results import Results

MAX_NAMED_SHIFTS = 4
# These commands run the paper's model, and have no options for the service.
FIXED_COMMANDS = ("reproduce", "misreport")
TRAFFIC = {
    "fitted": "Traffic is fitted to the recorded rides, hour by hour.",
    "by period": "Traffic follows the streets' travel times, which change through the day.",
    None: "Traffic is only what the streets' travel times hold.",
}


def assumptions(results: Results) -> list[str]:
    """A line each on boarding, traffic, fuel and bookings, and on any stops, shifts and costs."""
    settings = results.settings
    largest = max(policy.fleet for policy in results.policies.values())
    lines = [
        _boarding(settings),
        _traffic(results),
        _batteries(results) if is_electric(settings) else _fuel(results),
        _bookings(results),
        _deadlines(settings),
        _stops(results),
        _longest_wait(results),
        _own_vehicles(settings.scenario["fleet"].get("vehicles", []), largest),
        settings.costs.describe(settings.units) if settings.costs else "",
    ]
    return [line for line in lines if line]


def is_electric(settings: StudySettings) -> bool:
    """Whether the vehicles have batteries in place of tanks."""
    return "battery_kwh" in settings.scenario["fleet"]


def _with_hint(settings: StudySettings, statement: str, hint: str) -> str:
    return f"{statement}." if settings.command in FIXED_COMMANDS else f"{statement}; {hint}."


def _boarding(settings: StudySettings) -> str:
    if seconds := settings.scenario["fleet"].get("boarding_seconds"):
        return f"Boarding takes {count(seconds, 'second')} for each party, and so does alighting."
    return _with_hint(settings, "Boarding takes no time", "--boarding-seconds sets it")


def _traffic(results: Results) -> str:
    settings, trips = results.settings, results.folder.manifest.input
    no_congestion = "The fleet itself causes no congestion."
    if not settings.network:
        units, rules = UNITS[settings.units], settings.scenario["city"]["speeds"]
        speeds = _span(map(units.rounded, sorted(rule["mph"] for rule in rules)))
        speeds += f" {units.speed} on a grid"
        if any((rule["start"], rule["end"]) != ("00:00", "24:00") for rule in rules):
            return f"Traffic is a speed for each time of day: {speeds}. {no_congestion}"
        return f"There is no traffic: vehicles drive at {speeds}, the same all day."
    if (traffic := trips.traffic if trips else None) != "none":
        return f"{TRAFFIC[traffic]} {no_congestion}"
    statement = "There is no traffic: each street takes the same time all day"
    return _with_hint(settings, statement, "--travel-times or --fit-times changes that")


def _fuel(results: Results) -> str:
    settings = results.settings
    units, fleet = UNITS[settings.units], settings.scenario["fleet"]
    if fleet["range_miles"] >= MAX_RANGE_MILES:
        return "Vehicles never need fuel."
    if occurs(results, "booked"):
        return "With bookings, vehicles refuel in their breaks, and no tank limits them."
    statement = (
        f"A tank of fuel lasts {units.rounded(fleet['range_miles'])} {units.name}, and a vehicle"
        f" refuels where it stands, in {count(fleet['refuel_minutes'], 'minute')}"
    )
    return _with_hint(settings, statement, "--chargers makes the fleet electric")


def _batteries(results: Results) -> str:
    fleet = results.settings.scenario["fleet"]
    when = ", only while on shift" if has_shifts(results) else ""
    stations = fleet["chargers"]
    places = len({tuple(station["cell"]) for station in stations})
    plugs = count(sum(station["plugs"] for station in stations), "plug")
    power = _span(f"{kw:,g}" for kw in sorted(station["kw"] for station in stations))
    return (
        f"Vehicles are electric. Their batteries hold {fleet['battery_kwh']:,g} kWh and start full,"
        f" and driving uses {fleet['kwh_per_100km']:,g} kWh in 100 km. They charge at"
        f" {count(places, 'station')} with {plugs} of {power} kW{when}."
    )


def _bookings(results: Results) -> str:
    settings = results.settings
    if occurs(results, "booked"):
        booked, requests = (results.mean(results.baseline, n).mean for n in ("booked", "requests"))
        fleet = settings.scenario["fleet"]
        is_unlimited = settings.seats > 1 and not {"max_delay_minutes", "max_ride_minutes"} & {
            *fleet
        }
        limit = f" No delay exceeds the longest wait by over {DETOUR_MINUTES} minutes."
        return (
            f"Bookings are {share(booked / requests)} of the requests. Each is accepted or refused"
            f" when it is made, and its wait counts from its earliest pickup.{limit * is_unlimited}"
        )
    statement = "There are no bookings: every rider wants to leave at once"
    if not settings.trips:
        return f"{statement}."
    return f"{statement}; a column earliest_pickup makes a trip a booking."


def _deadlines(settings: StudySettings) -> str:
    trips = (settings.trips or {}).get("deadlines")
    return f"A latest drop-off is kept for {count(trips, 'trip')}." if trips else ""


def _longest_wait(results: Results) -> str:
    """Where vehicles can be tied up for hours, the engine limits a wait that no promise does."""
    settings = results.settings
    is_tied_up = is_electric(settings) or has_shifts(results)
    is_ahead = occurs(results, "booked") or occurs(results, "walk_metres_mean")
    if promised_wait(settings) < math.inf or not (is_tied_up or is_ahead):
        return ""
    patience = count(settings.scenario["fleet"]["patience_minutes"], "minute")
    return f"No rider waits longer than their patience of {patience}; --max-wait sets a limit."


def _stops(results: Results) -> str:
    if "walk_metres_mean" not in results.policies[results.baseline].trials:
        return ""
    metres = (results.settings.trips or {}).get("max_walk")
    limit = "" if metres is None else f", up to {metres:,g} m each"
    return f"Riders walk to a stop and from one{limit}. The wait starts once they are at the stop."


def _own_vehicles(listed: list[dict[str, Any]], size: int) -> str:
    if not listed:
        return ""
    used = listed[:size]
    text = "Vehicles start where the operator's list puts them"
    if size != len(listed):
        verb = "repeats" if size > len(listed) else "takes the first of"
        text += f", and the fleet {verb} its {count(len(listed), 'vehicle')}"
    spans = {(each["start"], math.inf if each["end"] is None else each["end"]) for each in used} - {
        (0, math.inf)
    }
    if not spans:
        return f"{text}."
    shifts = [_shift(*span) for span in sorted(spans)]
    named = f" ({', '.join(shifts)})" if len(shifts) <= MAX_NAMED_SHIFTS else ""
    text += f". They work in {count(len(shifts), 'shift')} a day{named}"
    has_ends = any(end < math.inf for _, end in spans)
    return f"{text}, and are back at their depots by the end." if has_ends else f"{text}."


def _shift(start: float, end: float) -> str:
    def clock(minutes: float) -> str:
        return clock_text(minutes if minutes == MINUTES_PER_DAY else minutes % MINUTES_PER_DAY)

    return f"from {clock(start)}" if end == math.inf else f"{clock(start)} to {clock(end)}"


def _span(ordered: Iterable[str]) -> str:
    """The first and the last as "8 to 14", or only one if they are the same."""
    values = list(ordered)
    return values[0] if values[0] == values[-1] else f"{values[0]} to {values[-1]}"
