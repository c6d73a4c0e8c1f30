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
from matchkit.compare.everyday import EVERYDAY, Usage
from matchkit.compare.graphs import GRAPHS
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


_MATRICES: dict[str, Family] = {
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
}
_USAGES = {
    **EVERYDAY,
    **{name: Usage(make) for name, make in _MATRICES.items()},
    "sparse": Usage(_sparse, growth=1),
    # A stack of n problems.
    "tiny": Usage(lambda n, rng: rng.random((n, 10, 10)), function="min_cost_batch", growth=1),
    "points": Usage(_points("euclidean"), growth=1),
    "points-wide": Usage(_points("euclidean", 5), growth=1),
    **GRAPHS,
}
FAMILIES: dict[str, Family] = {name: usage.make for name, usage in _USAGES.items()}


@dataclass(frozen=True)
class Case:
    """One problem to time: a family's, made where it is needed, or the user's own."""

    family: str
    size: int
    seed: int = 0
    given: Any = None
    given_options: dict[str, Any] | None = None

    def costs(self) -> Any:
        """A matrix, a CSR array, `Points`, or a stack or list of matrices."""
        if self.given is not None:
            return self.given
        rng = np.random.default_rng([self.seed, self.size, zlib.crc32(self.family.encode())])
        return FAMILIES[self.family](self.size, rng)

    @property
    def usage(self) -> Usage:
        return _USAGES.get(self.family, _USAGES["uniform"])

    def options(self, shape: tuple[int, int]) -> dict[str, Any]:
        """The options of `min_cost` for a problem of this shape."""
        return self.given_options or self.usage.options(shape)

    def suits(self, objective: str) -> bool:
        """Of the everyday calls, only the plain stream is also a bottleneck problem."""
        if self.given is None and (self.family in GRAPHS) != (objective == "pair-up"):
            return False
        return objective == "min-cost" or self.family == "stream" or self.family not in EVERYDAY

    def refuse_huge(self) -> None:
        largest = 20_000 if self.usage.growth == 2 else 2_000_000
        if self.size > largest:
            raise InputError(f"family {self.family} goes up to size {largest:,}, not {self.size:,}")
