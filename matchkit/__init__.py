"""Exact bottleneck and min-cost bipartite matching."""

from matchkit.backends import Backend, available_backends
from matchkit.errors import InfeasibleError, InputError, MatchkitError, PrecisionError
from matchkit.matching import Matching
from matchkit.objectives.bottleneck import bottleneck
from matchkit.objectives.greedy import greedy
from matchkit.objectives.min_cost import min_cost
from matchkit.problem import Points, Problem

__all__ = [
    "Backend",
    "InfeasibleError",
    "InputError",
    "Matching",
    "MatchkitError",
    "Points",
    "PrecisionError",
    "Problem",
    "available_backends",
    "bottleneck",
    "greedy",
    "min_cost",
]
