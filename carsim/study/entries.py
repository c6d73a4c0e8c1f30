"""The rows of a sweep or a comparison, and whether two of them faced the same requests."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from carsim.study.collection import Member
from carsim.study.folder import Manifest
from carsim.study.plan import StudySettings, checksum
from carsim.study.results import Results
from carsim.study.statistics import Estimate, estimate, unpaired_difference

_DRIVEN = ["empty_miles", "occupied_miles"]


class Entry(NamedTuple):
    """One policy in one of the studies, without the tables that would fill memory.

    Attributes:
        trials: Each trial's measures, indexed by the number of the trial.
        hopeless: The share of requests that went unserved, by each reason that no fleet cures.
        worst_hour: The hour in which the smallest share was served, and that share.
    """

    member: Member
    manifest: Manifest
    policy: str
    fleet: int
    trials: pd.DataFrame
    hopeless: dict[str, float]
    worst_hour: tuple[int, float] | None = None

    @property
    def settings(self) -> StudySettings:
        return self.manifest.settings

    def samples(self, column: str) -> "pd.Series[float]":
        """A measure in each trial, or NaN where the study does not have it."""
        return self.trials.reindex(columns=[column])[column]

    def mean(self, column: str) -> Estimate:
        """A measure's mean over the trials."""
        return estimate(self.samples(column))


def entries_of(member: Member, results: Results) -> list[Entry]:
    """An entry for each policy of a study."""
    numbers = sorted({trial.number for trial in results.trials})
    return [
        Entry(
            member,
            results.folder.manifest,
            name,
            policy.fleet,
            policy.trials.set_axis(numbers).assign(
                driven_miles=policy.trials[_DRIVEN].to_numpy().sum(axis=1)
            ),
            policy.hopeless,
        )
        for name, policy in results.policies.items()
    ]


def why_unpaired(ours: Entry, theirs: Entry) -> str | None:
    """None if trials of the same number faced the same requests, and else the reason why not."""
    if len(set(demand_digests([ours, theirs]))) > 1:
        return "the demand differs"
    if ours.settings.seed != theirs.settings.seed:
        return "the seeds differ"
    if _length(ours.manifest) != _length(theirs.manifest):
        return "the numbers of days differ"
    counts = pd.concat([ours.trials["requests"], theirs.trials["requests"]], axis=1, join="inner")
    if counts.empty:
        return "they have finished different trials"
    return "the demand differs" if counts.nunique(axis=1).max() > 1 else None


def difference(ours: Entry, theirs: Entry, column: str, paired: bool) -> Estimate:
    """By how much one entry exceeds another: over the trials that both have, if they are paired."""
    first, second = ours.samples(column), theirs.samples(column)
    return estimate(first - second) if paired else unpaired_difference(first, second)


def demand_digests(entries: Sequence[Entry]) -> list[str]:
    """Checksums that are equal where the entries' requests come from the same demand."""
    # Parties matter only where rides are shared, so only then does a checksum of trips cover them.
    all_shared = all(entry.settings.seats > 1 for entry in entries)
    return [_demand_digest(entry.manifest, all_shared) for entry in entries]


def _length(manifest: Manifest) -> int:
    """The days of a trial. A replay counts its trips, since `days` may reach beyond the last."""
    return manifest.input.used if manifest.input else manifest.settings.days or 1


def _demand_digest(manifest: Manifest, with_parties: bool) -> str:
    settings = manifest.settings
    if settings.world_digest:
        return settings.world_digest
    # Requests are cells and steps, which mean the same only on the same grid and clock.
    grid = {key: value for key, value in settings.scenario["city"].items() if key != "speeds"}
    if settings.trips:
        unshared = None if with_parties else manifest.unshared_digest
        return checksum([grid, unshared or settings.trips["digest"]])
    return checksum([grid, settings.scenario.get("demand")])
