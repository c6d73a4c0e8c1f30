"""Shortest paths with negative weights, in exact integers."""

from typing import NamedTuple

import numpy as np

from matchkit.problem import Costs, Indices
from matchkit.problem.exact import magnitude

INT64_DEPTH = 2**60
"""Distances within this, plus weights within twice this, cannot overflow."""
# Work is counted in arcs scanned. The tree of parents is examined once the sweeps have cost about
# as much as examining it does.
_WORK_OF_A_SWEEP = 1000
_WORK_A_NODE = 20


class Paths(NamedTuple):
    """Each node's distance and the arc into it (-1 for none), or else a negative cycle's arcs."""

    distances: Costs
    parents: Indices
    cycle: Indices | None


def shortest_paths(tails: Indices, heads: Indices, weights: Costs, start: Costs) -> Paths:
    """Bellman-Ford from every node at once, each at its distance in `start`."""
    deepest_path = magnitude(start) + magnitude(weights[weights < 0]) * (2 * len(start) + 2)
    if deepest_path < INT64_DEPTH:
        weights = np.minimum(weights, 2 * INT64_DEPTH).astype(np.int64)
    else:
        weights = weights.astype(object)
    distances = start.astype(weights.dtype)
    parents = np.full(len(start), -1)
    by_tail = tails.argsort(kind="stable")
    firsts = tails[by_tail].searchsorted(np.arange(len(start) + 1))
    arcs, work = by_tail, 0
    while True:
        work += len(arcs) + _WORK_OF_A_SWEEP
        offers = distances[tails[arcs]] + weights[arcs]
        shorter = offers < distances[heads[arcs]]
        arcs, offers = arcs[shorter], offers[shorter]
        if not len(arcs):
            return Paths(distances, parents, None)
        reached = heads[arcs]
        np.minimum.at(distances, reached, offers)
        won = offers == distances[reached]
        parents[reached[won]] = arcs[won]
        nodes = reached[parents[reached] == arcs]
        if work > _WORK_A_NODE * len(start):
            # A cycle of parents is negative, and one shows after at most a sweep for each node.
            if len(cycle := _cycle(parents, tails)):
                return Paths(distances, parents, cycle)
            # Passing every gain down the tree at once saves a sweep for each step of a long path.
            lengths = lengths_along(parents, tails, weights, distances)
            nodes = np.union1d(nodes, np.flatnonzero(lengths < distances))
            distances, work = lengths, 0
        arcs = by_tail[ranges(firsts[nodes], firsts[nodes + 1] - firsts[nodes])]


def lengths_along(parents: Indices, tails: Indices, weights: Costs, start: Costs) -> Costs:
    """The lengths of the paths that `parents` describes, from their first nodes' `start`."""
    # One more node is the root of all, at distance zero.
    lengths = np.append(start, np.zeros(1, start.dtype))
    inner = np.flatnonzero(parents >= 0)
    lengths[inner] = weights[parents[inner]]
    ancestors = _parent_nodes(parents, tails)
    for _ in range(len(parents).bit_length()):
        lengths, ancestors = lengths + lengths[ancestors], ancestors[ancestors]
    return lengths[:-1]


def ranges(firsts: Indices, counts: Indices) -> Indices:
    """The ranges of `counts[i]` numbers from `firsts[i]`, one after another."""
    offsets = np.repeat(firsts - counts.cumsum() + counts, counts)
    return np.asarray(offsets + np.arange(len(offsets)))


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
