"""What a study is: the settings that decide its results, and the trials that it consists of."""

import hashlib
import json
import re
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

Command = Literal["run", "reproduce", "replay", "size", "misreport"]


class Stored(BaseModel):
    """A part of `study.json`. A field added in a later release needs a default."""

    model_config = ConfigDict(frozen=True)


class Target(Stored):
    """The service that `carsim size` looks for, and the largest fleet that it tries."""

    served_share: float
    percentile: float
    wait_minutes: float
    max_fleet: int


class Settings(Stored):
    """Everything that decides a study's results. Where and how fast it runs is not here."""

    command: Command
    version: str
    name: str
    policies: tuple[str, ...]
    fleet: int
    trials: int
    days: int | None
    seed: int
    backend: str
    scenario: dict[str, Any]
    film_day: int = 0
    trips: dict[str, Any] | None = None
    target: Target | None = None
    situations: int | None = None

    @property
    def fingerprint(self) -> str:
        """A digest that differs between any two different settings."""
        text = json.dumps(self.model_dump(mode="json", exclude_none=True), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def differences(self, other: "Settings") -> list[str]:
        """Phrases such as "seed 0, now 1" for what `other` changes."""
        before, after = (_flatten(each.model_dump(mode="json")) for each in (self, other))
        return [
            f"{key} {_brief(before.get(key))}, now {_brief(after.get(key))}"
            for key in before | after
            if before.get(key) != after.get(key)
        ]


class RideFit(Stored):
    """One measure of the rides, in the file and on the grid. Percentiles run from 1 to 99."""

    trips: int
    recorded_mean: float
    simulated_mean: float
    recorded_percentiles: list[float]
    simulated_percentiles: list[float]


class TripInput(Stored):
    """What became of the rows of a trip file, and what the file says about the used ones."""

    rows: int
    used: int
    skipped: dict[str, int]
    examples: dict[str, list[str]]
    notes: list[str]
    rides: dict[str, RideFit]


class Trial(NamedTuple):
    """One simulation. Trials of the same number face the same requests."""

    policy: str
    fleet: int
    number: int
    filmed: bool = False


def comparison_trials(fleets: dict[str, int], trials: int) -> list[Trial]:
    """Every policy's trials at its fleet, number by number, so that a stopped study is paired."""
    return [
        Trial(policy, fleet, number, filmed=number == 0)
        for number in range(trials)
        for policy, fleet in fleets.items()
    ]


def slug(text: str) -> str:
    """A part of a file name that resembles `text` and is legal on every system."""
    return re.sub(r"[^a-z0-9+]+", "-", text.lower()).strip("-")[:40]


def _flatten(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _brief(value: object) -> str:
    if value is None:
        return "not set"
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return text if len(text) <= 50 else text[:47] + "..."
