"""What every backend must do, and the further abilities that a built-in one may declare."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeGuard, TypeVar

from numpy.typing import NDArray

from matchkit.backends.spaces import Splitter
from matchkit.duality.residual import Residual
from matchkit.problem import Costs, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.task import Task

Ability = TypeVar("Ability")
Solution: TypeAlias = tuple[Indices, Indices, Costs]
"""The rows in increasing order, their columns, and those cells of the matrix."""


class Attempt(NamedTuple):
    """A matching that is the best one unless rounding did harm.

    `precision.first_precise` judges from the `depth` whether it did.
    """

    pairs: Pairs
    depth: float = 0.0
    """By how much the numbers that the solver met may exceed the matched costs' magnitudes."""


class Backend(Protocol):
    """A solver of two problems, on which every objective can be built.

    Both methods return two arrays: the matched rows and their columns. A problem may be empty or
    rectangular, and need not have a full matching.

    A backend may also offer `bottleneck(problem)`, which returns a largest matching whose largest
    cost is least. Without it, matchkit bisects with `largest_matching`.
    """

    name: str

    def largest_matching(self, problem: Problem) -> Pairs:
        """Any matching with as many pairs as possible."""

    def least_cost(self, problem: Problem) -> Pairs:
        """Among the largest matchings, one with the least total.

        Raises:
            PrecisionError: The backend cannot solve these costs exactly.
        """


class Solver(ABC):
    """A backend at work on one call. It keeps the names of the algorithms that it has run."""

    name: str
    method = ""
    most_copied_cells: float = math.inf
    """Capacities become copies of rows and columns if the matrix then has at most this many cells.
    Otherwise they become a flow network."""

    @abstractmethod
    def largest_matching(self, problem: Problem) -> Pairs: ...

    @abstractmethod
    def least_cost(self, problem: Problem) -> Pairs: ...

    def attempts(self, task: Task) -> Iterator[Attempt]:
        """Answers by methods that take the options as they are, the quickest first.

        The task is not empty, and has no capacity of zero. Where no matching meets the minimums,
        an answer does not meet them either.
        """
        return iter(())

    def note(self, method: str) -> None:
        """Add an algorithm's name to `method`. Several may be given, joined by " + "."""
        for name in method.split(" + "):
            if name and name not in self.method.split(" + "):
                self.method = f"{self.method} + {name}" if self.method else name


def declares(solver: object, ability: Callable[..., Ability]) -> TypeGuard[Ability]:
    """Whether the solver's class derives from the ability. A method of its name is not enough."""
    return ability in type(solver).__mro__


class SolvesArrays(Protocol):
    """Checks and solves a small array in one step, since a `Problem` takes longer to build."""

    name: str
    array_method: str

    def solve_array(
        self, matrix: NDArray[Any], sign: int, limit: float, unmatched_cost: float
    ) -> Solution | None:
        """The least total of `sign * matrix`, or None if anything about it is unusual."""


class SolvesBatches(SolvesArrays, Protocol):
    def solve_arrays(
        self, matrices: Sequence[NDArray[Any]], sign: int, limit: float, unmatched_cost: float
    ) -> list[Solution | None]:
        """As `solve_array`, for a 3-D array or matrices of one dtype. The results are read-only."""


class SolvesBottleneckArrays(SolvesArrays, Protocol):
    def bottleneck_of_array(self, matrix: NDArray[Any], sign: int, limit: float) -> Solution | None:
        """As `solve_array`, for the least largest cost with the shorter side matched whole."""


class FindsBottleneck(Protocol):
    def bottleneck(self, problem: Problem) -> Pairs:
        """A largest matching whose largest cost is least."""


class FindsCrowded(Protocol):
    def crowded(self, problem: Problem) -> Pairs:
        """The rows that some largest matching leaves out, and the columns allowed to them."""


class OrdersLexicographically(Protocol):
    def lexicographic(self, ranks: SparseProblem) -> Pairs:
        """A largest matching whose costs, from the largest down, are least in dictionary order."""


class SplitsSpaces(Protocol):
    def splitter(self, residual: Residual) -> Splitter:
        """A solver of Murty's subproblems that starts each from its parent's answer."""
