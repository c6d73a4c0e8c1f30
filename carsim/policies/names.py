"""Policies by name, with the suffixes that add look-ahead and rebalancing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import cast

from numpy.typing import ArrayLike

import matchkit as mk
from carsim.errors import InputError, unknown_choice
from carsim.model.indices import NEVER, Indices
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.stops import Stop
from carsim.model.trips import made_after
from carsim.policies import matching, quotes, rebalancing
from carsim.policies.anticipatory import Anticipatory
from carsim.policies.assigning import assign_riders
from carsim.policies.draft import Draft
from carsim.policies.plugins import installed_policies, load_policy
from carsim.policies.rebalancing import Rebalancing
from carsim.policies.replan import Replan
from carsim.policies.situation import Policy, Situation
from carsim.policies.state import Planner, State, is_policy

LOOKAHEAD_MINUTES = 5.0

_MATCHERS: dict[str, Policy] = {
    "decentralized": matching.Decentralized(),
    "greedy": matching.Greedy(),
    "hungarian": matching.Hungarian(),
    "scram": matching.Scram(),
    "scram-squares": matching.ScramSquares(),
    "squares": matching.Squares(),
}
BASE_POLICIES = tuple(_MATCHERS)
_ANTICIPATORY = Anticipatory()
_ADAPTIVE_REBALANCING = Rebalancing(every_minutes=2.5, horizon_waits=3)


@dataclass(frozen=True, init=False)
class Anticipating:
    """Any policy, with look-ahead, rebalancing or both.

    Attributes:
        policy: An object with `assign` or `plan`, or a name. One that already looks ahead or
            rebalances keeps doing so, unless that is set here.
        lookahead_minutes: Also offer vehicles that are at most this far from their drop-off,
            at the city's top speed. A policy with `plan` sees all vehicles anyway.
        rebalancing: How to move idle vehicles towards the forecast demand, if at all.
    """

    policy: Policy | Planner
    lookahead_minutes: float
    rebalancing: Rebalancing | None

    def __init__(
        self,
        policy: str | Policy | Planner,
        lookahead_minutes: float = 0,
        rebalancing: Rebalancing | None = None,
    ) -> None:
        _check_parts(policy, lookahead_minutes, rebalancing)
        if isinstance(policy, str | Anticipating):
            inner = get_policy(policy)
            policy = inner.policy
            lookahead_minutes = lookahead_minutes or inner.lookahead_minutes
            rebalancing = rebalancing or inner.rebalancing
        vars(self).update(
            policy=policy, lookahead_minutes=lookahead_minutes, rebalancing=rebalancing
        )

    def assign(self, situation: Situation) -> mk.Matching | tuple[ArrayLike, ArrayLike]:
        """The inner policy's answer.

        Raises:
            InputError: The inner policy plans stops instead.
        """
        return assigning_policy(self).assign(situation)

    def plan(self, state: State) -> Mapping[int, Sequence[Stop]]:
        """The stops that follow from the inner policy's answer and from rebalancing."""
        run, settings = state._run, self.rebalancing
        if hasattr(self.policy, "assign"):
            restricted = run.fleet.rules.restricts_pairs
            draft = Draft(run, with_stops=bool(restricted or self.lookahead_minutes or settings))
            draft.needs_check = restricted
            left = assign_riders(draft, cast("Policy", self.policy), self.lookahead_minutes)
        elif settings is None:
            return self.policy.plan(state)
        else:
            draft = Draft.checked(run, self.policy.plan(state))
            left = draft.riders_left()
        if settings is not None:
            _rebalance(draft, settings, left, hasattr(self.policy, "assign"))
        return draft

    def _next_round(self, state: State) -> int | None:
        """The next step at which this acts though no rider waits, or None for every step."""
        if not hasattr(self.policy, "assign"):
            return None
        if self.rebalancing is None:
            return NEVER
        return rebalancing.next_round(self.rebalancing, state._run, state._run.fleet.now + 1)


