"""How often a lie pays in the situations of a simulated day."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from carsim.analyses.incentives.game import Game, Lie
from carsim.analyses.incentives.lies import most_left, new_game
from carsim.engine import simulate
from carsim.errors import InputError, check_whole
from carsim.model.city import Cells
from carsim.model.fleet_setup import rules_of
from carsim.model.world import World, random_stream
from carsim.policies import Policy, Situation, get_policy, policy_name
from carsim.policies.names import assigning_policy
from carsim.space.choice import network_of
from carsim.space.grid import Grid

MAX_SAMPLES = 1_000_000


def survey_lies(
    scenario: World,
    policy: str | Policy = "hungarian",
    *,
    samples: int = 50,
    seed: int = 0,
    trial: int = 0,
    backend: Any = "native",
    on_sample: Callable[[], object] | None = None,
) -> pd.DataFrame:
    """Draw waiting users from a simulated day, and search all the lies of each.

    Only steps with at least as many free vehicles as users are drawn from. Each sample costs one
    matching for every cell of the city. `on_sample` is called after each.

    Returns:
        A row for each sample: `policy`, `trial`, the `minute`, the numbers of `users` and
        `vehicles`, and these times, in steps of one cell:

        - `truthful_wait`;
        - `gain`, `gain_after_vcg`, `gain_after_deterrent`: the most that any lie leaves him with
            no fee and under each fee, or zero;
        - `honest_vcg_fee`, `honest_deterrent_fee`: what he pays if he reports truthfully and
            cancels halfway through his wait, rounded down. A VCG fee below zero counts as zero.

    Raises:
        InputError: No step has enough vehicles, the city is too large to try every cell, or the
            world has roads, shared rides or a limit on waits.
    """
    check_whole("samples", samples, 1, MAX_SAMPLES)
    check_plain_grid(scenario)
    plan = get_policy(policy)
    recorder = _Recorder(assigning_policy(plan))
    recorded = dataclasses.replace(plan, policy=recorder)
    simulate(scenario, recorded, days=1, seed=seed, trial=trial, backend=backend, keep_trips=False)
    if not recorder.steps:
        raise InputError("no step of the day has as many free vehicles as users: enlarge the fleet")
    rng = random_stream(seed, trial, "liars")
    waiting = np.array([len(users) for _, users, _ in recorder.steps])
    rows = []
    for index in rng.choice(len(waiting), samples, p=waiting / waiting.sum()):
        minute, users, vehicles = recorder.steps[index]
        liar = int(rng.integers(len(users)))
        game = new_game(vehicles, users, liar, policy, scenario.city, backend)
        where = {"policy": policy_name(policy), "trial": trial, "minute": minute}
        rows.append(where | {"users": len(users), "vehicles": len(vehicles)} | _measure(game))
        if on_sample:
            on_sample()
    return pd.DataFrame(rows)


def check_plain_grid(world: World) -> None:
    """Refuse a world for which lies and fees are not defined."""
    if network_of(world) is not None:
        raise InputError("lies and fees are studied on the grid only, not on a road network")
    rules = rules_of(world, Grid(world.city))
    if rules.restricts_pairs or rules.boarding_steps:
        raise InputError(
            "lies and fees are studied with one seat and no maximum wait or delay, and without "
            "boarding time, a longest ride, shifts or batteries"
        )


def _measure(game: Game) -> dict[str, int]:
    lies = list(game.paying_lies())
    truthful_wait = game.truthful_wait(game.home)
    change_of_mind = Lie(game.home, truthful_wait // 2)
    return {
        "truthful_wait": truthful_wait,
        "gain": most_left(game, lies, None)[1],
        "gain_after_vcg": most_left(game, lies, "vcg")[1],
        "gain_after_deterrent": most_left(game, lies, "deterrent")[1],
        "honest_vcg_fee": max(0, game.vcg_fee(change_of_mind)),
        "honest_deterrent_fee": game.deterrent_fee(change_of_mind),
    }


class _Recorder:
    """A policy that notes the minute, the users and the free vehicles of each step."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self.steps: list[tuple[float, Cells, Cells]] = []

    def assign(self, situation: Situation) -> Any:
        free = situation.vehicles[situation.remaining_cells == 0]
        if len(free) >= len(situation.users):
            self.steps.append((situation.minute, situation.users.copy(), free))
        return self._policy.assign(situation)
