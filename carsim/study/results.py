"""A study's stored trials, added up by policy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from carsim.model.trips import HOPELESS_REASONS
from carsim.study.folder import Folder
from carsim.study.outcome import Film
from carsim.study.plan import StudySettings, Trial, comparison_trials
from carsim.study.statistics import Estimate, estimate, trial_means


@dataclass(frozen=True)
class PolicyResults:
    """One policy's trials with one fleet. The tables are those of `Outcome`, over all trials.

    Attributes:
        trials: A row for each trial, with its mean of each measure, per day or per rider.
        lies: Every sampled situation, with the number of its `trial`.
        hours: The totals by `hour`. It is empty unless every trial was stored with its own.
        stations: A row for each charging station and trial.
        day_count: The number of days in all trials together.
    """

    fleet: int
    trials: pd.DataFrame
    waits: "pd.Series[float]"
    states: pd.DataFrame
    occupancy: pd.DataFrame
    places: pd.DataFrame
    lies: pd.DataFrame
    film: Film | None
    hours: pd.DataFrame
    stations: pd.DataFrame
    day_count: int

    @classmethod
    def load(cls, folder: Folder, trials: Sequence[Trial]) -> Self:
        """Read the trials one at a time, so that memory does not grow with the study."""
        means, lies, hours, stations, film = [], [], [], [], None
        totals: dict[str, pd.DataFrame] = {}
        day_count = 0
        for trial in trials:
            outcome = folder.load(trial)
            means.append(trial_means(outcome.days.drop(columns="day").join(outcome.extras)))
            means[-1]["wait_p95"] = _percentile(outcome.waits.set_index("seconds")["users"], 95)
            day_count += len(outcome.days)
            lies.append(outcome.lies.assign(trial=trial.number))
            hours.append(outcome.hours)
            stations.append(outcome.stations)
            film = film or outcome.film
            tables = {
                "waits": outcome.waits.set_index("seconds"),
                "states": outcome.states.set_index("minute") / len(trials),
                "places": outcome.places.set_index(["x", "y", "side"]),
            }
            if not outcome.occupancy.empty:
                tables["occupancy"] = outcome.occupancy.set_index("minute") / len(trials)
            for name, table in tables.items():
                totals[name] = totals[name].add(table, fill_value=0) if name in totals else table
        measures, settings = pd.DataFrame(means), folder.settings
        if settings.costs:
            measures = settings.costs.priced(measures, settings.scenario["fleet"], trials[0].fleet)
        has_hours = not any(table.empty for table in hours)
        return cls(
            fleet=trials[0].fleet,
            trials=measures,
            waits=totals["waits"]["users"].sort_index(),
            states=totals["states"],
            occupancy=totals.get("occupancy", pd.DataFrame()),
            places=totals["places"].reset_index(),
            lies=pd.concat(lies, ignore_index=True),
            film=film,
            hours=pd.concat(hours).groupby("hour").sum() if has_hours else pd.DataFrame(),
            stations=pd.concat(stations, ignore_index=True),
            day_count=day_count,
        )

    @property
    def served_share(self) -> float:
        """The share of all requests that were served: all, if there were none."""
        requests = self.places["requests"].sum()
        return float(self.places["served"].sum() / requests) if requests else 1.0

    @property
    def hopeless(self) -> dict[str, float]:
        """The share of all requests that went unserved, by each reason that no fleet cures."""
        totals = self.hours.sum()
        return {
            why: totals[why] / totals["requests"] for why in HOPELESS_REASONS if totals.get(why)
        }

    def wait_percentile(self, percent: float) -> float:
        """The least wait, in minutes to the second, that this share of served riders is within."""
        return _percentile(self.waits, percent)


def _percentile(riders_by_seconds: "pd.Series[float]", percent: float) -> float:
    within = riders_by_seconds.to_numpy().cumsum()
    if not len(within):
        return math.nan
    rank = round(within[-1] * percent / 100, 6)  # Rounding must not push it past a whole rider.
    return float(riders_by_seconds.index[int(np.searchsorted(within, rank))]) / 60


@dataclass(frozen=True)
class Results:
    """Every policy's results over the same trials."""

    folder: Folder
    trials: list[Trial]
    policies: dict[str, PolicyResults]

    @classmethod
    def load(cls, folder: Folder, fleets: dict[str, int]) -> Self:
        """The trials that every policy has finished, at its fleet."""
        planned = comparison_trials(fleets, folder.settings)
        unfinished = {trial.number for trial in planned if folder.find(trial) is None}
        # With none finished, loading the first says what is missing.
        trials = [trial for trial in planned if trial.number not in unfinished] or planned
        policies = {
            policy: PolicyResults.load(folder, [each for each in trials if each.policy == policy])
            for policy in fleets
        }
        return cls(folder, trials, policies)

    @property
    def settings(self) -> StudySettings:
        return self.folder.settings

    @property
    def trial_count(self) -> int:
        """The number of trials of each policy, fewer than planned if the study is unfinished."""
        return len(self.trials) // len(self.policies)

    @property
    def baseline(self) -> str:
        """The policy that the others are compared with."""
        return self.settings.policies[0]

    def mean(self, policy: str, column: str) -> Estimate:
        """A measure's mean over the trials."""
        return estimate(self.policies[policy].trials[column])

    def difference(self, policy: str, baseline: str, column: str) -> Estimate:
        """By how much a policy exceeds another on the same requests, paired by trial."""
        ours, theirs = (self.policies[name].trials[column] for name in (policy, baseline))
        return estimate(ours - theirs)

    def change(self, policy: str, baseline: str, column: str) -> Estimate:
        """The paired difference as a share of the baseline's mean."""
        base = self.mean(baseline, column).mean or math.nan
        difference = self.difference(policy, baseline, column)
        return Estimate(difference.mean / base, difference.ci95 / base)
