"""Shortest paths with negative weights, in exact integers."""

from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.problem import Costs, Indices
from matchkit.problem.exact import magnitude

INT64_DEPTH = 2**60
"""Distances within this, plus weights within twice this, cannot overflow."""


class Paths(NamedTuple):
    """Each node's distance and the arc into it (-1 for none), or else a negative cycle's arcs."""

    distances: Costs
    parents: Indices
    cycle: Indices | None


def _fits_int64(deepest_weight: Any, node_count: int) -> bool:
    """Whether `shortest_paths` stays within int64 if no weight or start is deeper than this."""
    return bool(deepest_weight < INT64_DEPTH // (2 * node_count + 9))


def shortest_paths(tails: Indices, heads: Indices, weights: Costs, start: Costs) -> Paths:
    """Bellman-Ford from every node at once, each at its distance in `start`."""
    if _fits_int64(max(magnitude(weights[weights < 0]), magnitude(start)), len(start)):
        weights = np.minimum(weights, 2 * INT64_DEPTH).astype(np.int64)
    else:
        weights = weights.astype(object)
    distances = start.astype(weights.dtype)
    parents = np.full(len(start), -1)
    by_tail = tails.argsort(kind="stable")
    firsts = tails[by_tail].searchsorted(np.arange(len(start) + 1))
    arcs = by_tail
    for sweep in count(1):
        offers = distances[tails[arcs]] + weights[arcs]
        shorter = offers < distances[heads[arcs]]
        arcs, offers = arcs[shorter], offers[shorter]
        if not len(arcs):
            break
        reached = heads[arcs]
        np.minimum.at(distances, reached, offers)
        won = offers == distances[reached]
        parents[reached[won]] = arcs[won]
        # A cycle of parents is negative, and one shows within as many sweeps as there are nodes.
        if sweep >= 4 and sweep.bit_count() == 1 and len(cycle := _cycle(parents, tails)):
            return Paths(distances, parents, cycle)
        nodes = reached[parents[reached] == arcs]
        arcs = by_tail[ranges(firsts[nodes], firsts[nodes + 1] - firsts[nodes])]
    return Paths(distances, parents, None)


def lengths_along(
    parents: Indices, tails: Indices, weights: NDArray[np.float64], start: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The lengths of the paths that `parents` describes, under other weights."""
    # One more node is the root of all, at distance zero.
    lengths = np.append(start, 0.0)
    inner = np.flatnonzero(parents >= 0)
    lengths[inner] = weights[parents[inner]]
    ancestors = _parent_nodes(parents, tails)
    for _ in range(len(parents).bit_length()):
        lengths, ancestors = lengths + lengths[ancestors], ancestors[ancestors]
    return lengths[:-1]


def ranges(firsts: Indices, counts: Indices) -> Indices:
    """The ranges of `counts[i]` numbers from `firsts[i]`, one after another."""
    offsets = np.repeat(firsts - counts.cumsum() + counts, counts)
    return offsets + np.arange(len(offsets))


def _parent_nodes(parents: Indices, tails: Indices) -> Indices:
    """Each node's parent. A node with none gets one more node, which is its own parent."""
    nodes = np.full(len(parents) + 1, len(parents))
    inner = np.flatnonzero(parents >= 0)
    nodes[inner] = tails[parents[inner]]
    return nodes


def _cycle(parents: Indices, tails: Indices) -> Indices:
    """The arcs of one cycle of parents; none if there is no cycle."""
    ancestors = _parent_nodes(parents, tails)
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
    first = ancestors.min()
    if first == len(parents):
        return parents[:0]
    arcs = [parents[first]]
    while tails[arcs[-1]] != first:
        arcs.append(parents[tails[arcs[-1]]])
    return np.array(arcs)
