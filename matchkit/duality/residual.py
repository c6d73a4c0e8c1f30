"""A matching as a flow, and the ways in which that flow can change."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.problem import Costs, Edges, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.options import Capacities, Minimums


def sorted_pairs(rows: Indices, cols: Indices) -> Pairs:
    """The pairs sorted by row, and by column where a row has several."""
    order = np.lexsort((cols, rows))
    return rows[order], cols[order]


class Arcs(NamedTuple):
    """Steps that the flow can take: along a link (sign 1) or back against it (sign -1)."""

    tails: Indices
    heads: Indices
    links: Indices
    signs: NDArray[np.int8]

    def only(self, which: NDArray[np.bool_]) -> "Arcs":
        return Arcs(self.tails[which], self.heads[which], self.links[which], self.signs[which])


@dataclass(frozen=True)
class Residual:
    """Some edges of a problem, and which of them a matching has chosen.

    The nodes are the rows, the columns, a source and a sink. The links are the edges, then one from
    the source to each row, then one from each column to the sink. A path of arcs from the source
    to the sink adds a pair, and a cycle gives another matching of the same size.
    """

    edges: Edges
    chosen: NDArray[np.bool_]
    capacities: Capacities
    minimums: Indices
    """The fewest partners of each row, and then of each column."""

    @classmethod
    def of(
        cls,
        problem: Problem,
        pairs: Pairs,
        capacities: Capacities | None = None,
        minimums: Minimums | None = None,
    ) -> "Residual":
        """Build the residual graph of a matching.

        It has all the edges of a sparse problem. Of any other problem it has only the chosen ones
        so far.
        """
        if isinstance(problem, SparseProblem):
            edges = problem.edges()
            chosen = np.zeros(len(edges.rows), np.bool_)
            chosen[problem.positions(*pairs)] = True
        else:
            edges = Edges(*pairs, problem.costs_at(*pairs))
            chosen = np.ones(len(edges.rows), np.bool_)
        fewest = np.concatenate(minimums) if minimums else np.zeros(sum(problem.shape), np.intp)
        return cls(edges, chosen, capacities or Capacities.ones(problem.shape), fewest)

    @property
    def row_count(self) -> int:
        return len(self.capacities.rows)

    @property
    def source(self) -> int:
        return self.row_count + len(self.capacities.cols)

    @property
    def sink(self) -> int:
        return self.source + 1

    def pairs(self) -> Pairs:
        return sorted_pairs(self.edges.rows[self.chosen], self.edges.cols[self.chosen])

    def ends(self) -> tuple[Indices, Indices]:
        """Where each link starts and where it ends."""
        rows, cols = np.arange(self.row_count), np.arange(self.row_count, self.source)
        return (
            np.concatenate([self.edges.rows, np.full_like(rows, self.source), cols]),
            np.concatenate([self.edges.cols + self.row_count, rows, np.full_like(cols, self.sink)]),
        )

    def loads(self) -> Indices:
        """How many partners each row has, and then each column."""
        chosen = np.flatnonzero(self.chosen)
        nodes = np.concatenate([self.edges.rows[chosen], self.edges.cols[chosen] + self.row_count])
        return np.bincount(nodes, minlength=self.source)

    def room(self) -> tuple[Indices, Indices]:
        """How much more each link can carry, and how much less."""
        loads = self.loads()
        spare, surplus = np.concatenate(self.capacities) - loads, loads - self.minimums
        return np.concatenate([~self.chosen, spare]), np.concatenate([self.chosen, surplus])

    def arcs(self) -> Arcs:
        starts, ends = self.ends()
        along, back = map(np.flatnonzero, self.room())
        return Arcs(
            np.concatenate([starts[along], ends[back]]),
            np.concatenate([ends[along], starts[back]]),
            np.concatenate([along, back]),
            np.repeat(np.array([1, -1], np.int8), [len(along), len(back)]),
        )

    def weights(self, arcs: Arcs, edge_values: Costs) -> Costs:
        """Each arc's value: its edge's, negated against the link, and zero at source and sink."""
        values = np.concatenate([edge_values, np.zeros(self.source, edge_values.dtype)])
        return np.asarray(values[arcs.links] * arcs.signs.astype(edge_values.dtype))

    def flipped(self, links: Indices) -> "Residual":
        """The residual graph after the flow has moved over these links."""
        chosen = self.chosen.copy()
        chosen[links[links < len(chosen)]] ^= True
        return replace(self, chosen=chosen)

    def extended(self, more: Edges) -> "Residual":
        edges = Edges(*map(np.concatenate, zip(self.edges, more, strict=True)))
        return replace(self, edges=edges, chosen=np.pad(self.chosen, (0, len(more.rows))))
