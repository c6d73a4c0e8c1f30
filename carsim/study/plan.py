"""What a study is: the settings that decide its results, and the trials that it consists of."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from carsim.study.costs import Costs, UnitName

Command = Literal["run", "reproduce", "replay", "size", "misreport", "sweep"]


class Stored(BaseModel):
    """A part of `study.json`. A field added in a later release needs a default."""

    model_config = ConfigDict(frozen=True)


class Target(Stored):
    """The service that `carsim size` looks for, and the largest fleet that it tries."""

    served_share: float
    percentile: float
    wait_minutes: float
    max_fleet: int


class Network(Stored):
    """The streets that a study drives on."""

    name: str
    nodes: int
    edges: int
    km: float
    fingerprint: str


class ForesightFleet(Stored):
    """The least fleet that serves every trip with no wait, if all are known ahead.

    Unless it is `exact`, it is an upper bound on that. `note` says so in a sentence.
    """

    fleet: int
    exact: bool
    note: str


@dataclass(frozen=True)
class Question:
    """What a command asks beyond a comparison of policies, and how it read its trip file.

    `on_news` is told in a few words how far a running trial has got.
    """

    command: Command
    fleet: int | None = None
    target: Target | None = None
    situations: int | None = None
    foresight: bool = False
    reading: dict[str, Any] = field(default_factory=dict)
    on_news: Callable[[str], object] | None = None


# The fields of `StudySettings` that may change from one run of a study to the next.
PRESENTATION = {"keep_trips", "descriptions", "units", "costs"}


class StudySettings(Stored):
    """Everything that decides a study's outputs. Where and how fast it runs is not here."""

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
    policy_digests: dict[str, str] | None = None
    revised_policies: tuple[str, ...] | None = None
    network: Network | None = None
    world_digest: str | None = None
    keep_trips: bool = False
    descriptions: dict[str, str] = {}
    units: UnitName = "miles"
    costs: Costs | None = None

    @property
    def seats(self) -> int:
        """The riders that a vehicle takes at a time. With one, rides are not shared."""
        return int(self.scenario["fleet"].get("seats", 1))

    @property
    def fingerprint(self) -> str:
        """A digest that differs between any two settings whose trials may differ."""
        return checksum(self._identity())

    def scenario_with(self, fleet: int) -> dict[str, Any]:
        """`scenario` as it was run. The stored one has the size that the world came with."""
        return self.scenario | {"fleet": self.scenario["fleet"] | {"size": fleet}}

    def check_costs(self) -> None:
        """Refuse costs that have no rate for one of the vehicles."""
        if self.costs:
            largest = self.target.max_fleet if self.target else self.fleet
            self.costs.rates(self.scenario["fleet"], largest)

    def differences(self, other: "StudySettings", ignored: Collection[str] = ()) -> list[str]:
        """Phrases such as "seed 0, now 1" for what `other` changes."""
        before, after = self.flat(), other.flat()
        return [
            _change(key, before.get(key), after.get(key))
            for key in varied_keys([self, other])
            if key not in ignored
        ]

    def flat(self) -> dict[str, Any]:
        """What the fingerprint covers, under keys such as "scenario.fleet.seats"."""
        return _flatten(self._identity())

    def _identity(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True, exclude=PRESENTATION)


class RideFit(Stored):
    """One measure of the rides, in the file and as simulated. Percentiles run from 1 to 99."""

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
    flagged: dict[str, int] = {}
    warnings: list[str] = []
    rides: dict[str, RideFit]
    traffic: Literal["none", "fitted", "by period"] | None = None


class Trial(NamedTuple):
    """One simulation. Trials of the same number face the same requests."""

    policy: str
    fleet: int
    number: int
    filmed: bool = False
    keep_trips: bool = False


def comparison_trials(fleets: dict[str, int], settings: StudySettings) -> list[Trial]:
    """Every policy's trials at its fleet, number by number, so that a stopped study is paired."""
    return [
        Trial(policy, fleet, number, filmed=number == 0, keep_trips=settings.keep_trips)
        for number in range(settings.trials)
        for policy, fleet in fleets.items()
    ]


def varied_keys(studies: Sequence[StudySettings]) -> list[str]:
    """The keys of `flat` whose value is not the same in all of these."""
    flats = [settings.flat() for settings in studies]
    keys = dict.fromkeys(key for flat in flats for key in flat)
    return [key for key in keys if any(flat.get(key) != flats[0].get(key) for flat in flats)]


def checksum(values: object) -> str:
    """A digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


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


def _change(key: str, before: object, after: object) -> str:
    if key.startswith("policy_digests."):
        return f"the code or attributes of the policy {key.partition('.')[2]!r} differ"
    if key == "revised_policies":
        return f"the rule of {_brief(before or after)} differs"
    checksums = {
        "world_digest": "the world differs",
        "trips.digest": "the trips differ",
        "network.fingerprint": "the network differs",
    }
    return checksums.get(key, f"{key} {_brief(before)}, now {_brief(after)}")


def _brief(value: object) -> str:
    if value is None:
        return "not set"
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return text if len(text) <= 50 else text[:47] + "..."
