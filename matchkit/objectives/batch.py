"""Many min-cost problems in one call."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from numbers import Integral
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from matchkit.backends import choose_backend
from matchkit.backends.choice import array_solver
from matchkit.backends.protocol import SolvesBatches, declares
from matchkit.errors import InputError, MatchkitError
from matchkit.matching import Matching
from matchkit.objectives.arrays import array_options, array_origin
from matchkit.objectives.min_cost import min_cost

Shape: TypeAlias = tuple[int, int]

_ARRAY_OPTIONS = {"maximize", "limit", "unmatched_cost", "require_full", "backend"}
# Each thread gets a millisecond or two of work at a time. Less would not repay the cost of starting
# it.
_CELLS_PER_TASK = 200_000
_CELLS_PER_PROBLEM = 100  # Making a result takes as long as solving so many cells.


def min_cost_batch(
    problems: Iterable[Any], *, workers: int | None = None, **options: Any
) -> list[Matching]:
    """Solve many problems with `min_cost`, on threads.

    Small matrices of one type are solved in one compiled loop, with the same results as
    single calls.

    Args:
        problems: A 3-D array, or a list of anything that `min_cost` takes.
        workers: The number of threads; by default, one for each core.
        **options: Options of `min_cost`, for all the problems.

    Returns:
        A list with a [`Matching`][matchkit.Matching] for each problem, in their order.

    Raises:
        InputError: A problem or an option cannot be used. The message says which problem.

    Examples:
        >>> [matching.total for matching in min_cost_batch([[[1, 2], [3, 5]], [[7]]])]
        [5, 7]
    """
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a whole number from 1 up, not {workers!r}")
    if isinstance(problems, np.ndarray) and problems.ndim != 3 and problems.dtype.kind != "O":
        raise InputError(f"a batch array must have three dimensions, not shape {problems.shape}")
    if not isinstance(problems, Iterable):
        raise InputError(f"a batch must be a 3-D array or a list, not a {type(problems).__name__}")
    batch: Any = problems if isinstance(problems, np.ndarray) else list(problems)
    if options.get("backend", "auto") != "auto":
        # Check the name here, so that its error does not blame the first problem.
        choose_backend(options["backend"], (0, 0))

    def solve_one(index: int) -> Matching:
        try:
            return min_cost(batch[index], **options)
        except MatchkitError as error:
            error.args = (f"problem {index}: {error}",)
            raise

    shapes = _shapes_of_arrays(batch)
    if shapes and (solve_part := _compiled_solver(batch, shapes, options, solve_one)):
        size = _CELLS_PER_TASK // (max(map(math.prod, shapes)) + _CELLS_PER_PROBLEM) + 1
        if size >= len(batch):
            return solve_part(range(len(batch)))
        parts = [range(len(batch))[first : first + size] for first in range(0, len(batch), size)]
        return list(chain.from_iterable(_on_threads(solve_part, parts, workers)))
    return _on_threads(solve_one, range(len(batch)), workers)


def _on_threads(task: Callable[[Any], Any], items: Sequence[Any], workers: int | None) -> list[Any]:
    workers = workers or os.cpu_count() or 1
    if workers == 1 or len(items) < 2:
        return [task(item) for item in items]
    # Handing over every item alone would cost more than solving a small problem.
    size = min(len(items) // (8 * workers) + 1, 16)
    chunks = (items[start : start + size] for start in range(0, len(items), size))
    with ThreadPoolExecutor(workers) as pool:
        return list(chain.from_iterable(pool.map(lambda chunk: list(map(task, chunk)), chunks)))


def _compiled_solver(
    batch: Any, shapes: set[Shape], options: dict[str, Any], solve_one: Callable[[int], Matching]
) -> Callable[[range], list[Matching]] | None:
    """A function that solves a range of the problems in one compiled loop.

    Returns None unless all the problems are small and the options are simple.
    """
    backend = options.get("backend", "auto")
    if type(backend) is not str or not options.keys() <= _ARRAY_OPTIONS:
        return None
    maximize, require_full = bool(options.get("maximize")), options.get("require_full")
    limit, unmatched_cost = options.get("limit"), options.get("unmatched_cost")
    if require_full and unmatched_cost is not None:
        # These two conflict, and `min_cost` raises the error that says so.
        return None
    numbers = array_options(maximize, limit, unmatched_cost)
    dtype = batch[0].dtype
    solvers = [array_solver(backend, shape, dtype) for shape in shapes]
    solver = solvers[0]
    if None in solvers or not declares(solver, SolvesBatches) or numbers is None:
        return None
    call = solver.name, solver.array_method, "min_cost", maximize, limit, None, unmatched_cost
    origin_of_shape = {shape: array_origin(shape, *call) for shape in shapes}

    def solve_part(part: range) -> list[Matching]:
        matrices = batch[part.start : part.stop]
        if len(shapes) > 1:
            origins = [origin_of_shape[matrix.shape] for matrix in matrices]
        else:
            origins = [*origin_of_shape.values()] * len(part)
            if type(matrices) is list:
                matrices = np.concatenate(matrices).reshape(len(part), *origins[0].shape)
        solutions: list[Any] = solver.solve_arrays(matrices, *numbers)
        matchings = list(map(Matching, solutions, origins))
        for at, found in enumerate(solutions if require_full or not all(solutions) else ()):
            if found is None or (require_full and len(found[0]) < min(origins[at].shape)):
                matchings[at] = solve_one(part[at])
        return matchings

    return solve_part


def _shapes_of_arrays(batch: Any) -> set[Shape]:
    """The problems' shapes if all are plain arrays of one dtype, and otherwise none."""
    if type(batch) is np.ndarray and batch.ndim == 3:
        return {matrix.shape for matrix in batch[:1]}
    if type(batch) is not list or set(map(type, batch)) != {np.ndarray}:
        return set()
    dtypes, shapes = (set(map(attrgetter(name), batch)) for name in ("dtype", "shape"))
    return shapes if len(dtypes) == 1 else set()
