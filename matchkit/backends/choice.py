"""Which solver gets a problem. Every threshold is here, with its reason.

A choice depends on the problem and on counted work, never on the clock or on what is compiled
already, so one input always gives the same pairs.
"""

import functools
import os
from collections.abc import Callable, Iterator
from enum import Enum, StrEnum, auto
from typing import Any

import numpy as np

from matchkit.backends.foreign import checked
from matchkit.backends.protocol import Backend, Solver, SolvesArrays, declares
from matchkit.backends.registry import available_backends, built_in, solver_factory
from matchkit.errors import check_choice
from matchkit.extras import is_installed
from matchkit.problem import DenseProblem, Indices, PointsProblem, Problem, SparseProblem
from matchkit.problem.base import EXACT_IN_FLOAT, MAX_BUILT_CELLS, NO_LIMIT
from matchkit.problem.task import Task, are_equal


class Method(StrEnum):
    """The native engine's algorithms, as `Matching.method` names them."""

    DENSE = "dense search"
    SPARSE = "sparse search"
    HUNGARIAN = "Hungarian phases"
    SHORTLISTS = "shortlist search"
    AUCTION = "auction"
    SORTING = "sorting"
    MONGE = "Monge order"
    LATTICE = "lattice flow"
    DISTANCE_MATRIX = "distance matrix"
    TRANSPORT = "transport"
    SIMPLEX = "network simplex"
    THRESHOLDS = "threshold search"
    MURTY = "Murty"
    LEXICOGRAPHIC = "lexicographic flow"
    GREEDY = "greedy"


# These thresholds choose the backend. The work on a matrix is at most its cells times its shorter
# side.

# Up to this size the dense search takes a few milliseconds at worst, on any kind of input. It is
# the one kernel that compiles quickly, so "auto" uses no other.
_SMALL_CELLS, _SMALL_WORK = 100_000, 200**3
# A ranking that needs more solves than this is worth compiling the warm-started search.
_SMALL_SOLVES = 40
# Up to this size shortlists are no quicker than the dense search, and a single compiled call is too
# short to delay Ctrl-C.
_ONE_CALL_CELLS, _ONE_CALL_WORK = 300_000, 360**3
INT32_CELLS = 10_000
"""From this size, integers get a kernel of their own. It pays because a vector holds twice as many
int32 values as floats."""
SCIPY_DENSE_CELLS = 100_000
"""Up to here SciPy's dense solver is quicker than setting up its sparse one."""
SCIPY_COPIED_CELLS = 2_000_000
"""Up to this size, SciPy solves capacities sooner by copying rows and columns than as a linear
program."""

_ARRAY_DTYPES = frozenset(map(np.dtype, "?bBhHiIlLqQefd"))


def choose_backend(backend: str | Backend, shape: tuple[int, int], solves: int = 1) -> Solver:
    """A new solver of the backend that the user asked for, for so many solves of this shape."""
    if not isinstance(backend, str):
        return checked(backend)
    if (name := default_backend() if backend == "auto" else backend) != "auto":
        return solver_factory(name)()
    if is_small(shape) and solves <= _SMALL_SOLVES:
        return built_in("native.dense.backend:DenseBackend")()
    return solver_factory("native")()


@functools.cache
def default_backend() -> str:
    """The backend that "auto" stands for in this process.

    The answer is "auto" itself if the native engine is used, since its kernels are then chosen by
    the size of each problem.
    """
    name = os.environ.get("MATCHKIT_BACKEND") or "auto"
    if name != "auto":
        check_choice("MATCHKIT_BACKEND", name, ["auto", *available_backends()])
        return name
    return "auto" if is_installed("numba") else "scipy"


