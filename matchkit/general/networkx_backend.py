"""matchkit as a backend of NetworkX, which finds this module by its entry point.

NetworkX loads it at the first call with ``backend="matchkit"``, and not when it is imported.
"""

from collections.abc import Hashable
from typing import Any, TypeAlias

from matchkit.general.api import pair_up
from matchkit.general.inputs import from_networkx
from matchkit.problem import Problem

_Matching: TypeAlias = set[tuple[Hashable, Hashable]]


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
    """Return the graph itself. matchkit reads NetworkX's own graphs, so it needs no copy."""
    return graph


def convert_to_nx(result: Any, *_: Any, **__: Any) -> Any:
    return result


def max_weight_matching(G: Any, maxcardinality: bool = False, weight: Any = "weight") -> _Matching:
    losses = _read(G, weight, maximize=True)
    return set(pair_up(losses, unmatched_cost=None if maxcardinality else 0).pairs)


def min_weight_matching(G: Any, weight: Any = "weight") -> _Matching:
    return set(pair_up(_read(G, weight, maximize=False)).pairs)


def _read(graph: Any, weight: Any, maximize: bool) -> Problem:
    # NetworkX has just cached the graph as our copy of itself, and would warn at the next call that
    # the copy may be out of date.
    cache = getattr(graph, "__networkx_cache__", None) or {}
    cache.get("backends", {}).pop("matchkit", None)
    return from_networkx(graph, weight, maximize)
