"""The paper's Figure 5: how one lie plays out."""

from matplotlib.axes import Axes

from carsim.incentives import Outcome, misreport
from carsim.report.blocks import (
    BLUE,
    GREY,
    RED,
    Cell,
    Picture,
    Section,
    Table,
    data_uri,
)
from carsim.report.figures import encoded, new_figure

Place = tuple[int, int]

# The paper gives no coordinates for its figure. These yield its numbers.
VEHICLES: list[Place] = [(0, 0), (7, 0)]
USERS: list[Place] = [(1, 4), (2, 2)]
LIAR, REPORT, CANCEL_AFTER = 1, (1, 5), 3
SCENES = ("The truth", "The lie", "The cancellation")


def play() -> Outcome:
    """Figure 5, played out under scram."""
    return misreport(VEHICLES, USERS, LIAR, REPORT, CANCEL_AFTER, policy="scram")


def draw(outcome: Outcome, scenes: tuple[str, ...] = SCENES) -> dict[str, bytes]:
    """The scenes side by side, in each format."""
    with new_figure(3.8 * len(scenes), 3.1) as figure:
        for axes, scene in zip(
            figure.subplots(1, len(scenes), squeeze=False)[0], scenes, strict=True
        ):
            _draw_scene(axes, outcome, scene)
            axes.set_title(scene if len(scenes) > 1 else "")
        return encoded(figure)


def example_section(outcome: Outcome) -> Section:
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
        Picture(scene, caption, data_uri(draw(outcome, (scene,))["svg"], "image/svg+xml"))
        for scene, caption in zip(SCENES, captions, strict=True)
    ]
    lead = "The paper's Figure 5, played out under scram. Vehicles drive one cell a step."
    return Section("story", "How a lie works", lead, pictures)


def example_table(outcome: Outcome) -> Table:
    """Figure 5 in numbers, for a terminal."""
    rows = {
        "The truth": (outcome.truthful_wait, outcome.truthful_total, outcome.truthful_makespan),
        "The lie": (outcome.wait, outcome.total, outcome.makespan),
    }
    return Table(
        f"Figure 5: U2 at {USERS[LIAR]} reports {outcome.report} and cancels after"
        f" {outcome.cancel_after} steps, under scram",
        ["In steps", "The liar's wait", "Total wait", "Longest wait"],
        [[Cell(label), *(Cell(str(value)) for value in row)] for label, row in rows.items()],
        f"VCG fee {outcome.vcg_fee:g}, deterrent fee {outcome.deterrent_fee:g}.",
    )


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
    """Draw a route along x and then y. It is shifted, so that two on one street both show."""
    aside = -0.07 if colour == RED else 0.07
    x = [value + aside for value in (start[0], end[0], end[0])]
    y = [value + aside for value in (start[1], start[1], end[1])]
    axes.plot(x, y, color=colour, linestyle=line, linewidth=2.2)
