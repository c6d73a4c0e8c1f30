"""Order a network's vertices by nested dissection (George, 1973), from the map alone.

A few vertices, the separator, cut the network in two. They come first, and each part that is left
is cut in the same way. That makes a tree in which every edge joins a vertex to an ancestor, so any
route between two vertices passes through one of their common ancestors.

All the parts of one level are cut together, which lets NumPy and SciPy do the work.
"""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from carsim.errors import InputError
from carsim.model.indices import Indices
from carsim.model.space import Mask
from carsim.space.roads.periods import Floats

LANDMARKS = 4
LEAST_SIDE_SHARE = 0.15
"""Each side of a cut has this share of its part, which bounds the number of levels."""
MAX_UNCUT_VERTICES = 4
MAX_STREET_DEGREE = 64
"""A vertex with more neighbours, such as the centre of a zone, would spoil every cut near it."""
MAX_DEPTH = 4_000
"""A lattice of the largest size that we read is half as deep."""


class Tree(NamedTuple):
    """The tree of separators, in which each separator is a chain.

    Attributes:
        positions: Each vertex's position in a depth-first walk.
        depths: The number of ancestors of the vertex at each position.
    """

    positions: Indices
    depths: Indices


class _Parts(NamedTuple):
    """Consecutive runs of vertices, by their first vertex and their size."""

    firsts: Indices
    sizes: Indices

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each part's value, for each of its vertices."""
        return values.repeat(self.sizes)

    def least(self, values: Floats) -> tuple[Floats, Indices]:
        """Each part's least value, and the first vertex that has it."""
        least = np.minimum.reduceat(values, self.firsts)
        holders = np.flatnonzero(values == self.spread(least))
        return least, holders[holders.searchsorted(self.firsts)]


def dissect(links: csr_array) -> Tree:
    """The tree of a network, given the symmetric matrix of its edges' lengths.

    Raises:
        InputError: The network has no small separators.
    """
    count = links.shape[0]
    tree = Tree(np.empty(count, np.int64), np.empty(count, np.int64))
    # The vertices not yet placed stand in the order of the free positions, so that each part has a
    # run of positions to itself. Its separator takes the first of them.
    vertices, free, ancestors = np.arange(count), np.arange(count), np.zeros(count, np.int64)
    while len(vertices):
        order, parts = _connected_parts(links)
        links, vertices, ancestors = links[order][:, order], vertices[order], ancestors[order]
        chosen = _separators(links, parts)
        chain_lengths = parts.spread(np.add.reduceat(chosen, parts.firsts, dtype=np.int64))
        in_part = np.arange(len(vertices)) - parts.spread(parts.firsts)
        taken = in_part < chain_lengths
        tree.positions[vertices[chosen]] = free[taken]
        tree.depths[free[taken]] = (ancestors + in_part)[taken]
        ancestors += chain_lengths
        if ancestors.max() > MAX_DEPTH:
            raise InputError(
                "the network is too large or too densely linked to route on; cut out a part of it"
            )
        rest = np.flatnonzero(~chosen)
        links, vertices, ancestors = links[rest][:, rest], vertices[rest], ancestors[rest]
        free = free[~taken]
    return tree


def _connected_parts(links: csr_array) -> tuple[Indices, _Parts]:
    """An order that brings each connected part together, behind its first vertex."""
    labels = connected_components(links, connection="strong")[1]
    first_of_part = np.unique(labels, return_index=True)[1]
    sizes = np.bincount(labels)[first_of_part.argsort()]
    return first_of_part[labels].argsort(kind="stable"), _Parts(sizes.cumsum() - sizes, sizes)


def _separators(links: csr_array, parts: _Parts) -> Mask:
    """Cut each part across the best of several directions.

    The distance from a far vertex serves as a coordinate, and so does the difference between two
    such distances. Unlike x and y, they follow the streets round rivers and hills.
    """
    crowded: Mask = np.diff(links.indptr) > MAX_STREET_DEGREE
    if crowded.any():
        return crowded
    chosen: Mask = parts.spread(parts.sizes) <= MAX_UNCUT_VERTICES
    best = np.where(parts.sizes <= MAX_UNCUT_VERTICES, 0.0, np.inf)
    distances = [*_landmark_distances(links, parts), np.zeros(len(chosen))]
    for one, other in combinations(distances, 2):
        scores, separators = _best_cuts(links, parts, one - other)
        chosen = np.where(parts.spread(scores < best), separators, chosen)
        best = np.minimum(best, scores)
    return chosen


def _landmark_distances(links: csr_array, parts: _Parts) -> list[Floats]:
    """Each part's landmarks are chosen in turn, as far as possible from the earlier ones."""
    distances: list[Floats] = []
    nearest = dijkstra(links, indices=parts.firsts, min_only=True)
    for _ in range(LANDMARKS):
        distances.append(dijkstra(links, indices=parts.least(-nearest)[1], min_only=True))
        nearest = np.min(distances, axis=0)
    return distances


def _best_cuts(links: csr_array, parts: _Parts, coordinates: Floats) -> tuple[Floats, Mask]:
    """Try a cut after each vertex along the coordinate. Returns the best scores and separators.

    A cut's separator is the vertices before it that have a neighbour after it. A good one is small
    and leaves two large sides.
    """
    count, sizes = len(coordinates), parts.spread(parts.sizes)
    starts, rank = parts.spread(parts.firsts), np.arange(count)
    order = (starts * (np.ptp(coordinates) + 1) + coordinates).argsort(kind="stable")
    rank_of = np.empty(count, np.int64)
    rank_of[order] = rank
    last_neighbour = rank.copy()
    np.maximum.at(last_neighbour, rank_of.repeat(np.diff(links.indptr)), rank_of[links.indices])
    separator = rank + 1 - np.bincount(last_neighbour, minlength=count).cumsum()
    before = rank + 1 - starts
    after = sizes - before
    scores = separator / ((before - separator + 0.5) * (after + 0.5))
    scores[np.minimum(before, after) < LEAST_SIDE_SHARE * sizes] = np.inf
    best, cuts = parts.least(scores)
    cuts = parts.spread(cuts)
    return best, ((rank <= cuts) & (last_neighbour > cuts))[rank_of]
