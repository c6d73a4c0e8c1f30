"""A program as a circulation, where its cells form two families of nested sets.

Each cell is a node. Flow goes from a root down the tree of the one family, over a chosen edge, and
up the tree of the other family back to the root. A cell's bounds are on the arc to its parent.
"""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.flows import Integers, Network
from matchkit.problem import Indices
from matchkit.problem.quotas import NO_GROUP
from matchkit.rules.program import Layer, Program


class Circulation(NamedTuple):
    """An arc for each variable, and then one for each cell. Cell c is node c + 1."""

    tails: Indices
    heads: Indices
    lower: Integers
    upper: Integers
    node_count: int

    def network(self) -> tuple[Network, Indices]:
        """The arcs that can carry more than their lower bounds, and which arcs those are."""
        arcs = np.flatnonzero((self.lower < self.upper) & (self.tails != self.heads))
        forced = np.flatnonzero(self.lower)
        supplies = np.zeros(self.node_count, np.int64)
        np.add.at(supplies, self.heads[forced], self.lower[forced])
        np.subtract.at(supplies, self.tails[forced], self.lower[forced])
        room = self.upper[arcs] - self.lower[arcs]
        return Network(self.tails[arcs], self.heads[arcs], room, supplies), arcs

    def holding(self, is_held: NDArray[np.bool_], amounts: Integers) -> "Circulation":
        """The circulation in which the marked arcs must carry these amounts."""
        lower, upper = (np.where(is_held, amounts, bound) for bound in (self.lower, self.upper))
        return self._replace(lower=lower, upper=upper)


def as_circulation(program: Program) -> Circulation | None:
    """The program as a circulation, or None if its rules do not nest."""
    families = None if program.demands.opening.any() else _families(program)
    if families is None:
        return None
    nodes = np.arange(1, len(program.least) + 1)
    parents, goes_up = np.zeros(len(nodes) + 1, np.intp), np.zeros(len(nodes), np.bool_)
    tails, heads = (_link(program, family, parents) for family in families)
    for layer in families[1]:
        goes_up[layer.cells] = True
    cell_tails = np.where(goes_up, nodes, parents[1:])
    cell_heads = np.where(goes_up, parents[1:], nodes)
    return Circulation(
        np.concatenate([tails, cell_tails[program.step_cells], cell_tails]),
        np.concatenate([heads, cell_heads[program.step_cells], cell_heads]),
        np.append(program.marks(program.demands.fixed), program.least),
        np.append(np.ones(program.variable_count, np.int64), program.most),
        len(nodes) + 1,
    )


def _families(program: Program) -> tuple[list[Layer], list[Layer]] | None:
    """Two sets of layers, in neither of which any two cross."""
    layers = program.layers
    crossing: list[list[int]] = [[] for _ in layers]
    for first, second in combinations(range(len(layers)), 2):
        if _cross(layers[first], layers[second], len(program.least)):
            crossing[first].append(second)
            crossing[second].append(first)
    family_of: dict[int, int] = {}
    # Searches are short if they start from the side that has fewer places.
    for start in [program.demands.scarce_side, *range(len(layers))]:
        waiting = [] if start in family_of else [(start, 0)]
        while waiting:
            layer, family = waiting.pop()
            if layer not in family_of:
                family_of[layer] = family
                waiting += [(other, 1 - family) for other in crossing[layer]]
            elif family_of[layer] != family:
                return None
    down, up = ([layers[at] for at in family_of if family_of[at] == family] for family in (0, 1))
    return down, up


def _cross(first: Layer, second: Layer, cell_count: int) -> bool:
    """Whether two of their cells share an edge, though neither holds the other."""

    def straddles(own: Indices, others: Indices) -> NDArray[np.bool_]:
        """For each edge, whether its own cell has edges in more than one of the other cells."""
        sample = np.empty(cell_count + 1, np.intp)
        sample[own] = others
        is_split = np.zeros(cell_count + 1, np.bool_)
        is_split[own[sample[own] != others]] = True
        is_split[NO_GROUP] = False
        return is_split[own]

    cells = first.cell_of_edge, second.cell_of_edge
    return bool((straddles(*cells) & straddles(*cells[::-1])).any())


def _link(program: Program, family: list[Layer], parents: Indices) -> Indices:
    """Fill in the parents of a family's nodes. Returns the node of each edge's smallest cell."""
    # The root comes after every cell, and stands in where an edge has no cell in a layer.
    by_size = np.append(program.sizes.argsort(kind="stable"), len(program.sizes))
    rank_of_cell = np.empty_like(by_size)
    rank_of_cell[by_size] = np.arange(len(by_size))
    chains = [rank_of_cell[layer.cell_of_edge] for layer in family]
    chains.append(np.full(program.edge_count, len(program.sizes)))
    for inner, outer in combinations(range(len(family)), 2):  # This sorts every edge's chain.
        pair = chains[inner], chains[outer]
        chains[inner], chains[outer] = np.minimum(*pair), np.maximum(*pair)
    node_of_rank = (by_size + 1) % len(by_size)
    nodes: list[Indices] = [node_of_rank[chain] for chain in chains]
    for children, their_parents in pairwise(nodes):
        parents[children] = their_parents
    return nodes[0]


def shortage(circulation: Circulation, is_near_supply: bool = True) -> NDArray[np.bool_]:
    """Nodes into which more must flow than can leave (Hoffman 1960), if no flow fits the bounds.

    The set is the smallest that a maximum flow shows, or else the largest.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    network, _ = circulation.network()
    source, sink = circulation.node_count, circulation.node_count + 1
    givers, takers = np.flatnonzero(network.supplies > 0), np.flatnonzero(network.supplies < 0)
    tails = np.concatenate([network.tails, np.full_like(givers, source), takers])
    heads = np.concatenate([network.heads, givers, np.full_like(takers, sink)])
    room = np.concatenate([network.capacities, network.supplies[givers], -network.supplies[takers]])
    ends = tails.astype(np.int32), heads.astype(np.int32)
    graph = csr_array((room, ends), shape=(sink + 1, sink + 1))
    graph = graph.minimum(2**30 - 1).astype(np.int32)  # Two opposite arcs together fit in int32.
    left = (graph - maximum_flow(graph, source, sink).flow) > 0
    start, view = (source, left) if is_near_supply else (sink, left.T)
    is_reached = np.zeros(sink + 1, np.bool_)
    is_reached[breadth_first_order(view, start, return_predecessors=False)] = True
    return is_reached[:source] if is_near_supply else ~is_reached[:source]
