"""The policies of a study: their names, and what tells a changed one from the stored one."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from carsim.errors import InputError
from carsim.model.city import City
from carsim.policies import (
    Anticipating,
    Policy,
    describe_policy,
    get_policy,
    policy_name,
)
from carsim.policies.rebalancing import LONG_STEP_MINUTES
from carsim.study.digest import digest
from carsim.study.pickling import package_of

Policies = str | Policy | Iterable[str | Policy] | Mapping[str, str | Policy]

MAX_NAME_LENGTH = 200


class StudiedPolicy(NamedTuple):
    """A policy in a study. `digest` is None for a built-in one under its own name."""

    policy: Anticipating
    digest: str | None
    description: str


def named_policies(policies: Policies) -> dict[str, StudiedPolicy]:
    """The policies by name, in order. One that a list gives twice keeps its first spelling."""
    pairs = list(policies.items()) if isinstance(policies, Mapping) else _listed(policies)
    if not pairs:
        raise InputError("a study needs at least one policy")
    named: dict[str, StudiedPolicy] = {}
    listed = set()
    for name, given in pairs:
        _check_name(name)
        policy = get_policy(given)
        checksum = digest(policy, [type(policy.policy)])
        if checksum in listed:
            continue
        if name in named:
            raise InputError(
                f"two different policies are called {name!r}: give a mapping from name to policy"
            )
        if not isinstance(policies, Mapping):
            listed.add(checksum)
        ours = package_of(type(policy.policy).__module__) == "carsim"
        built_in = ours and isinstance(given, str) and given == name and ":" not in name
        named[name] = StudiedPolicy(policy, None if built_in else checksum, describe_policy(policy))
    return named


def revised_policies(names: Iterable[str], city: City) -> tuple[str, ...] | None:
    """The built-in policies that decide otherwise in this city than in folders without this list.

    `anticipatory` did not rebalance then, and still does not where steps are long.
    """
    rebalances = city.step_minutes < LONG_STEP_MINUTES
    return ("anticipatory",) if rebalances and "anticipatory" in names else None


def _listed(policies: str | Policy | Iterable[str | Policy]) -> list[tuple[str, str | Policy]]:
    given: Iterable[str | Policy]
    if isinstance(policies, str):
        given = list(filter(None, map(str.strip, policies.split(",")))) or [policies]
    elif isinstance(policies, set | frozenset):
        raise InputError("give the policies as a list, not a set: the first is the baseline")
    else:
        given = policies if isinstance(policies, Iterable) else [policies]
    return [(policy_name(each), each) for each in given]


def _check_name(name: object) -> None:
    if not (isinstance(name, str) and len(name) <= MAX_NAME_LENGTH and name.isprintable()):
        raise InputError(
            f"a policy's name should be a line of up to {MAX_NAME_LENGTH} characters, not {name!r}"
        )
