"""What a backend must do."""

from typing import Protocol

from matchkit.problem import Pairs, Problem


class Backend(Protocol):
    """A solver of two problems, on which every objective is built.

    Both methods return two arrays: the matched rows and their columns. A problem may be empty or
    rectangular, and need not have a full matching.

    A backend may also offer a faster way to do any of these:

    - `bottleneck(problem) -> Pairs`: a largest matching whose largest cost is least.
    - `crowded(problem) -> Pairs`: the rows that some largest matching leaves out, and the columns
      allowed to them.
    """

    name: str

    def largest_matching(self, problem: Problem) -> Pairs:
        """Any matching with as many pairs as possible."""

    def least_cost(self, problem: Problem) -> Pairs:
        """Among the largest matchings, one with the least total.

        Raises:
            PrecisionError: The backend cannot solve these costs exactly.
        """
