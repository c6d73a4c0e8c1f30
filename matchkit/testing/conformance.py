"""Hold a backend to every objective, on the kinds of input that break solvers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from random import Random
from typing import Any

import numpy as np

import matchkit as mk
from matchkit.backends import choose_backend
from matchkit.testing.checks import CHECKS, expect
from matchkit.testing.exhaustive import Matrix

# Each draws one cost. The first three are ordinary: a backend may not refuse them.
COSTS: dict[str, Callable[[Random], float]] = {
    "ties": lambda random: random.randint(0, 2),
    "integers": lambda random: random.randint(-50, 50),
    "tenths": lambda random: random.randint(-5, 30) / 10,
    "beyond 2**53": lambda random: 2**53 + random.randint(0, 5),
    "beyond 2**64": lambda random: random.choice([0, 10**30, -(10**30)]) + random.randint(0, 5),
    "fillers": lambda random: random.choice([0.0, 0.0, 1e18]) + random.random(),
    "wide range": lambda random: random.choice([1, 1, -1]) * 10 ** random.uniform(-30, 30),
}
_ORDINARY = list(COSTS)[:3]


def check_backend(backend: str | mk.Backend, *, examples: int = 70, seed: int = 0) -> None:
    """Check every objective on a backend: on tiny problems against exhaustive search, and on
    larger ones with `verify`. It may raise `PrecisionError` on extreme costs, but not on others.

    Args:
        backend: A registered name, or a backend object.
        examples: How many tiny problems.
        seed: Decides the problems.

    Raises:
        AssertionError: An answer is wrong. The message gives the objective and the costs.
    """
    choose_backend(backend, (0, 0))  # An unknown name is the caller's mistake, not a failed check.
    random = Random(seed)
    for example in range(examples):
        kind = list(COSTS)[example % len(COSTS)]
        matrix = random_matrix(COSTS[kind], random)
        for check in CHECKS:
            with _reporting(f"{check.__name__} on {matrix}", may_refuse=kind not in _ORDINARY):
                check(matrix, matrix, backend, random)
    for name, costs in _larger_problems(np.random.default_rng(seed)):
        for objective in (mk.min_cost, mk.bottleneck):
            with _reporting(f"{objective.__name__} on {name} (seed {seed})", may_refuse=False):
                certificate = mk.verify(costs, objective(costs, backend=backend))
                expect(certificate, certificate.reason)


def random_matrix(draw_cost: Callable[[Random], float], random: Random) -> Matrix:
    row_count, col_count = random.choices([1, 2, 3, 3, 4, 4], k=2)
    allowed = random.choice([1, 1, 0.7, 0.4])
    return [
        [draw_cost(random) if random.random() < allowed else None for _ in range(col_count)]
        for _ in range(row_count)
    ]


def _larger_problems(rng: np.random.Generator) -> Iterator[tuple[str, Any]]:
    from scipy import sparse

    for shape in (0, 0), (0, 3), (3, 0):
        yield f"an empty matrix of shape {shape}", np.zeros(shape)
    yield "a matrix with every pair forbidden", np.full((2, 3), np.inf)
    yield "a 30 × 40 matrix of float32", rng.random((30, 40), np.float32)
    yield "a 40 × 30 matrix of int32 near 2**31", rng.integers(2**30, 2**31, (40, 30), np.int32)
    yield "a sparse 80 × 80 array", sparse.csr_array(rng.random((80, 80)).clip(0.97) - 0.97)
    chain = sparse.eye_array(300, dtype=np.int64) * 2 + sparse.eye_array(300, k=1, dtype=np.int64)
    yield "a chain of 300 rows", chain
    rows, cols = rng.integers(0, 5, (2, 25, 2))
    yield "points on a grid", mk.Points(rows, cols, "manhattan")


@contextmanager
def _reporting(subject: str, may_refuse: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not (may_refuse and isinstance(error, mk.PrecisionError)):
            cause = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            raise AssertionError(f"{subject}: {cause}{error}") from error
