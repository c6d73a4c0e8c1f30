"""Exact bottleneck and min-cost matching, between two sides or within one group."""

from matchkit.backends import Backend, available_backends
from matchkit.certificate import Certificate, verify
from matchkit.drop_in import lapjv, linear_sum_assignment
from matchkit.errors import (
    InfeasibleError,
    InputError,
    MatchkitError,
    PrecisionError,
    TimeLimitError,
)
from matchkit.general import Pairing, pair_up
from matchkit.matching import Matching
from matchkit.objectives.batch import min_cost_batch
from matchkit.objectives.bottleneck import bottleneck
from matchkit.objectives.greedy import greedy
from matchkit.objectives.k_best import k_best
from matchkit.objectives.min_cost import min_cost
from matchkit.objectives.payments import vcg_payments
from matchkit.objectives.tradeoff import tradeoff
from matchkit.precompiling import precompile
from matchkit.problem import Points, Problem
from matchkit.problem.edge_lists import Edges
from matchkit.problem.quotas import Quota
from matchkit.rules.why_not import Alternative, why_not

__all__ = [
    "Alternative",
    "Backend",
    "Certificate",
    "Edges",
    "InfeasibleError",
    "InputError",
    "Matching",
    "MatchkitError",
    "Pairing",
    "Points",
    "PrecisionError",
    "Problem",
    "Quota",
    "TimeLimitError",
    "available_backends",
    "bottleneck",
    "greedy",
    "k_best",
    "lapjv",
    "linear_sum_assignment",
    "min_cost",
    "min_cost_batch",
    "pair_up",
    "precompile",
    "tradeoff",
    "vcg_payments",
    "verify",
    "why_not",
]
