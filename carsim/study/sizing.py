"""Search for the smallest fleet that meets a service target."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from carsim.model.trips import NO_STOP, REASONS, TOO_LARGE, TOO_LONG
from carsim.study.folder import Folder
from carsim.study.plan import StudySettings, Target, Trial
from carsim.study.results import PolicyResults

# The search piles its fleets up around the answer; these multiples of it fill in the curve.
CURVE_FACTORS = (0.7, 0.85, 1.15, 1.3)
_REMEDIES = {
    REASONS[NO_STOP]: "--max-walk",
    REASONS[TOO_LARGE]: "--seats",
    REASONS[TOO_LONG]: "--max-ride",
}


class Point(NamedTuple):
    """The service that one fleet gives, over all trials."""

    fleet: int
    served_share: float
    wait_minutes: float
    empty_miles: float
    meets_target: bool


class Sizing(NamedTuple):
    """A policy's smallest fleet, or None if the largest allowed fails, and every fleet tried.

    `obstacle` says in a sentence why no fleet at all can meet the target, if that is known.
    """

    fleet: int | None
    curve: list[Point]
    obstacle: str | None = None

    @property
    def chosen(self) -> Point:
        """The smallest sufficient fleet, or else the largest tried."""
        return next((point for point in self.curve if point.meets_target), self.curve[-1])


def size_fleets(
    folder: Folder, target: Target, run: Callable[[Sequence[Trial]], None]
) -> dict[str, Sizing]:
    """Search for all policies in step, so that each round gives `run` work for several workers.

    The fleets tried depend on the results alone, so a resumed search retraces its steps.
    """
    settings = folder.settings
    curves: dict[str, dict[int, Point]] = {policy: {} for policy in settings.policies}
    obstacles: dict[str, str | None] = dict.fromkeys(curves)
    while wanted := {
        (policy, fleet): [Trial(policy, fleet, number) for number in range(settings.trials)]
        for policy, curve in curves.items()
        if not obstacles[policy]
        for fleet in _next_fleets(curve, settings.fleet, target.max_fleet)
    }:
        run([trial for trials in wanted.values() for trial in trials])
        for (policy, fleet), trials in wanted.items():
            results = PolicyResults.load(folder, trials)
            curves[policy][fleet] = _measure(results, target)
            if _smallest_sufficient(curves[policy]) is None:
                obstacles[policy] = _obstacle(results, settings, target)
    return {
        policy: Sizing(_smallest_sufficient(curve), sorted(curve.values()), obstacles[policy])
        for policy, curve in curves.items()
    }


def hopeless_text(shares: dict[str, float]) -> str:
    """A clause on the requests that no vehicle can serve, from their shares by reason."""
    reasons = "; ".join(f"{why}: {_percent(share)}" for why, share in shares.items())
    total = _percent(sum(shares.values()))
    return f"{total} of requests cannot be served by any number of vehicles ({reasons})"


def _obstacle(results: PolicyResults, settings: StudySettings, target: Target) -> str | None:
    shares = results.hopeless
    if results.fleet < len(settings.scenario["fleet"].get("vehicles", ())):
        shares.pop(REASONS[TOO_LARGE], None)  # A vehicle further down the list may be larger.
    if round(1 - sum(shares.values()), 12) >= target.served_share:
        return None
    remedies = " or ".join(_REMEDIES[why] for why in shares)
    return (
        f"No fleet can serve {100 * target.served_share:g}% of requests, because"
        f" {hopeless_text(shares)}. Lower --served, or raise {remedies}."
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _next_fleets(curve: dict[int, Point], first: int, most: int) -> list[int]:
    """Double until a fleet is enough, bisect down to one vehicle, then fill in the curve."""
    enough = _smallest_sufficient(curve)
    if enough is None:
        fleets = {min(2 * max(curve) if curve else first, most)}
    else:
        too_few = max((fleet for fleet in curve if fleet < enough), default=0)
        if enough - too_few > 1:
            return [(too_few + enough) // 2]
        fleets = {min(max(round(enough * factor), 1), most) for factor in CURVE_FACTORS}
    return sorted(fleets - curve.keys())


def _smallest_sufficient(curve: dict[int, Point]) -> int | None:
    return min((point.fleet for point in curve.values() if point.meets_target), default=None)


def _measure(results: PolicyResults, target: Target) -> Point:
    served = results.served_share
    wait = results.wait_percentile(target.percentile)
    too_slow = wait > target.wait_minutes  # With no request at all, the wait is NaN.
    meets = served >= target.served_share and not too_slow
    return Point(results.fleet, served, wait, float(results.trials["empty_miles"].mean()), meets)
