"""Misreporting: the story of the paper's Figure 5, and how often a lie pays."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from carsim.incentives import Outcome, misreport
from carsim.report.blocks import (
    BLUE,
    GREY,
    RED,
    Bar,
    Bars,
    Cell,
    Picture,
    Section,
    Table,
    count,
    data_uri,
    estimate_cell,
    share,
    styles,
)
from carsim.report.figures import encoded, new_figure
from carsim.study.results import Results
from carsim.study.statistics import Estimate, estimate

Place = tuple[int, int]

# The paper gives no coordinates for its figure. These yield its numbers.
VEHICLES: list[Place] = [(0, 0), (7, 0)]
USERS: list[Place] = [(1, 4), (2, 2)]
LIAR, REPORT, CANCEL_AFTER = 1, (1, 5), 3
SCENES = ("The truth", "The lie", "The cancellation")

FEES = {"gain": "no fee", "gain_after_vcg": "VCG fee", "gain_after_deterrent": "deterrent fee"}
HONEST_FEES = {"honest_vcg_fee": "VCG fee", "honest_deterrent_fee": "deterrent fee"}


def story() -> Outcome:
    """Figure 5, played out under scram."""
    return misreport(VEHICLES, USERS, LIAR, REPORT, CANCEL_AFTER, policy="scram")


def draw_story(outcome: Outcome, scenes: tuple[str, ...] = SCENES) -> dict[str, bytes]:
    """The scenes side by side, in each format."""
    with new_figure(3.8 * len(scenes), 3.1) as figure:
        for axes, scene in zip(
            figure.subplots(1, len(scenes), squeeze=False)[0], scenes, strict=True
        ):
            _draw_scene(axes, outcome, scene)
            axes.set_title(scene if len(scenes) > 1 else "")
        return encoded(figure)


def story_section(outcome: Outcome) -> Section:
    """Figure 5 as three pictures, which stack on a phone."""
    captions = [
        f"U2 waits {outcome.truthful_wait} steps, because the vehicle nearest to him is needed for"
        f" U1. The waits total {outcome.truthful_total} and the longest is"
        f" {outcome.truthful_makespan}.",
        f"U2 claims to be at X. Now V{outcome.drawn_vehicle + 1} is sent to him, and drives towards"
        f" X for {outcome.cancel_after} steps.",
        f"He cancels, asks again from where he is, and waits {outcome.wait} steps in all. The total"
        f" grows to {outcome.total} and the longest to {outcome.makespan}. He gains {outcome.gain};"
        f" the VCG fee is {outcome.vcg_fee:g} and the deterrent fee {outcome.deterrent_fee:g}.",
    ]
    pictures = [
        Picture(scene, caption, data_uri(draw_story(outcome, (scene,))["svg"], "image/svg+xml"))
        for scene, caption in zip(SCENES, captions, strict=True)
    ]
    lead = "The paper's Figure 5, played out under scram. Vehicles drive one cell a step."
    return Section("story", "How a lie works", lead, pictures)


def lies_section(results: Results) -> Section:
    """How often a lie pays under each fee, by how much, and what honesty costs."""
    charts = [
        Bars(
            f"A lie pays, with {'' if column == 'gain' else 'the '}{fee}",
            "share of sampled users",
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
    return Section(
        "lies",
        "How often a lie pays",
        f"For each policy, {count(users, 'waiting user')} sampled from simulated days, each trying"
        " every false cell and every moment to cancel. The VCG fee charges the time that the report"
        " cost the others; the deterrent fee, the most that anyone could have gained from it.",
        [*charts, *lies_tables(results)],
    )


def lies_tables(results: Results) -> list[Table]:
    """The gains, and the fees of a user who cancels in good faith."""
    gains, honest = [], []
    for name, policy in results.policies.items():
        lies = policy.lies
        cells = [Cell(name)]
        for column in FEES:
            paying, gain = _paying(results, name, column), lies[column][lies[column] > 0]
            interval = "" if math.isnan(paying.ci95) else f"±{paying.ci95:.1%}"
            cells.append(Cell(share(paying.mean), interval))
            cells.append(
                Cell(f"{gain.mean():.1f}", f"(most {gain.max()})") if len(gain) else Cell("–")
            )
        gains.append(cells)
        honest.append(
            [Cell(name), *(estimate_cell(_over_trials(lies, fee)) for fee in HONEST_FEES)]
        )
    header = [label for fee in FEES.values() for label in (f"Pays with {fee}", "Mean gain")]
    return [
        Table(
            "The best lie of each sampled user",
            ["Policy", *header],
            gains,
            "Gains are net of the fee, among the users with a paying lie, in steps of one cell.",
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
        name: {column: _over_trials(policy.lies, column)._asdict() for column in FEES | HONEST_FEES}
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
        return "No sampled user could gain by lying about their location."
    most = ", the most of any policy here" if len(results.policies) > 1 else ""
    return (
        f"Under {worst}, {share(free)} of sampled users can shorten their wait by lying{most};"
        f" that is {share(vcg)} with the VCG fee and {share(deterrent)} with the deterrent fee."
    )


def _over_trials(lies: pd.DataFrame, column: str) -> Estimate:
    return estimate(lies.groupby("trial")[column].mean())


def _paying(results: Results, policy: str, column: str) -> Estimate:
    lies = results.policies[policy].lies
    return _over_trials(lies.assign(pays=lies[column] > 0), "pays")


def _draw_scene(axes: Axes, outcome: Outcome, scene: str) -> None:
    vehicles, targets = list(VEHICLES), list(USERS)
    taken = outcome.truthful_vehicles if scene == SCENES[0] else outcome.vehicles
    if scene == SCENES[1]:
        targets[LIAR] = outcome.report
        _mark(axes, outcome.report, "X", "X", RED)
    if scene == SCENES[2]:
        _route(axes, vehicles[outcome.drawn_vehicle], outcome.drawn_to, RED, "dotted")
        vehicles[outcome.drawn_vehicle] = outcome.drawn_to
    for user, (target, vehicle) in enumerate(zip(targets, taken, strict=True)):
        _route(axes, vehicles[vehicle], target, RED if user == LIAR else BLUE, "solid")
        _mark(axes, USERS[user], f"U{user + 1}", "o", RED if user == LIAR else BLUE)
    for index, place in enumerate(vehicles):
        _mark(axes, place, f"V{index + 1}", "s", GREY)
    axes.set(xlim=(-0.7, 7.9), ylim=(-0.7, 5.9), xticks=range(8), yticks=range(6), aspect="equal")
    axes.grid(color="#e4e7ec", zorder=0)
    axes.set_axisbelow(True)


def _mark(axes: Axes, place: Place, label: str, marker: str, colour: str) -> None:
    axes.plot(*place, marker, color=colour, markersize=11, zorder=4)
    axes.annotate(label, place, (7, 7), textcoords="offset points", fontweight="bold")


def _route(axes: Axes, start: Place, end: Place, colour: str, line: str) -> None:
    """Along x and then along y, a little aside so that two routes on one street both show."""
    aside = -0.07 if colour == RED else 0.07
    x = [value + aside for value in (start[0], end[0], end[0])]
    y = [value + aside for value in (start[1], start[1], end[1])]
    axes.plot(x, y, color=colour, linestyle=line, linewidth=2.2)
