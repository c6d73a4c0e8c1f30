"""The policies side by side: their means, their paired differences, and their driving."""

import math

from carsim.policies import describe_policy
from carsim.report.blocks import (
    Bar,
    Bars,
    Block,
    Cell,
    Section,
    Table,
    estimate_cell,
    signed_share,
    styles,
)
from carsim.report.measures import has_shifts, is_stored, mean_text, measures_of, occurs, suitable
from carsim.report.units import UNITS
from carsim.study.results import Results
from carsim.study.statistics import estimate

QUOTES = {
    "quote_error": "Quote error (min)",
    "false_promises": "Promised, not served",
    "false_refusals": "Refused, yet served",
}


def comparison_section(results: Results, charted: bool = True) -> Section:
    """The tables. If policies are compared and `charted`, each measure that occurs has bars too."""
    quotes = [_quotes_table(results)] if any(occurs(results, name) for name in QUOTES) else []
    tables = [means_table(results), _driving_table(results), *quotes, _policies_table(results)]
    if len(results.policies) == 1:
        lead = "± gives a 95% interval over the trials." if results.trial_count > 1 else ""
        return Section("measures", "How the policy does", lead, tables)
    charts = [bars(results, column) for column in suitable(results) if occurs(results, column)]
    tables.insert(1, differences_table(results))
    lead = "Every policy faces the same requests, and less is better in every measure."
    if results.settings.target:
        lead += " Here each policy runs with the fleet that was found for it."
    if results.trial_count > 1:
        lead += " Whiskers and ± give 95% intervals over the trials."
    blocks: list[Block] = [*(charts if charted else []), *tables]
    return Section("comparison", "How the policies compare", lead, blocks)


def bars(results: Results, column: str, reference: dict[str, float] | None = None) -> Bars:
    """One measure for each policy, with a mark at any reference value."""
    measure = measures_of(results.settings)[column]
    marks = {policy: value * measure.factor for policy, value in (reference or {}).items()}
    return Bars(
        measure.label,
        measure.unit,
        [
            Bar(
                policy,
                style.colour,
                results.mean(policy, column).times(measure.factor),
                mean_text(results, policy, column),
                marks.get(policy),
            )
            for policy, style in styles(results.settings.policies).items()
        ],
    )


def means_table(results: Results) -> Table:
    """Each policy's mean of each measure that suits the service."""
    measures, costs = suitable(results), results.settings.costs
    rows = [
        {"Policy": Cell(policy)}
        | {each.label: each.cell(results.mean(policy, name)) for name, each in measures.items()}
        for policy in results.policies
    ]
    title = "Means per day" + (", with 95% intervals" if results.trial_count > 1 else "")
    note = "Times are in minutes, and weigh all served riders of a trial alike."
    currency = f" Costs are in {costs.currency}." if costs and costs.currency else ""
    return Table.of(title, rows, note + currency)


def differences_table(results: Results) -> Table:
    """Each policy against the first, paired by trial."""
    return Table(
        f"Paired differences from {results.baseline}",
        ["Policy", *(measure.label for measure in suitable(results).values())],
        [
            [
                Cell(policy),
                *(_difference_cell(results, policy, column) for column in suitable(results)),
            ]
            for policy in results.policies
            if policy != results.baseline
        ],
        "Taken trial by trial, on the same requests. Bold: the 95% interval excludes zero."
        if results.trial_count > 1
        else "On the same requests.",
    )


def _difference_cell(results: Results, policy: str, column: str) -> Cell:
    difference = results.difference(policy, results.baseline, column)
    change = results.change(policy, results.baseline, column).mean
    percent = "" if math.isnan(change) else f"({signed_share(change)})"
    return measures_of(results.settings)[column].difference_cell(difference, percent)


def _policies_table(results: Results) -> Table:
    stored = results.settings.descriptions
    rows = [
        [Cell(policy), Cell(stored[policy] if stored else describe_policy(policy))]
        for policy in results.policies
    ]
    note = "With shared rides, a distance is the cost of adding the request to a vehicle's stops."
    header = ["Policy", "How it matches riders to vehicles"]
    title = "The policies" if len(rows) > 1 else "The policy"
    return Table(title, header, rows, note if results.settings.seats > 1 else "", True)


def _driving_table(results: Results) -> Table:
    """The fleet's driving by its purpose, and where rides are shared, the riders' own distance."""
    units = UNITS[results.settings.units]
    has_riders = results.settings.seats > 1 and is_stored(results, "ride_miles")
    rows = []
    for name, policy in results.policies.items():
        trials = policy.trials
        to_chargers = trials.get("charger_miles", 0)
        parts = {
            "In all": trials["empty_miles"] + trials["occupied_miles"],
            "With riders": trials["occupied_miles"],
            "Empty, to pickups": trials["empty_miles"] - trials["rebalancing_miles"],
        }
        if occurs(results, "charger_miles"):
            parts["Empty, to chargers"] = trials["charger_miles"]
        if occurs(results, "rebalancing_miles"):
            purpose = "rebalancing or to depots" if has_shifts(results) else "rebalancing"
            parts[f"Empty, {purpose}"] = (trials["rebalancing_miles"] - to_chargers).clip(0)
        if has_riders:
            parts["Sum of the rides"] = trials["ride_miles"]
        cells = {part: estimate_cell(estimate(units.of(miles))) for part, miles in parts.items()}
        rows.append({"Policy": Cell(name)} | cells)
    note = "The sum of the rides counts a shared stretch once for each party on board."
    return Table.of(f"Driving, in {units.name} a day", rows, note if has_riders else "")


def _quotes_table(results: Results) -> Table:
    return Table(
        "Quotes, per day",
        ["Policy", *QUOTES.values()],
        [
            [Cell(policy), *(estimate_cell(results.mean(policy, column)) for column in QUOTES)]
            for policy in results.policies
        ],
        "Each rider is told at the request whether and when a vehicle will come. The error is the"
        " mean gap between that and the wait.",
    )
