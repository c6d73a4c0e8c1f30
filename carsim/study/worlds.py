"""What a study records of its world: enough to describe it, and to notice a change."""

import hashlib
from typing import Any, Literal

import numpy as np

from carsim.demand.records import RideComparison, TripRecords
from carsim.demand.scenario import Scenario
from carsim.model.world import World
from carsim.space.choice import network_of
from carsim.study.digest import digest
from carsim.study.plan import Network, RideFit, TripInput


def is_built_in(world: World) -> bool:
    """Whether the world is immutable and made of carsim's own code alone."""
    return type(world) in (Scenario, TripRecords)


def world_settings(world: World, days: int | None, reading: dict[str, Any]) -> dict[str, Any]:
    """The study's settings that stand for the world. `reading` is how its file was read."""
    scenario = {
        "name": world.name,
        "city": world.city.model_dump(mode="json"),
        "fleet": world.fleet.model_dump(mode="json"),
    }
    settings: dict[str, Any] = {"name": world.name, "scenario": scenario}
    if isinstance(world, Scenario):
        settings["scenario"] = world.to_dict()
    if isinstance(world, TripRecords):
        by_day = _trips_by_day(world, days)
        settings["trips"] = {**reading, "rows": world.rows, "digest": _requests_digest(world)}
        settings["trips"] |= _service_of(world)
        settings["film_day"] = max(by_day, key=by_day.__getitem__)
    if network := network_of(world):
        settings["network"] = Network(
            name=network.name,
            nodes=len(network.ids),
            edges=len(network.tails),
            km=round(network.km, 3),
            fingerprint=network.fingerprint[:32],
        )
    if not is_built_in(world):
        settings["world_digest"] = digest(world, [type(world)])
    return settings


def trip_input(world: World, days: int | None) -> TripInput | None:
    """What became of the rows of the world's trip file, if it has one."""
    if not isinstance(world, TripRecords):
        return None
    used = sum(_trips_by_day(world, days).values())
    late = {"after the last of --days": world.used - used} if used < world.used else {}
    comparisons = {"miles": world.miles, "minutes": world.minutes}
    span = f"Pickups run from {world.first_time} to {world.last_time}; day 0 is the first date."
    return TripInput(
        rows=world.rows,
        used=used,
        skipped={**world.skipped, **late},
        examples={reason: list(rows) for reason, rows in world.examples.items()},
        notes=[span, *world.notes],
        flagged=dict(world.flagged),
        warnings=list(world.warnings),
        rides={unit: _fit(comparison) for unit, comparison in comparisons.items() if comparison},
        traffic=_traffic(world),
    )


def _traffic(records: TripRecords) -> Literal["none", "fitted", "by period"] | None:
    if records.space is None:
        return None
    if records.times_fitted:
        return "fitted"
    return "by period" if len(records.space.period_starts) else "none"


def _service_of(records: TripRecords) -> dict[str, Any]:
    """The bookings and stops. Studies are recognised by their settings, so unused keys stay out."""
    counts = {"booked": records.booked, "deadlines": records.deadlines, "stops": records.stops}
    walk = {"max_walk": records.max_walk} if records.stops else {}
    return {key: count for key, count in counts.items() if count} | walk


def _trips_by_day(records: TripRecords, days: int | None) -> dict[int, int]:
    return {day: n for day, n in records.trips_by_day.items() if days is None or day < days}


def _fit(rides: RideComparison) -> RideFit:
    percents = range(1, 100)
    return RideFit(
        trips=rides.trips,
        recorded_mean=rides.recorded_mean,
        simulated_mean=rides.simulated_mean,
        recorded_percentiles=np.percentile(rides.recorded, percents).round(3).tolist(),
        simulated_percentiles=np.percentile(rides.simulated, percents).round(3).tolist(),
    )


def _requests_digest(world: TripRecords) -> str:
    """A checksum of the requests themselves, which notices an edited file under the same name."""
    checksum = hashlib.sha256()
    # Plain rides on the grid use none of the details, and their stored checksums have none.
    is_detailed = network_of(world) or world.fleet.seats > 1 or _service_of(world)
    details = ("seconds", "passengers", "earliest_seconds", "latest_seconds", "walk_metres")
    for day in world.requests(None, seed=0, trial=0):
        for values in day:
            checksum.update(np.asarray(values, dtype="<i4").tobytes())
        for name in details if is_detailed else ():
            if (detail := getattr(day, name, None)) is not None:
                checksum.update(np.asarray(detail, dtype="<f8").tobytes())
    return checksum.hexdigest()[:32]
