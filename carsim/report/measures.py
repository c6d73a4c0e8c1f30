"""The measures by which policies are compared, and which of them suit a study's service."""

import math
from typing import NamedTuple

from carsim.report.blocks import Cell, estimate_cell
from carsim.report.units import UNITS
from carsim.study.plan import StudySettings
from carsim.study.results import Results
from carsim.study.statistics import Estimate

LONG_WAITS = {"wait_5": 5, "wait_10": 10, "wait_15": 15}
COSTS = ("cost_per_day", "cost_per_ride")


class Measure(NamedTuple):
    """How a column of the trials is shown to readers. Less is better in every one."""

    label: str
    unit: str
    factor: float = 1.0
    is_money: bool = False

    def cell(self, stored: Estimate) -> Cell:
        """A stored value with its interval. Small sums of money keep their cents."""
        has_cents = self.is_money and 1 <= abs(stored.mean) < 100
        return estimate_cell(stored.times(self.factor), like=1 if has_cents else None)

    def difference_cell(
        self, gap: Estimate, remark: str = "", more_is_better: bool = False
    ) -> Cell:
        """A difference with its sign, marked as good or bad if its interval excludes zero."""
        text, interval, _ = self.cell(gap)
        text = f"+{text}" if gap.mean > 0 else text.replace("-", "−")
        cell = Cell(text, f"{interval} {remark}".strip())
        if not gap.excludes_zero:
            return cell
        return cell._replace(tone="good" if (gap.mean > 0) == more_is_better else "bad")


def measures_of(settings: StudySettings) -> dict[str, Measure]:
    """Every measure by its column, in the study's units and currency."""
    units = UNITS[settings.units]
    money = (settings.costs.currency if settings.costs else "") or "in the money of the rates"
    return {
        "unserved": Measure("Unserved", "riders a day"),
        "empty_miles": Measure(
            f"Empty {units.name}", f"{units.name} a day without a rider", units.per_mile
        ),
        "wait_mean": Measure("Mean wait", "minutes"),
        "delay_mean": Measure("Mean delay", "minutes"),
        "wait_variance": Measure("Wait variance", "minutes²"),
        "wait_p95": Measure("95% picked up within", "minutes"),
        **{name: Measure(f"Waits ≥ {n} min", "riders a day") for name, n in LONG_WAITS.items()},
        "cost_per_day": Measure("Cost of a day", money, is_money=True),
        "cost_per_ride": Measure("Cost of a ride", money, is_money=True),
    }


def promised_wait(settings: StudySettings) -> float:
    """The minutes that no wait can exceed, or infinity. A wait is a part of the delay."""
    fleet = settings.scenario["fleet"]
    return float(min(fleet.get(f"max_{name}_minutes", math.inf) for name in ("wait", "delay")))


def suitable(results: Results) -> dict[str, Measure]:
    """The measures that say something about this service.

    Under a promised wait, a count of waits that reach it would read as broken promises, so a
    percentile describes the long waits instead. Where no ride is shared, the delay says no more
    than the wait.
    """
    settings = results.settings
    promise = promised_wait(settings)
    left_out = {name for name, minutes in LONG_WAITS.items() if minutes >= promise}
    left_out.add("wait_p95" if promise == math.inf else "wait_variance")
    if settings.seats == 1:
        left_out.add("delay_mean")
    if not settings.costs:
        left_out.update(COSTS)
    return {name: each for name, each in measures_of(settings).items() if name not in left_out}


def occurs(results: Results, column: str) -> bool:
    """Whether the trials have this measure, and it is above zero under some policy."""
    return any(
        column in policy.trials and policy.trials[column].gt(0).any()
        for policy in results.policies.values()
    )


def is_stored(results: Results, column: str) -> bool:
    """Whether every trial has this measure. Format 1 does not require all of them."""
    return all(
        column in policy.trials and policy.trials[column].notna().all()
        for policy in results.policies.values()
    )


def has_shifts(results: Results) -> bool:
    """Whether any vehicle has a shift or a depot."""
    return any("off shift" in policy.states for policy in results.policies.values())


def long_waits(results: Results) -> list[str]:
    """The counts of long waits that suit the service and occur in it, or else a percentile."""
    columns = [name for name in suitable(results) if name in LONG_WAITS and occurs(results, name)]
    return columns or ["wait_p95"]


def mean_text(results: Results, policy: str, column: str) -> str:
    """A measure's mean as a number in a sentence."""
    return measures_of(results.settings)[column].cell(results.mean(policy, column)).text
