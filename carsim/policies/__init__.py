"""Dispatch policies: the built-in ones by name, and what it takes to write one."""

from carsim.plans.evaluation import evaluate_riders
from carsim.policies.insertions import Insertions
from carsim.policies.names import (
    BASE_POLICIES,
    Anticipating,
    describe_policy,
    get_policy,
    policy_name,
)
from carsim.policies.outlook import Outlook
from carsim.policies.rebalancing import Rebalancing
from carsim.policies.replan import Replan
from carsim.policies.situation import Policy, Situation
from carsim.policies.state import Evaluation, Planner, State

__all__ = [
    "BASE_POLICIES",
    "Anticipating",
    "Evaluation",
    "Insertions",
    "Outlook",
    "Planner",
    "Policy",
    "Rebalancing",
    "Replan",
    "Situation",
    "State",
    "describe_policy",
    "evaluate_riders",
    "get_policy",
    "policy_name",
]
