"""Policies by name, with the suffixes that add look-ahead and rebalancing."""

from dataclasses import dataclass
from numbers import Real

from numpy.typing import ArrayLike

import matchkit as mk
from carsim.errors import InputError, unknown_choice
from carsim.model.settings import MINUTES_PER_DAY
from carsim.policies import matching
from carsim.policies.anticipatory import Anticipatory
from carsim.policies.plugins import installed_policies, load_policy
from carsim.policies.rebalancing import Rebalancing
from carsim.policies.situation import Policy, Situation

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
        policy: Matches users to the vehicles on offer. It may be given by name. One that already
            looks ahead or rebalances keeps doing so, unless that is set here.
        lookahead_minutes: Also offer vehicles that are at most this far from their drop-off,
            at the city's top speed.
        rebalancing: How to move idle vehicles towards the forecast demand, if at all.
    """

    policy: Policy
    lookahead_minutes: float
    rebalancing: Rebalancing | None

    def __init__(
        self,
        policy: str | Policy,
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
        """The inner policy's answer."""
        return self.policy.assign(situation)


def _check_parts(policy: object, lookahead_minutes: object, rebalancing: object) -> None:
    assigns = callable(getattr(policy, "assign", None)) and not isinstance(policy, type)
    if not (assigns or isinstance(policy, str)):
        raise InputError(
            f"a policy is a name or an object with a method assign(situation), not {policy!r}"
        )
    if not (
        isinstance(lookahead_minutes, Real) and 0 <= float(lookahead_minutes) <= MINUTES_PER_DAY
    ):
        raise InputError(f"lookahead_minutes should be from 0 to 1440, not {lookahead_minutes!r}")
    if not isinstance(rebalancing, Rebalancing | None):
        raise InputError(f"rebalancing should be a Rebalancing() or None, not {rebalancing!r}")


def get_policy(policy: str | Policy) -> Anticipating:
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
    matcher = _MATCHERS.get(base) or load_policy(base)
    if matcher is None:
        problem = unknown_choice(
            "policy", base, [*_MATCHERS, *installed_policies(), "anticipatory"]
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


def describe_policy(name: str | Policy) -> str:
    """A sentence or three on what a policy does, from the first paragraph of its docstring."""
    policy = get_policy(name)
    sentences = (type(policy.policy).__doc__ or "").strip().split("\n\n")[0].split()
    if policy.lookahead_minutes:
        sentences.append("Vehicles close to their drop-off are candidates too.")
    if policy.rebalancing:
        when = "" if policy.rebalancing.horizon_waits is None else " when steps are short"
        sentences.append(f"Idle vehicles move towards the forecast demand{when}.")
    return " ".join(sentences)


def policy_name(policy: str | Policy) -> str:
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
    built_in = {type(matcher): name for name, matcher in _MATCHERS.items()}
    return built_in.get(type(policy)) or str(getattr(policy, "name", type(policy).__name__))
