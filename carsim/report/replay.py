"""A day's replay, packed small enough to travel inside the page."""

import base64
import zlib
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from carsim.report.blocks import Player, Section
from carsim.report.maps import View, image_uri
from carsim.report.service import STATE_COLOURS, used_states
from carsim.study.outcome import Film
from carsim.study.results import PolicyResults, Results

# All policies together. The rest of the page takes under 100 kB a policy, and 5 MB is the limit.
BUDGET_BYTES = 2_400_000
# 0 is a small dot and 1 a disc; a larger number is a polygon with that many corners.
SHAPES = {"idle": 0, "carrying": 1, "fetching": 3, "rebalancing": 4, "refuelling": 5}
# The page works in 16 bits, so cells are clipped to this distance from the view's corner.
REACH_CELLS = 16_000
# Translucent, to suit a light page and a dark one.
VEIL = LinearSegmentedColormap.from_list("veil", ["#8090a800", "#8090a850"])


def replay_section(results: Results, view: View) -> Section:
    """The player, over a backdrop that is darker where there is more demand."""
    states = used_states(results)
    budget = BUDGET_BYTES // len(results.policies)
    films = [
        {
            "policy": name,
            "fleet": policy.fleet,
            **_packed(policy, policy.film, states, view, budget),
        }
        for name, policy in results.policies.items()
        if policy.film
    ]
    demand = np.sqrt(view.totals(results.policies[results.baseline].places, "requests"))
    data = {
        "films": films,
        "states": [
            {"name": state, "colour": STATE_COLOURS[state], "shape": SHAPES[state]}
            for state in states
        ],
        "cells": view.size / _coarseness(view),
        "backdrop": image_uri(demand / (demand.max() or 1), VEIL),
    }
    day = "The busiest day" if results.settings.trips else "The first day"
    return Section(
        "replay",
        "A day, vehicle by vehicle",
        f"{day} of the first trial, on the same ground as the maps; shading marks demand. Change"
        " the policy to see the same moment under another.",
        [Player(data)],
    )


def _coarseness(view: View) -> int:
    return view.size // REACH_CELLS + 1


def _packed(
    policy: PolicyResults, film: Film, states: list[str], view: View, budget: int
) -> dict[str, Any]:
    """The film as the page's script unpacks it, with as many vehicles as the budget allows."""
    codes = np.array([states.index(name) if name in states else 0 for name in policy.states])
    x, y = (
        ((cells - corner) // _coarseness(view)).clip(-REACH_CELLS, REACH_CELLS)
        for cells, corner in ((film.x, view.left), (film.y, view.bottom))
    )
    changes = np.diff([x.T, y.T, codes[film.state].T], axis=2, prepend=0).astype("<i2")
    text = base64.b64encode(zlib.compress(changes.tobytes())).decode()
    if len(text) > budget:
        fewer = film.sampled(int(film.vehicles * budget / len(text) * 0.95))
        return _packed(policy, fewer, states, view, budget)
    return {
        "packed": text,
        "vehicles": film.vehicles,
        "minutes": film.minutes.round(2).tolist(),
        "busiest": int(np.count_nonzero(film.state, axis=1).argmax()),
    }