@functools.lru_cache(maxsize=4096)
def array_solver(backend: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> SolvesArrays | None:
    """A solver that checks and solves such an array in one compiled call, or None."""
    if len(shape) != 2 or dtype not in _ARRAY_DTYPES or not takes_one_call(shape):
        return None
    return _array_solver(backend)


@functools.cache
def _array_solver(backend: str) -> SolvesArrays | None:
    solver = choose_backend(backend, (0, 0))
    return solver if declares(solver, SolvesArrays) else None


def is_small(shape: tuple[int, int]) -> bool:
    return _is_within(shape, _SMALL_CELLS, _SMALL_WORK)


def takes_one_call(shape: tuple[int, ...]) -> bool:
    """Whether a matrix of this shape is left to the dense search from start to end."""
    return _is_within(shape, _ONE_CALL_CELLS, _ONE_CALL_WORK)


def suits_one_call(problem: Problem) -> bool:
    return isinstance(problem, DenseProblem) and takes_one_call(problem.shape)


def _is_within(shape: tuple[int, ...], most_cells: int, most_work: int) -> bool:
    cells = shape[0] * shape[1]
    return cells <= most_cells and cells * min(shape) <= most_work


# These thresholds choose a method for `Points`.

LATTICE_SPAN = 1000
"""A search may cross the lattice once for each unit of distance, so long boxes are left out."""
_LATTICE_CELLS_PER_POINT = 8  # Beyond this, searches mostly cross empty cells.
_LINE_STEPS_PER_POINT = 2000  # With more spare columns, most rows just take their nearest.
_TREE_DIMENSIONS = 8  # Beyond this, a tree of boxes prunes too little to beat a matrix product.
# Such a matrix takes 200 MB, which the tree of boxes would not need.
_MATRIX_CELLS_FOR_POINTS = 25_000_000


def suits_lattice(problem: PointsProblem) -> bool:
    """Whether the points are whole-numbered, crowd a small box in the plane, and cost their
    Manhattan distance."""
    plain = problem.sign == 1 and problem.power == 1 and problem.limit == NO_LIMIT
    if not (plain and problem.is_integer and problem.metric == "manhattan"):
        return False
    # The box has no more cells than a square with the same span.
    is_crowded = (problem.highest / 2 + 1) ** 2 <= _LATTICE_CELLS_PER_POINT * sum(problem.shape)
    return problem.dimensions == 2 and problem.highest <= LATTICE_SPAN and is_crowded


def suits_sorting(problem: PointsProblem) -> bool:
    """Whether the points lie on a line, and the cost is convex in their distance."""
    row_count, col_count = problem.shape
    steps = row_count * (col_count - row_count)
    is_quick = steps <= min(_LINE_STEPS_PER_POINT * col_count, 10 * MAX_BUILT_CELLS)
    return problem.dimensions == 1 and problem.sign == 1 and is_quick


def suits_distance_matrix(problem: PointsProblem, is_filled: bool) -> bool:
    """Whether a tree of boxes would prune next to nothing.

    That is so in many dimensions, and where all rows rank the columns alike, as from afar,
    and `is_filled` says that they must go on to take most of them.
    """
    cells = problem.shape[0] * problem.shape[1]
    if problem.dimensions > _TREE_DIMENSIONS:
        return 0 < cells <= MAX_BUILT_CELLS
    is_crowded = 2 * min(problem.shape) > max(problem.shape) and problem.limit == NO_LIMIT
    if not (is_filled and is_crowded and cells <= _MATRIX_CELLS_FOR_POINTS):
        return False
    return problem.dimensions > 1 and not suits_lattice(problem) and _lie_apart(problem)


def _lie_apart(problem: PointsProblem) -> bool:
    """Whether the two centres are further apart than a typical point is from its own."""
    sides = [side[:: len(side) // 256 + 1] for side in (problem.row_points, problem.col_points)]
    gap = sides[0].mean(axis=0) - sides[1].mean(axis=0)
    return bool(gap @ gap > max(side.var(axis=0).sum() for side in sides))


# These thresholds say when one method hands a large problem over to the next.

FIRST_SCANS = 90
"""The dense search earns 1¼ scans for each row that it matches. It may make this many more before
any other method is considered."""
# Up to here a matrix stays near the cache, and the dense search does about as well as shortlists
# on all but the hardest costs. It also compiles in a third of the time.
_PATIENT_CELLS = 1_200_000
_PATIENCE = 1.5e15  # That is 24,000 scans at 500 × 500, which finish all but the hardest costs.
SCANS_A_ROW, FEW_WAITING, LAST_SCANS_A_ROW = 6, 0.2, 30
"""If the first number of scans for each row leaves less than this share of the rows unmatched, the
second number nearly always finishes them."""
# An auction takes some milliseconds at the least, and several readings of the edges.
_SPARSE_WORK, _SPARSE_READINGS = 3_000_000, 3
# Searching so many edges takes a millisecond or two, which is as long as finding out first which
# rows stay unmatched.
_SMALL_EDGES = 100_000
# With random costs, nearly the whole answer lies among this many of each row's cheapest edges.
_CORE_EDGES_A_ROW = 10
_FEW_VALUES, _FEW_ALLOWED, _SAMPLED_CELLS = 12, 0.04, 400
_LEAST_SAMPLE = 60  # A smaller sample would show few distinct values whatever the matrix holds.
HUNGARIAN_READINGS = 16
"""If the Hungarian phases have read the matrix this often, it has more distinct values than the
sample showed, and another method takes over."""
# Shortest paths go on while a stint of work leaves no more than this share of the free rows.
# Auctions are cheap on sparse problems, where no row is long to read.
_STEADY_PACE, _STEADY_SPARSE_PACE = 0.92, 0.4
BIDS_PER_ROW = 8
"""A first phase that needs more bids than this has too small a step."""
PATIENT_BIDS_PER_ROW = 80
"""Any other phase ends after so many bids, and leaves its last rows to the next one."""
FEW_ENVIOUS_ROWS = 5
"""If no more rows than this would rather have another column, shortest paths place them sooner than
further phases of the auction would."""
GENTLE_PHASES = 5
"""After this many phases the auction's step shrinks faster. Later phases only sort out near ties,
which takes as long with any step."""
FINE_INTEGER_STEP = 0.12
"""With a smaller step, rounding the prices to whole numbers would free no fewer rows."""


def first_search_work(problem: Problem) -> int:
    """What the first stint of shortlist searches may spend, beyond reading every row once."""
    return 100 * problem.shape[0] + 50_000


def spare_scans(problem: DenseProblem) -> int:
    """How many scans the dense search may make beyond 1¼ a row, if the costs have many values.

    Shortlists must first read every row, which pays only in a large matrix.
    """
    return int(_PATIENCE / float(problem.matrix.size) ** 2)


def suits_patience(problem: DenseProblem) -> bool:
    """Whether the matrix is small and nearly square.

    The dense search may then finish it from better first prices.
    """
    return problem.matrix.size <= _PATIENT_CELLS and 4 * problem.shape[1] < 5 * problem.shape[0]


def sparse_work(problem: SparseProblem) -> int:
    """How many edges the sparse search may follow before shortlists and auctions take over."""
    return _SPARSE_WORK + _SPARSE_READINGS * len(problem.cols)


def _suits_prohibitive_cost(problem: SparseProblem) -> bool:
    """Whether rows may well stay unmatched, and finding out which takes longer than a solve."""
    if not 0 < len(problem.cols) <= _SMALL_EDGES or max(problem.shape) > _SMALL_EDGES:
        return False
    has_empty_row = np.count_nonzero(problem.starts[1:] == problem.starts[:-1]) > 0
    return bool(has_empty_row) or problem.shape[0] != problem.shape[1]


def core_share(problem: SparseProblem) -> float:
    """The share of the cheapest edges on which to solve first, or 0 to use them all at once."""
    share = _CORE_EDGES_A_ROW * problem.shape[0] / max(len(problem.cols), 1)
    return share if share < 0.5 else 0.0


def has_few_values(problem: DenseProblem) -> bool:
    """Whether a sample of the costs holds so few values that a phase for each is quickest."""
    rows, cols = _sampled_cells(problem)
    sample = problem.matrix[rows, cols][problem.allows(rows, cols)].tolist()
    return len(sample) >= _LEAST_SAMPLE and len(set(sample)) <= _FEW_VALUES


def has_few_allowed(problem: Problem) -> bool:
    """Whether a large matrix forbids so many pairs that it pays to list the allowed ones."""
    if not isinstance(problem, DenseProblem) or suits_one_call(problem):
        return False
    return bool(problem.allows(*_sampled_cells(problem)).mean() < _FEW_ALLOWED)


def _sampled_cells(problem: Problem) -> tuple[Indices, Indices]:
    steps = np.arange(_SAMPLED_CELLS)
    # The strides are primes, so that the sample follows no pattern in the matrix.
    return steps * 7919 % problem.shape[0], steps * 104_729 % problem.shape[1]


def phase_work(problem: Problem) -> int:
    """The work that one phase of an auction may take before the network simplex takes over.

    That is about a fifth of what the simplex needs. Phases take so long where most costs tie.
    Among near points a dear phase is seldom followed by others, so the auction is given longer.
    """
    is_pruned = isinstance(problem, PointsProblem) and problem.sign > 0
    return problem.shape[0] * problem.shape[1] * (3 if is_pruned else 1)


def path_work(problem: Problem) -> int:
    """The work that shortlist searches may take at a stretch: about twice the simplex's."""
    return 10 * phase_work(problem) + first_search_work(problem)


def steady_pace(problem: Problem) -> float:
    return _STEADY_SPARSE_PACE if isinstance(problem, SparseProblem) else _STEADY_PACE


# These thresholds choose a route to the least total.

_SIMPLEX_SPARSE_SIDE = 5000  # Beyond this, cost scaling fills the last places sooner.
# Beyond this size, an auction on a few copies of each point is quicker than the network simplex.
_SIMPLEX_SIDE, _FEW_COPIES = 10_000, 3
_FEW_COLUMNS = 128  # Scanning this many columns takes no longer than following a few edges.


class Route(Enum):
    """The native engine's ways to a least total, other than matching one side whole."""

    MANHATTAN_EXCESS = auto()
    ONE_CALL = auto()
    SEARCH_WITH_PRICES = auto()
    TRANSPORT = auto()
    SIMPLEX = auto()


def routes_for(task: Task) -> Iterator[Route]:
    """The routes that suit the task, the quickest first.

    A later one is taken only if rounding harmed the answer of the one before. After the last, or
    with none, an exact way is taken: the options become a flow network or are restated, and a
    plain problem is solved with one side matched whole.
    """
    return (route for route, suits in _ROUTES.items() if suits(task))


def _is_plain(task: Task) -> bool:
    return task.is_one_to_one and task.prices is None


def _suits_manhattan_excess(task: Task) -> bool:
    """Whether the costs are Manhattan distances between two distant clouds of points.

    Most matchings of such points tie but for rounding, which slows the usual searches down.
    """
    problem = task.problem
    if not (isinstance(problem, PointsProblem) and _is_plain(task)):
        return False
    is_plain = problem.metric == "manhattan" and problem.sign == problem.power == 1
    stays_exact = not problem.is_integer or 3 * problem.highest < EXACT_IN_FLOAT
    has_few_axes = problem.dimensions <= _TREE_DIMENSIONS
    return is_plain and stays_exact and has_few_axes and suits_distance_matrix(problem, True)


def _suits_one_call(task: Task) -> bool:
    return task.is_one_to_one and suits_one_call(task.problem)


def _suits_search_with_prices(task: Task) -> bool:
    problem, prices = task.problem, task.prices
    if not task.is_one_to_one or suits_one_call(problem):
        return False
    if prices is None:
        return isinstance(problem, SparseProblem) and _suits_prohibitive_cost(problem)
    # The dense search takes one unmatched cost for all rows. Shifting each row's costs to make up
    # for that would round them if they are floats.
    is_float_matrix = isinstance(problem, DenseProblem) and not problem.is_integer
    return not is_float_matrix or bool(prices.finite.all()) or are_equal(prices)


def _suits_transport(task: Task) -> bool:
    """Whether one side has few members, and each member of the other takes one partner.

    The transport search visits every full column, so it is quick only if there are few.
    """
    if task.capacities is None or task.balanced is not None or (task.loads and task.prices):
        return False
    row_count, col_count = task.problem.shape
    short = 0 if row_count < col_count and task.prices is None else 1
    return task.problem.shape[short] <= _FEW_COLUMNS and task.capacities[1 - short].max() == 1


def suits_even_bounds(task: Task) -> bool:
    """Whether few pairs are likely to be forbidden, so that the loads can be level."""
    problem = task.problem
    return isinstance(problem, DenseProblem | PointsProblem) and problem.limit == NO_LIMIT


def suits_simplex(task: Task) -> bool:
    """Whether the problem is small enough for the network simplex.

    Each pivot updates a share of the shorter side, so other methods are quicker on large problems.
    """
    if isinstance(task.problem, SparseProblem):
        return min(task.problem.shape) <= _SIMPLEX_SPARSE_SIDE
    return min(task.problem.shape) <= _SIMPLEX_SIDE or task.is_one_to_one or not suits_copies(task)


def suits_copies(task: Task) -> bool:
    """Whether a plain problem of about the same size can stand for the task."""
    if task.is_one_to_one:
        return True
    if task.loads or task.prices or not isinstance(task.problem, PointsProblem):
        return False
    is_one_sided = min(side.max() for side in task.maximums) == 1
    return is_one_sided and all(side.mean() <= _FEW_COPIES for side in task.maximums)


_ROUTES: dict[Route, Callable[[Task], bool]] = {
    Route.MANHATTAN_EXCESS: _suits_manhattan_excess,
    Route.ONE_CALL: _suits_one_call,
    Route.SEARCH_WITH_PRICES: _suits_search_with_prices,
    Route.TRANSPORT: _suits_transport,
    Route.SIMPLEX: lambda task: not _is_plain(task) and suits_simplex(task),
}


def supplies_from_columns(row_capacities: Indices, col_capacities: Indices) -> bool:
    """Whether the network simplex should turn the problem.

    It reads the supplying side one by one, and is quickest if that is the longer side, with few
    partners each. But every unit of supply that finds no place is work in vain.
    """
    row_total, col_total = row_capacities.sum(), col_capacities.sum()
    if max(row_total, col_total) > 2 * min(row_total, col_total):
        return bool(col_total < row_total)
    return len(col_capacities) > len(row_capacities)


# This threshold chooses a method for the lexicographic order.


def ranks_are_crowded(ranks: SparseProblem) -> bool:
    """Whether many pairs share each rank.

    A whole solve for each rank is then quicker than a search for each pair.
    """
    return min(ranks.shape) > max(2000, 20 * ranks.highest)
