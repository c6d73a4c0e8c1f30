"""What a study simulates: a scenario or a file of trips."""

import dataclasses
import hashlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from carsim.cli.options import TripOptions
from carsim.scenario import Scenario
from carsim.study.plan import RideFit, TripInput
from carsim.world import World
from matchkit.console import say

if TYPE_CHECKING:
    from carsim.demand.records import RideComparison, TripRecords


class Subject(NamedTuple):
    """A world, the fields of `Settings` that identify it, and the account of its file's rows."""

    world: World
    identity: dict[str, Any]
    input: TripInput | None = None


def scenario(name: str) -> Subject:
    """A preset or a TOML file."""
    loaded = Scenario.load(name)
    return Subject(loaded, {"scenario": loaded.to_dict()})


def trips(file: str, options: TripOptions, days: int | None) -> Subject:
    """The records of a file, or of its first `days` calendar days."""
    from carsim.demand.records import load_trips

    given = {key: value for key, value in dataclasses.asdict(options).items() if value is not None}
    records = load_trips(file, **given)
    for note in records.notes:
        say(note)
    by_day = {day: n for day, n in records.trips_by_day.items() if days is None or day < days}
    # The digest stands for the zones too, so that moving their file does not prevent resuming.
    given.pop("zones", None)
    identity = {
        "scenario": {
            "name": records.name,
            "city": records.city.model_dump(mode="json"),
            "fleet": records.fleet.model_dump(mode="json"),
        },
        "trips": {**given, "rows": records.rows, "digest": _digest(records)},
        "film_day": max(by_day, key=by_day.__getitem__),
    }
    return Subject(records, identity, _account(records, sum(by_day.values())))


def _account(records: "TripRecords", used: int) -> TripInput:
    late = {"after the last of --days": records.used - used} if used < records.used else {}
    comparisons = {"miles": records.miles, "minutes": records.minutes}
    span = f"Pickups run from {records.first_time} to {records.last_time}; day 0 is the first date."
    return TripInput(
        rows=records.rows,
        used=used,
        skipped={**records.skipped, **late},
        examples={reason: list(rows) for reason, rows in records.examples.items()},
        notes=[span, *records.notes],
        rides={unit: _fit(comparison) for unit, comparison in comparisons.items() if comparison},
    )


def _fit(rides: "RideComparison") -> RideFit:
    percents = range(1, 100)
    return RideFit(
        trips=rides.trips,
        recorded_mean=rides.recorded_mean,
        simulated_mean=rides.simulated_mean,
        recorded_percentiles=np.percentile(rides.recorded, percents).round(3).tolist(),
        simulated_percentiles=np.percentile(rides.simulated, percents).round(3).tolist(),
    )


def _digest(world: World) -> str:
    """A checksum of the requests themselves, which notices an edited file under the same name."""
    digest = hashlib.sha256()
    for day in world.requests(None, seed=0, trial=0):
        for values in day:
            digest.update(np.asarray(values, dtype="<i4").tobytes())
    return digest.hexdigest()[:32]