def _rebalance(draft: Draft, settings: Rebalancing, left: Indices, assigns: bool) -> None:
    city, trips, now = draft.run.space.city, draft.fleet.trips, draft.fleet.now
    rebalancing.follow_unmet_requests(draft, settings, left)
    if assigns and rebalancing.follows_waits(settings, city):
        quotes.estimate_roughly(draft, left)
    if rebalancing.next_round(settings, draft.run, now) != now:
        return
    recent = trips[made_after(trips, now - city.steps_in(settings.every_minutes)) :]
    # The requests of this step have no quotes yet, but an assignment leaves an estimate.
    waits = recent["rough_quote_steps"] if assigns else recent["quote_steps"][recent["step"] < now]
    if minutes := rebalancing.horizon_minutes(settings, city, waits):
        rebalancing.follow_forecast(draft, settings, minutes, thinned=not assigns)


def _check_parts(policy: object, lookahead_minutes: object, rebalancing: object) -> None:
    if not (is_policy(policy) or isinstance(policy, str)):
        raise InputError(
            "a policy is a name or an object with a method assign(situation) or plan(state), "
            f"not {policy!r}"
        )
    if not (
        isinstance(lookahead_minutes, Real) and 0 <= float(lookahead_minutes) <= MINUTES_PER_DAY
    ):
        raise InputError(f"lookahead_minutes should be from 0 to 1440, not {lookahead_minutes!r}")
    if not isinstance(rebalancing, Rebalancing | None):
        raise InputError(f"rebalancing should be a Rebalancing() or None, not {rebalancing!r}")


def get_policy(policy: str | Policy | Planner) -> Anticipating:
    """The policy with this name, or the given object, in the form that the engine runs.

    Raises:
        InputError: The name or a suffix is unknown, or the object is no policy.
    """
    if not isinstance(policy, str):
        return policy if isinstance(policy, Anticipating) else Anticipating(policy)
    if policy == "anticipatory":
        return Anticipating(_ANTICIPATORY, LOOKAHEAD_MINUTES, _ADAPTIVE_REBALANCING)
    base, *suffixes = policy.split("+")
    if base == "anticipatory":
        raise InputError("the policy anticipatory is a fixed combination and takes no suffix")
    matcher = Replan() if base == "replan" else _MATCHERS.get(base) or load_policy(base)
    if matcher is None:
        problem = unknown_choice(
            "policy", base, [*_MATCHERS, "replan", *installed_policies(), "anticipatory"]
        )
        raise InputError(
            f"{problem}; all but the last take +lookahead and +rebalance; or give module:Class"
        )
    for suffix in suffixes:
        if suffix not in ("lookahead", "rebalance"):
            raise InputError(unknown_choice("suffix", f"+{suffix}", ["+lookahead", "+rebalance"]))
    return Anticipating(
        matcher,
        LOOKAHEAD_MINUTES if "lookahead" in suffixes else 0,
        Rebalancing() if "rebalance" in suffixes else None,
    )


def assigning_policy(policy: str | Policy | Planner) -> Policy:
    """The object that matches riders to vehicles, for a use that needs one."""
    inner = get_policy(policy).policy
    if not hasattr(inner, "assign"):
        raise InputError(f"{policy_name(inner)} plans stops; here a policy needs a method assign")
    return cast("Policy", inner)


def describe_policy(name: str | Policy | Planner) -> str:
    """A sentence or three on what a policy does, from the first paragraph of its docstring."""
    policy = get_policy(name)
    sentences = (type(policy.policy).__doc__ or "").strip().split("\n\n")[0].split()
    if policy.lookahead_minutes:
        sentences.append("Vehicles close to their drop-off are candidates too.")
    if policy.rebalancing:
        when = "" if policy.rebalancing.horizon_waits is None else " when steps are short"
        sentences.append(f"Idle vehicles move towards the forecast demand{when}.")
    return " ".join(sentences)


def policy_name(policy: str | Policy | Planner) -> str:
    """What tables call a policy: its name, its attribute `name`, or the name of its class."""
    if isinstance(policy, Anticipating):
        lookahead = (
            "+lookahead" if policy.lookahead_minutes and policy.policy is not _ANTICIPATORY else ""
        )
        is_added = policy.rebalancing and (
            policy.policy is not _ANTICIPATORY or policy.rebalancing != _ADAPTIVE_REBALANCING
        )
        return policy_name(policy.policy) + lookahead + ("+rebalance" if is_added else "")
    if isinstance(policy, str):
        return policy
    built_in: dict[type, str] = {type(matcher): name for name, matcher in _MATCHERS.items()}
    return built_in.get(type(policy)) or str(getattr(policy, "name", type(policy).__name__))
