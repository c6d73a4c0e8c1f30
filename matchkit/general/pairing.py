"""The result of `pair_up`."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from matchkit.general.graph import ALONE, Graph, mates_of, pairs_of
from matchkit.matching import Goal, Matching, matching_of
from matchkit.problem import Costs, Indices
from matchkit.problem.cells import label
from matchkit.problem.options import Prices

if TYPE_CHECKING:
    import pandas as pd


class Request(NamedTuple):
    """What a pairing was asked to be best at."""

    objective: str = "total"
    maximize: bool = False
    limit: float | None = None
    weight: str | None = "weight"
    prices: Prices | None = None


class Pairing:
    """Who is paired with whom, in the order of each pair's first member. It cannot be changed."""

    __slots__ = ("_matching", "_request")

    def __init__(self, matching: Matching, request: Request) -> None:
        self._matching = matching
        self._request = request

    @property
    def pairs(self) -> list[tuple[Hashable, Hashable]]:
        """The two members of each pair: the input's labels if it has any, else positions."""
        return self._matching.pairs

    @property
    def mates(self) -> Indices:
        """The position of each member's partner, or -1."""
        mates = mates_of(self._matching._origin.shape[0], self._matching.rows, self._matching.cols)
        mates.setflags(write=False)
        return mates

    @property
    def members(self) -> list[Hashable]:
        """Every member's label, by position."""
        origin = self._matching._origin
        return list(range(origin.shape[0]) if origin.row_labels is None else origin.row_labels)

    @property
    def unmatched(self) -> list[Hashable]:
        """The members with no partner, named as in `pairs`."""
        labels = self._matching._origin.row_labels
        return [label(labels, at) for at in np.flatnonzero(self.mates == ALONE).tolist()]

    @property
    def costs(self) -> Costs:
        """The cost of each pair."""
        return self._matching.costs

    @property
    def total(self) -> float:
        """The sum of the pairs' costs, without `unmatched_cost`: an exact `int` for integers."""
        return self._matching.total

    @property
    def bottleneck(self) -> float | None:
        """The worst cost: the largest, or the smallest when maximising. None with no pairs."""
        return self._matching.bottleneck

    @property
    def backend(self) -> str:
        """The name of the backend that solved the problem."""
        return self._matching.backend

    @property
    def method(self) -> str:
        """The algorithms that ran, such as "blossom", joined by " + " in order of first use."""
        return self._matching.method

    def to_frame(self) -> "pd.DataFrame":
        """A DataFrame of the pairs, with the columns `first`, `second` and `cost`."""
        return self._matching.to_frame().rename(columns={"row": "first", "col": "second"})

    def __len__(self) -> int:
        return len(self._matching)

    def __repr__(self) -> str:
        return "Pairing" + repr(self._matching).removeprefix("Matching")


def pairing_of(
    graph: Graph, mates: Indices, request: Request, backend: str, method: str
) -> Pairing:
    """The result for these mates. It holds them as a `Matching` of lower members to higher."""
    goal = Goal(request.objective, request.maximize)
    return Pairing(matching_of(graph.problem, pairs_of(mates), backend, goal, method), request)
