"""A day's replay, packed small enough to travel inside the page."""

import base64
import zlib
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import NDArray

from carsim.model.fleet import CARRYING, FETCHING
from carsim.report.blocks import Player, Section
from carsim.report.maps import View, image_uri
from carsim.report.served import has_hours
from carsim.report.service import STATE_COLOURS, used_states
from carsim.study.outcome import Film
from carsim.study.results import PolicyResults, Results
from carsim.study.streets import Streets

# The films of all policies share this, so that the page stays under 5 MB. The streets take up to
# 1 MB more, and the charts about 150 kB for each policy.
BUDGET_BYTES = 2_400_000
# 0 is a small dot, 1 a disc and 2 a ring. A larger number is a polygon with that many corners.
SHAPES = {
    "idle": 0,
    "carrying": 1,
    "off shift": 2,
    "fetching": 3,
    "rebalancing": 4,
    "refuelling": 5,
}
# The page works in 16 bits, so cells are clipped to this distance from the view's corner.
REACH_CELLS = 16_000
# On streets, places are rounded to this many positions across the view. That is finer than a
# screen can show, and it packs quickly.
STREET_POSITIONS = 4_000
# With more edges in view, the page holds no routes, and vehicles jump from frame to frame.
MAX_ROUTED_EDGES = 30_000
# The shading is translucent, so that it suits both a light page and a dark one.
SHADING = LinearSegmentedColormap.from_list("shading", ["#8090a800", "#8090a850"])


def replay_section(results: Results, view: View, streets: Streets | None) -> Section:
    """The player, over a backdrop that is darker where there is more demand."""
    states = used_states(results)
    on_streets = results.settings.network is not None
    unit = view.size // (STREET_POSITIONS if on_streets else REACH_CELLS) + 1
    budget = BUDGET_BYTES // len(results.policies)
    films = [
        {
            "policy": name,
            "fleet": policy.fleet,
            **_packed(policy, policy.film, list(states), view, unit, budget),
        }
        for name, policy in results.policies.items()
        if policy.film
    ]
    demand = np.sqrt(view.totals(results.policies[results.baseline].places, "requests"))
    data = {
        "films": films,
        "states": [
            {"name": label, "colour": STATE_COLOURS[state], "shape": SHAPES[state]}
            for state, label in states.items()
        ],
        "cells": view.size / unit,
        "onStreets": on_streets,
        "graph": _graph(streets, view, unit) if streets else None,
        "backdrop": image_uri(demand / (demand.max() or 1), SHADING),
    }
    day = "The busiest day" if results.settings.trips else "The first day"
    lead = (
        f"{day} of the first trial, on the same ground as the maps. Shading marks demand."
        " Positions are recorded at each frame, and any motion between two frames is drawn along"
        " the direct route. The counts are of this one day, while the charts above show means."
    )
    if not has_hours(results):  # The trials that lack their hours are those with such frames.
        lead += " These frames show the starts of steps, and so miss pickups that take under one."
    if len(films) > 1:
        lead += " Change the policy to see the same moment under another."
    return Section("replay", "A day, vehicle by vehicle", lead, [Player(data)])


def _graph(streets: Streets, view: View, unit: int) -> dict[str, Any] | None:
    """The streets in and around the view, for the page to route on."""
    x, y = _positions(streets.cells[:, 0], streets.cells[:, 1], view, unit)
    margin = STREET_POSITIONS // 4
    near = (np.minimum(x, y) > -margin) & (np.maximum(x, y) < STREET_POSITIONS + margin)
    edges = np.flatnonzero(near[streets.tails] & near[streets.heads])
    if max(len(edges), near.sum()) > MAX_ROUTED_EDGES:
        return None
    edges = edges[np.argsort(streets.tails[edges], kind="stable")]
    index = np.cumsum(near) - 1
    columns = {
        "x": x[near],
        "y": y[near],
        "tails": index[streets.tails[edges]],
        "heads": index[streets.heads[edges]],
        "times": streets.seconds[edges].round().clip(1, 600),
    }
    return {name: _deflated(np.diff(values, prepend=0)) for name, values in columns.items()}


def _positions(x: NDArray[Any], y: NDArray[Any], view: View, unit: int) -> list[NDArray[Any]]:
    """Convert cells to the page's positions, which count steps of `unit` from the view's corner."""
    return [
        ((cells - corner) // unit).clip(-REACH_CELLS, REACH_CELLS)
        for cells, corner in ((x, view.left), (y, view.bottom))
    ]


def _deflated(values: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(values.astype("<i2").tobytes(), 3)).decode()


def _packed(
    policy: PolicyResults, film: Film, states: list[str], view: View, unit: int, budget: int
) -> dict[str, Any]:
    """Pack the film for the page's script, with as many vehicles as the budget allows."""
    codes = np.array([states.index(name) if name in states else 0 for name in policy.states])
    x, y = _positions(film.x, film.y, view, unit)
    text = _deflated(np.diff([x.T, y.T, codes[film.state].T], axis=2, prepend=0))
    if len(text) > budget:
        fewer = film.sampled(int(film.vehicles * budget / len(text) * 0.95))
        return _packed(policy, fewer, states, view, unit, budget)
    with_riders = np.isin(film.state, (FETCHING, CARRYING))
    return {
        "packed": text,
        "vehicles": film.vehicles,
        "minutes": film.minutes.round(2).tolist(),
        "busiest": int(with_riders.sum(axis=1).argmax()),
    }
