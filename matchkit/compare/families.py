"""Seeded families of problems. In each, `size` is the number of rows unless it says otherwise."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.errors import InputError

Family = Callable[[int, Generator], Any]


def _distances(metric: Any, widening: int = 1) -> Family:
    return lambda n, rng: cdist(rng.random((n, 2)), rng.random((widening * n, 2)), metric)


def _points(metric: Any, widening: int = 1) -> Family:
    return lambda n, rng: mk.Points(rng.random((n, 2)), rng.random((widening * n, 2)), metric)


def _machol_wien(n: int, _: Generator) -> Any:
    return np.outer(np.arange(1, n + 1), np.arange(1, n + 1))


def _dispatch(n: int, rng: Generator) -> Any:
    """Blocks to drive from five vehicles a request, in a 40 × 40 city that is busiest downtown."""
    requests = rng.normal(19.5, 9, (n, 2)).round().clip(0, 39)
    vehicles = rng.integers(0, 40, (5 * n, 2))
    return cdist(requests, vehicles, "cityblock").astype(np.int32)


def _sparse(n: int, rng: Generator) -> Any:
    """Up to ten edges a row, costing 1 to 100. The first of each belongs to a full matching."""
    cols = np.column_stack([rng.permutation(n), rng.integers(0, n, (n, 9))]).astype(np.int32)
    starts = np.arange(0, cols.size + 1, 10, dtype=np.int32)
    edges = sparse.csr_array((np.ones(cols.size, np.int32), cols.ravel(), starts), shape=(n, n))
    edges.sum_duplicates()
    edges.data = rng.integers(1, 101, edges.nnz, dtype=np.int32)
    return edges


FAMILIES: dict[str, Family] = {
    "uniform": lambda n, rng: rng.random((n, n)),
    "integers": lambda n, rng: rng.integers(0, 1000, (n, n)),
    "euclidean": _distances("euclidean"),
    "sqeuclidean": _distances("sqeuclidean"),
    # n/2 × 2n: as many cells as the square families have.
    "rectangular": lambda n, rng: _distances("euclidean", 4)(max(n // 2, 1), rng),
    "machol-wien": _machol_wien,
    # n/2 × 5n/2, for the same reason.
    "dispatch": lambda n, rng: _dispatch(max(n // 2, 1), rng),
    "zero-one": lambda n, rng: rng.integers(0, 2, (n, n), dtype=np.int32),
    "wide-range": lambda n, rng: 10.0 ** rng.uniform(-6, 6, (n, n)),
    "float32": lambda n, rng: rng.random((n, n), dtype=np.float32),
    "sparse": _sparse,
    # A stack of n problems.
    "tiny": lambda n, rng: rng.random((n, 10, 10)),
    "points": _points("euclidean"),
    "points-wide": _points("euclidean", 5),
}


@dataclass(frozen=True)
class Case:
    """One problem to time: a family's, made where it is needed, or the user's own."""

    family: str
    size: int
    seed: int = 0
    given: Any = None

    def costs(self) -> Any:
        """A matrix, a CSR array, `Points`, or a 3-D stack of matrices."""
        if self.given is not None:
            return self.given
        rng = np.random.default_rng([self.seed, self.size, zlib.crc32(self.family.encode())])
        return FAMILIES[self.family](self.size, rng)

    @property
    def growth(self) -> int:
        """The power of the size with which the input grows."""
        return 1 if self.family in ("sparse", "tiny", "points", "points-wide") else 2

    def refuse_huge(self) -> None:
        largest = 20_000 if self.growth == 2 else 2_000_000
        if self.size > largest:
            raise InputError(f"family {self.family} goes up to size {largest:,}, not {self.size:,}")
