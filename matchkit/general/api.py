"""Pair anyone with anyone."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from matchkit.backends import Backend
from matchkit.errors import InfeasibleError, InputError, check_choice
from matchkit.general.bottleneck import least_bottleneck
from matchkit.general.graph import priced
from matchkit.general.inputs import read_members
from matchkit.general.pairing import Pairing, Request, pairing_of
from matchkit.general.solvers import choose_pairer

_NAMED_IN_MESSAGE = 5


def pair_up(
    costs: Any,
    *,
    objective: Literal["total", "bottleneck"] = "total",
    maximize: bool = False,
    limit: float | None = None,
    unmatched_cost: ArrayLike | Mapping[Any, float] | None = None,
    require_full: bool = False,
    weight: str | None = "weight",
    backend: str | Backend = "auto",
) -> Pairing:
    """Make as many pairs as possible within one group, at the least cost.

    This is matching in a general graph: there are no two sides, and anyone may be paired with
    anyone. Of an odd number, the member is left out whose absence makes the rest cheapest.

    Args:
        costs: A symmetric matrix or data frame, whose diagonal is ignored; a sparse array with one
            or both triangles; `Edges` or nested dicts, with each pair in either direction; a
            NetworkX graph; or `Points` with one set. A pair that is `inf`, `None`, masked or not
            stored is forbidden.
        objective: "total", or "bottleneck" for the least largest cost and then the least total.
        maximize: Seek the greatest total, or the greatest smallest cost; `-inf` forbids a pair.
        limit: Pairs worse than this are forbidden.
        unmatched_cost: What each member who is left alone pays: one number, a sequence by position,
            or a mapping or Series by label. The total plus these costs is then minimised (or
            maximised), however few pairs that takes. A member for whom it is `inf` (`-inf` when
            maximising) is paired if possible.
        require_full: Raise unless everyone is paired, which an odd number cannot be.
        weight: The attribute that holds the cost of a NetworkX edge. With None each costs 1.
        backend: "auto", "native", "networkx", "scipy" or "ortools".

    Returns:
        A [`Pairing`][matchkit.Pairing], with the `pairs` and the `unmatched` by label, each
        member's partner by position in `mates`, and the `total`.

    Raises:
        InputError: The costs are not symmetric, or they or an option cannot be used.
        InfeasibleError: With `require_full`, someone must stay alone.

    Examples:
        >>> pair_up([[0, 1, 5, 5], [1, 0, 2, 9], [5, 2, 0, 3], [5, 9, 3, 0]]).pairs
        [(0, 1), (2, 3)]
        >>> found = pair_up({("ann", "bo"): 4, ("bo", "cy"): 1, ("cy", "ann"): 2})
        >>> found.pairs, found.unmatched
        ([('bo', 'cy')], ['ann'])
    """
    check_choice("objective", objective, ("total", "bottleneck"))
    if unmatched_cost is not None and (require_full or objective == "bottleneck"):
        option = "require_full" if require_full else "the bottleneck objective"
        raise InputError(f"{option} cannot go with unmatched_cost, which leaves members out")
    pairer = choose_pairer(backend)
    maximize = bool(maximize)
    graph = priced(read_members(costs, maximize, limit, weight), unmatched_cost, maximize)
    if graph.size < 2:
        mates = np.full(graph.size, -1, np.intp)
    elif objective == "total":
        mates = pairer.least_total(graph)
    else:
        mates = pairer.least_total(least_bottleneck(graph, pairer))
    request = Request(objective, maximize, limit, weight, graph.prices)
    pairing = pairing_of(graph, mates, request, pairer.name, " + ".join(pairer.methods))
    if require_full and (alone := pairing.unmatched):
        names = ", ".join(map(repr, alone[:_NAMED_IN_MESSAGE]))
        more = ", ..." if len(alone) > _NAMED_IN_MESSAGE else ""
        odd = ", which is an odd number," if graph.size % 2 else ""
        raise InfeasibleError(
            f"not everyone can be paired: of {graph.size:,} members{odd} at most "
            f"{2 * len(pairing):,} can, and the best pairing leaves out {names}{more}"
        )
    return pairing
