"""A study's outcome in a few sentences, and what a reader must know before trusting it."""

from carsim.report import served
from carsim.report.blocks import (
    count,
    share,
)
from carsim.report.measures import COSTS, mean_text, occurs, suitable
from carsim.study import paper
from carsim.study.results import Results

WAIT_NAMES = {"wait_5": "waits of five minutes", "wait_mean": "mean wait"}
# Beyond this gap in the share served, the policy that serves fewer is flattered.
COMPARABLE_SHARES = 0.01


def finding(results: Results) -> str:
    """How many are served, and then which policy drives least and keeps riders waiting least."""
    first = _who_is_served(results)
    if len(results.policies) == 1:
        return f"{first} {_single_finding(results)}" if occurs(results, "served") else first
    if not (_comparable(results) and occurs(results, "served")):
        return first
    if results.settings.seats > 1:
        return f"{first} {_shared_finding(results)}"
    miles, most_miles = _extremes(results, "empty_miles")
    empty = f"empty {results.settings.units}"
    second = f"The policies drive the same {empty}"
    if miles != most_miles:
        saving = -results.change(miles, most_miles, "empty_miles").mean
        second = f"{miles} drives the fewest {empty}, {share(saving)} fewer than {most_miles}"
    return f"{first} {second}; {_waits_finding(results, miles if miles != most_miles else None)}."


def _who_is_served(results: Results) -> str:
    """A sentence on how many requests are served, by the best policy and by the worst."""
    shares = {name: policy.served_share for name, policy in results.policies.items()}
    best, worst = served.best_policy(results), min(shares, key=shares.__getitem__)
    if not occurs(results, "requests"):
        return "There are no requests."
    if len(shares) == 1:
        return service_of(results, best)
    how_many = served.served_count(results, best)
    if shares[best] == shares[worst]:
        return f"Every policy serves {how_many}."
    return f"{best} serves the most, {how_many}, against {share(shares[worst])} under {worst}."


def service_of(results: Results, name: str) -> str:
    """A sentence on how many requests one policy serves, and with what fleet."""
    fleet = count(results.policies[name].fleet, "vehicle")
    return f"With {fleet}, {name} serves {served.served_count(results, name)}."


def cost_sentences(results: Results, name: str) -> list[str]:
    """What a day and a ride cost under one policy, if there are rates."""
    if not results.settings.costs:
        return []
    currency = results.settings.costs.currency
    day, ride = (f"{mean_text(results, name, column)} {currency}".strip() for column in COSTS)
    under = f" under {name}" if len(results.policies) > 1 else ""
    per_ride = f", and a ride {ride}" if results.mean(name, "served").mean else ""
    return [f"A day{under} costs {day}{per_ride}."]


def caveats(results: Results) -> list[str]:
    """What a reader must know before trusting the comparison."""
    notes = []
    if results.trial_count < results.settings.trials:
        notes.append(
            f"This study is unfinished: it has {results.trial_count} of its"
            f" {results.settings.trials} trials. Run it again to resume."
        )
    if results.settings.command == "reproduce" and results.settings.fleet != paper.FLEET:
        notes.append(f"The authors' figures and claims are for {count(paper.FLEET, 'vehicle')}.")
    if results.trial_count == 1:
        notes.append("One trial gives no intervals. Run three or more to get them.")
    if not _comparable(results):
        notes.append(
            "The policies serve different shares of the requests. Serving fewer riders saves"
            " driving and hides long waits, so compare the unserved first."
        )
    elif results.settings.command in ("run", "replay", "reproduce"):
        notes += _close_calls(results)
    return notes


def _close_calls(results: Results) -> list[str]:
    """Where the winner named in the finding may owe its lead over another policy to chance."""
    notes = []
    waits = _wait_measure(results)
    named = {"empty_miles": f"empty {results.settings.units}", waits: WAIT_NAMES[waits]}
    if results.settings.seats > 1:
        named = {"delay_mean": "delay"}
    for column, measure in named.items():
        best, _ = _extremes(results, column)
        gaps = {name: results.difference(name, best, column) for name in results.policies}
        if close := [name for name, gap in gaps.items() if gap.ci95 > gap.mean]:
            notes.append(
                f"In {measure}, these trials cannot tell {best} from {' or '.join(close)}:"
                " the paired 95% interval includes zero."
            )
    return notes


def _comparable(results: Results) -> bool:
    shares = [policy.served_share for policy in results.policies.values()]
    return max(shares) - min(shares) <= COMPARABLE_SHARES


def _extremes(results: Results, column: str) -> tuple[str, str]:
    """The policies with the least and the most of a measure: the same one if all are equal."""
    means = {policy: results.mean(policy, column).mean for policy in results.policies}
    return min(means, key=means.__getitem__), max(means, key=means.__getitem__)


def _wait_measure(results: Results) -> str:
    """The column by which the finding judges the waits."""
    return "wait_5" if "wait_5" in suitable(results) and occurs(results, "wait_5") else "wait_mean"


def _waits_finding(results: Results, already_named: str | None) -> str:
    column = _wait_measure(results)
    best, worst = _extremes(results, column)
    least, most = (mean_text(results, name, column) for name in (best, worst))
    if column == "wait_5":
        same = f"{least} riders a day wait five minutes or more"
        lead = f"the fewest waits of five minutes or more, {least} a day"
    else:
        same, lead = f"the mean wait is {least} minutes", f"the least mean wait, {least} minutes"
    if best == worst:
        return f"{same} under each"
    return f"{'it also' if best == already_named else best} has {lead} against {most} under {worst}"


def _shared_finding(results: Results) -> str:
    best, worst = _extremes(results, "delay_mean")
    least, most = (mean_text(results, name, "delay_mean") for name in (best, worst))
    if best == worst:
        return f"Riders are delayed by {least} minutes on average under each policy."
    return (
        f"{best} delays riders least, by {least} minutes on average, against {most} under {worst}."
    )


def _single_finding(results: Results) -> str:
    time = "delay" if results.settings.seats > 1 else "wait"
    minutes, empty = (
        mean_text(results, results.baseline, column) for column in (f"{time}_mean", "empty_miles")
    )
    return (
        f"The mean {time} is {minutes} minutes, and the fleet drives {empty} empty"
        f" {results.settings.units} a day."
    )
