"""What a policy sees, and the form of its answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

import matchkit as mk
from carsim.errors import InputError
from carsim.model.city import Cells
from carsim.model.fleet import Rules
from carsim.model.indices import NONE, Indices
from carsim.model.space import Space
from carsim.policies.insertions import Insertions
from carsim.policies.outlook import Outlook
from carsim.space.grid import Grid
from matchkit.compiled import kernel

Pairs = tuple[Indices, Indices]

MAX_MATRIX_ENTRIES = 200_000_000
MIN_POINTS_ENTRIES = 600_000


@dataclass(slots=True)
class Situation:
    """The riders who wait and the vehicles on offer at one step. Neither is ever empty.

    Distances are cells on the grid, and whole seconds of driving on roads.

    Attributes:
        users: The cell of each waiting rider, oldest request first, one (x, y) a row.
        vehicles: The cell from which each vehicle would set out: where it is, or under look-ahead
            its drop-off. On roads, a moving vehicle sets out from its next node.
        remaining_cells: The distance that each vehicle has to drive to that cell.
        waited_steps: How many steps ago each rider first asked.
        minute: Minutes since the start of the run's first day.
        backend: The matchkit backend chosen for the run.
        rng: The source of any random choice, so that the run follows from its seed.
        outlook: The city, the recent requests and the whole fleet. None outside a simulation.
    """

    users: Cells
    vehicles: Cells
    remaining_cells: NDArray[np.int32]
    waited_steps: NDArray[np.int32]
    minute: float
    backend: Any
    rng: np.random.Generator
    outlook: Outlook | None = None
    _space: Space | None = field(default=None, repr=False)
    _rules: Rules | None = field(default=None, repr=False)
    _list_insertions: Callable[[], Insertions] | None = field(default=None, repr=False)

    @property
    def restricted(self) -> bool:
        """Whether seats or promises can rule out a pair. The engine ignores a pair ruled out."""
        return self._rules is not None and self._rules.restricts_pairs

    def distances(self) -> NDArray[np.int32]:
        """A new matrix of the distance from each vehicle (column) to each rider (row).

        When rides are shared or booked it holds the cost of the cheapest insertion instead, and for
        a pair that has none, a cost well above all the others.

        Raises:
            InputError: The matrix would have over 200 million entries.
        """
        rows, cols = len(self.users), len(self.vehicles)
        if rows * cols > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"{rows:,} waiting riders and {cols:,} vehicles need a matrix of over "
                f"{MAX_MATRIX_ENTRIES:,} distances, the limit; use a shorter step, a maximum "
                "wait, or on the grid one of the paper's four policies, which need no matrix"
            )
        if self._rules is not None and self._rules.inserts:
            return _filled(self.insertions())
        space = self._space or Grid
        riders, vehicles = space.places(self.users), space.places(self.vehicles)
        return space.distances(riders, vehicles, self.remaining_cells)

    def costs(self) -> NDArray[np.int32] | mk.Points | csr_array:
        """The same for matchkit, in the best form.

        That is a sparse matrix of the feasible pairs if the situation is `restricted`, and
        otherwise `distances()`, or `Points` where a matrix would be slower.
        """
        if self.restricted:
            insertions = self.insertions()
            return insertions.matrix(insertions.costs)
        if len(self.users) * len(self.vehicles) >= MIN_POINTS_ENTRIES:
            points = (self._space or Grid).points(self.users, self.vehicles, self.remaining_cells)
            if points is not None:
                return points
        return self.distances()

    def insertions(self) -> Insertions:
        """The pairs that break no promise, with the wait, driving and delay that each would add.

        Raises:
            InputError: The situation does not come from a simulation.
        """
        if self._list_insertions is None:
            raise InputError("only a situation from a simulation has insertions")
        return self._list_insertions()


def _filled(insertions: Insertions) -> NDArray[np.int32]:
    # High enough to be a last resort, and for usual costs low enough to square in 32 bits.
    last_resort = max(46_000, min(4 * int(insertions.costs.max(initial=0)), 2**30))
    matrix = np.full(insertions.shape, last_resort, np.int32)
    matrix[insertions.riders, insertions.vehicles] = insertions.costs
    return matrix


class Policy(Protocol):
    """Decides which vehicle fetches which rider."""

    def assign(self, situation: Situation, /) -> mk.Matching | tuple[ArrayLike, ArrayLike]:
        """Match riders (rows) to vehicles (columns). Those left out ask again in the next step."""


def decide(policy: Policy, situation: Situation) -> Pairs:
    """Ask the policy, and check that its answer is a matching in this situation."""
    users, vehicles = len(situation.users), len(situation.vehicles)
    answer = policy.assign(situation)
    rows, cols = (answer.rows, answer.cols) if type(answer) is mk.Matching else _read_pairs(answer)
    if (bad := _first_misfit(rows, cols, users, vehicles)) != NONE:
        raise InputError(
            f"the policy paired user {rows[bad]} with vehicle {cols[bad]}, but each of the "
            f"{users} users and {vehicles} vehicles, counted from 0, can be in one pair at most"
        )
    return rows, cols


def _read_pairs(answer: object) -> Pairs:
    if isinstance(answer, tuple) and len(answer) == 2:
        rows, cols = map(np.asarray, answer)
        whole = all(side.dtype.kind in "iu" or not side.size for side in (rows, cols))
        if whole and rows.ndim == 1 and rows.shape == cols.shape:
            rows, cols = rows.astype(np.int64), cols.astype(np.int64)
            rows.flags.writeable = cols.flags.writeable = False  # As a Matching's: one compilation.
            return rows, cols
    raise InputError(
        "a policy's assign must return a matchkit.Matching, or a tuple (users, vehicles) of two "
        f"equally long lists of indices; this {type(answer).__name__} is neither"
    )


@kernel
def _first_misfit(rows: Indices, cols: Indices, users: int, vehicles: int) -> int:
    """The first pair with an index that is out of range or repeated."""
    seen = np.zeros(users + vehicles, np.bool_)
    for pair in range(len(rows)):
        row, col = rows[pair], cols[pair]
        if not (0 <= row < users and 0 <= col < vehicles) or seen[row] or seen[users + col]:
            return pair
        seen[row] = seen[users + col] = True
    return NONE
