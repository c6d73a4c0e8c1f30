"""Find the vehicles that are within each rider's reach, without listing the others."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.space import Distances, NearPairs, Places
from matchkit.compiled import kernel

BATCH_PAIRS = 1_000_000
MAX_PAIRS = 30_000_000


class Surroundings(NamedTuple):
    """For each place of a space that numbers them from 0, the places near it, nearest first.

    Attributes:
        first: Those of place p are `first[p]` up to `first[p + 1]` in the other arrays.
        places: The nearby places.
        distances: The distance from each of them.
    """

    first: NDArray[np.int64]
    places: NDArray[np.int32]
    distances: Distances


def search_by_matrix(
    distances: Callable[[Places, Places, Distances], Distances],
    riders: Places,
    reach: Distances,
    vehicles: Places,
    remaining: Distances,
) -> NearPairs:
    """Measure every pair, a few rows at a time."""
    rows_at_once, pairs = max(1, BATCH_PAIRS // len(vehicles)), 0
    batches = []
    for first in range(0, len(riders), rows_at_once):
        rows = slice(first, first + rows_at_once)
        batches.append(_within(distances(riders[rows], vehicles, remaining), reach[rows]))
        pairs += len(batches[-1][1])
        check_pair_count(pairs, riders, vehicles)
    return NearPairs(*map(np.concatenate, zip(*batches, strict=True)))


def search_surroundings(
    surroundings: Surroundings,
    riders: Places,
    reach: Distances,
    vehicles: Places,
    remaining: Distances,
) -> NearPairs:
    """Visit only the places around each rider."""
    room = min(len(riders) * len(vehicles), MAX_PAIRS + len(vehicles))
    counts, cols, distances = _visit(surroundings, riders, reach, vehicles, remaining, room)
    check_pair_count(len(cols), riders, vehicles)
    return NearPairs(counts, *_in_order(counts, cols, distances, len(vehicles)))


def check_pair_count(pairs: int, riders: Places, vehicles: Places) -> None:
    if pairs > MAX_PAIRS:
        raise InputError(
            f"{len(riders):,} waiting riders and {len(vehicles):,} vehicles make over "
            f"{MAX_PAIRS:,} pairs in one round, the limit; use a shorter step or maximum wait"
        )


@kernel
def _within(
    matrix: Distances, reach: Distances
) -> tuple[NDArray[np.int64], NDArray[np.int32], Distances]:
    counts = np.empty(len(matrix), np.int64)
    cols, distances = np.empty(matrix.size, np.int32), np.empty(matrix.size, np.int32)
    pairs = 0
    for row in range(len(matrix)):
        before = pairs
        for col in range(matrix.shape[1]):
            cols[pairs], distances[pairs] = col, matrix[row, col]
            pairs += matrix[row, col] <= reach[row]
        counts[row] = pairs - before
    return counts, cols[:pairs], distances[:pairs]


@kernel
def _visit(
    surroundings: Surroundings,
    riders: Places,
    reach: Distances,
    vehicles: Places,
    remaining: Distances,
    room: int,
) -> tuple[NDArray[np.int64], NDArray[np.int32], Distances]:
    """The fields of `NearPairs`, with each rider's vehicles in any order. Stops past the limit."""
    first_at, next_after = np.empty(len(surroundings.first), np.int32), np.empty_like(remaining)
    first_at[:] = -1
    for col in range(len(vehicles)):
        next_after[col], first_at[vehicles[col]] = first_at[vehicles[col]], col
    counts = np.zeros(len(riders), np.int64)
    cols, distances = np.empty(room, np.int32), np.empty(room, np.int32)
    pairs = 0
    for row in range(len(riders)):
        before = pairs
        for entry in range(surroundings.first[riders[row]], surroundings.first[riders[row] + 1]):
            distance = surroundings.distances[entry]
            if distance > reach[row] or before > MAX_PAIRS:
                break
            col = first_at[surroundings.places[entry]]
            while col >= 0:
                cols[pairs], distances[pairs] = col, distance + remaining[col]
                pairs += distance + remaining[col] <= reach[row]
                col = next_after[col]
        counts[row] = pairs - before
    return counts, cols[:pairs], distances[:pairs]


@kernel
def _in_order(
    counts: NDArray[np.int64], cols: NDArray[np.int32], distances: Distances, vehicles: int
) -> tuple[NDArray[np.int32], Distances]:
    """Sort each rider's pairs by vehicle: a counting sort by vehicle, and then one by rider."""
    col_ends, row_ends = np.zeros(vehicles + 1, np.int64), np.empty_like(counts)
    for col in cols:
        col_ends[col + 1] += 1
    for col in range(vehicles):
        col_ends[col + 1] += col_ends[col]
    by_col = np.empty((len(cols), 3), np.int32)
    pair = 0
    for row in range(len(counts)):
        row_ends[row] = pair
        for _ in range(counts[row]):
            slot = col_ends[cols[pair]]
            by_col[slot, 0], by_col[slot, 1], by_col[slot, 2] = row, cols[pair], distances[pair]
            col_ends[cols[pair]], pair = slot + 1, pair + 1
    sorted_cols, sorted_distances = np.empty_like(cols), np.empty_like(distances)
    for pair in range(len(cols)):
        slot = row_ends[by_col[pair, 0]]
        sorted_cols[slot], sorted_distances[slot] = by_col[pair, 1], by_col[pair, 2]
        row_ends[by_col[pair, 0]] = slot + 1
    return sorted_cols, sorted_distances
