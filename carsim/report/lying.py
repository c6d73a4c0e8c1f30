"""How often a lie pays, by how much, and what each fee leaves of that."""

from typing import Any

import numpy as np

from carsim.report.blocks import (
    Bar,
    Bars,
    Cell,
    Section,
    Table,
    count,
    estimate_cell,
    share,
    share_cell,
    styles,
)
from carsim.study.results import Results
from carsim.study.statistics import Estimate, estimate

FEES = {"gain": "no fee", "gain_after_vcg": "VCG fee", "gain_after_deterrent": "deterrent fee"}
HONEST_FEES = {"honest_vcg_fee": "VCG fee", "honest_deterrent_fee": "deterrent fee"}


def lies_section(results: Results) -> Section:
    """How often a lie pays under each fee, by how much, and what honesty costs."""
    charts = [
        Bars(
            f"A lie pays, with {'' if column == 'gain' else 'the '}{fee}",
            "share of sampled riders",
            [
                Bar(
                    name, style.colour, paying := _paying(results, name, column), share(paying.mean)
                )
                for name, style in styles(results.settings.policies).items()
            ],
            full_scale=max(
                float(np.nansum(_paying(results, name, "gain"))) for name in results.policies
            ),
        )
        for column, fee in FEES.items()
    ]
    users = len(results.policies[results.baseline].lies)
    for_each = " for each policy" if len(results.policies) > 1 else ""
    return Section(
        "lies",
        "How often a lie pays",
        f"The sample has {count(users, 'waiting rider')}{for_each}. Each rider tries every false"
        " cell and every moment to cancel. The VCG fee charges the time that the report cost the"
        " others. The deterrent fee charges the most that anyone could have gained from it.",
        [*charts, *lies_tables(results)],
    )


def lies_tables(results: Results) -> list[Table]:
    """The gains, and the fees of a rider who cancels in good faith."""
    gains, honest = [], []
    for name, policy in results.policies.items():
        lies = policy.lies
        cells = [Cell(name)]
        for column in FEES:
            paying, gain = _paying(results, name, column), lies[column][lies[column] > 0]
            cells.append(share_cell(paying))
            cells.append(
                Cell(f"{gain.mean():.1f}", f"(most {gain.max()})") if len(gain) else Cell("–")
            )
        gains.append(cells)
        honest.append([Cell(name), *(estimate_cell(estimate(lies[fee])) for fee in HONEST_FEES)])
    header = [label for fee in FEES.values() for label in (f"Pays with {fee}", "Mean gain")]
    return [
        Table(
            "The best lie of each sampled rider",
            ["Policy", *header],
            gains,
            "Gains are net of the fee, among the riders with a paying lie, in steps of one cell."
            " ± is a 95% interval over the sampled riders.",
        ),
        Table(
            "What an honest canceller pays",
            ["Policy", *(f"Mean {fee}" for fee in HONEST_FEES.values())],
            honest,
            "For cancelling a true report halfway through the wait, in the same steps.",
        ),
    ]


def summary(results: Results) -> dict[str, Any]:
    """For `summary.json`: the mean of each gain and fee, and the share of lies that pay."""
    return {
        name: {column: estimate(policy.lies[column])._asdict() for column in FEES | HONEST_FEES}
        | {
            column.replace("gain", "pays"): _paying(results, name, column)._asdict()
            for column in FEES
        }
        for name, policy in results.policies.items()
    }


def finding(results: Results) -> str:
    """Where lying pays most often, and what each fee leaves of that."""
    worst = max(results.policies, key=lambda name: _paying(results, name, "gain").mean)
    free, vcg, deterrent = (_paying(results, worst, column).mean for column in FEES)
    if not free:
        return "No sampled rider could gain by lying about their location."
    most = ", the most of any policy here" if len(results.policies) > 1 else ""
    return (
        f"Under {worst}, {share(free)} of sampled riders can shorten their wait by lying{most};"
        f" that is {share(vcg)} with the VCG fee and {share(deterrent)} with the deterrent fee."
    )


def _paying(results: Results, policy: str, column: str) -> Estimate:
    return estimate(results.policies[policy].lies[column] > 0)
