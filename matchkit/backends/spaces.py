"""Sets of matchings, as Murty's (1968) ranking splits them."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from matchkit.problem import Indices, Pairs, SparseProblem


class Space(NamedTuple):
    """The largest matchings with all the `forced` edges and no `excluded` one.

    Attributes:
        chosen: The edges of the cheapest of them.
        extra: How much more that costs than the cheapest matching of all.
        potentials: Its duals, for a `Splitter` that keeps them.
    """

    chosen: Indices
    forced: Indices
    excluded: Indices
    extra: Any = 0
    potentials: Any = None

    @classmethod
    def around(cls, problem: SparseProblem, best: Pairs, potentials: Any = None) -> "Space":
        """The space of all largest matchings, of which `best` is the cheapest."""
        chosen = problem.positions(*best)
        return cls(chosen, chosen[:0], chosen[:0], 0, potentials)

    def pairs(self, problem: SparseProblem) -> Pairs:
        rows = problem.starts.searchsorted(self.chosen, "right") - 1
        return rows, problem.cols[self.chosen].astype(np.intp)

    def free_edges(self) -> Indices:
        return self.chosen[~np.isin(self.chosen, self.forced)]

    def part(self, index: int) -> "Space":
        """The part of this space that excludes the free edge at `index` and keeps the earlier ones.

        The part is not solved yet, so its `chosen` edges are still those of this space.
        """
        free = self.free_edges()
        forced, excluded = (
            np.append(self.forced, free[:index]),
            np.append(self.excluded, free[index]),
        )
        return self._replace(forced=forced, excluded=excluded)


class Splitter(Protocol):
    """Solves the parts into which `k_best` splits a space."""

    def extras(self, space: Space, cutoff: Callable[[], Any]) -> Iterator[tuple[int, Any]]:
        """The index and the `extra` of each part. It may skip those not below `cutoff()`."""

    def solved(self, part: Space) -> Space:
        """Find the cheapest matching of a part.

        The part arrives with its parent's matching, which still has the edge that was excluded
        last.
        """
