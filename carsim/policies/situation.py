"""What a policy sees, and the form of its answer."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

import matchkit as mk
from carsim.city import Cells
from carsim.dispatch import Indices
from carsim.errors import InputError
from carsim.policies.outlook import Outlook
from carsim.trips import NONE
from matchkit.compiled import kernel

Pairs = tuple[Indices, Indices]

MAX_MATRIX_ENTRIES = 200_000_000
MIN_POINTS_ENTRIES = 600_000


@dataclass(slots=True)
class Situation:
    """The users who wait and the vehicles on offer at one step. Neither is ever empty.

    Attributes:
        users: The cell of each waiting user, oldest request first, one (x, y) a row.
        vehicles: The cell from which each vehicle would set out: where it is, or its drop-off.
        remaining_cells: How far each vehicle is from that cell. Zero unless it has a passenger,
            which happens only under look-ahead.
        waited_steps: How many steps ago each user first asked.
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

    def distances(self) -> NDArray[np.int32]:
        """A new matrix of the cells that each vehicle (column) drives to reach each user (row)."""
        rows, cols = len(self.users), len(self.vehicles)
        if rows * cols > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"{rows:,} waiting users and {cols:,} vehicles need a matrix of over "
                f"{MAX_MATRIX_ENTRIES:,} distances, the limit; use a shorter step, or one of "
                "the paper's four policies, which need no matrix"
            )
        return _distances(self.users, self.vehicles, self.remaining_cells)

    def costs(self) -> NDArray[np.int32] | mk.Points:
        """The same distances for matchkit, as `Points` where a matrix would be slower."""
        if len(self.users) * len(self.vehicles) < MIN_POINTS_ENTRIES:
            return self.distances()
        if not self.remaining_cells.any():
            return mk.Points(self.users, self.vehicles, metric="manhattan")
        # The cells still to drive are a third coordinate, on which every user stands at zero.
        users = np.column_stack((self.users, np.zeros_like(self.waited_steps)))
        vehicles = np.column_stack((self.vehicles, self.remaining_cells))
        return mk.Points(users, vehicles, metric="manhattan")


class Policy(Protocol):
    """Decides which vehicle fetches which user."""

    def assign(self, situation: Situation, /) -> mk.Matching | tuple[ArrayLike, ArrayLike]:
        """Match users (rows) to vehicles (columns). Users left out ask again in the next step."""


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


@kernel
def _distances(users: Cells, vehicles: Cells, remaining: NDArray[np.int32]) -> NDArray[np.int32]:
    # Contiguous coordinates and 32-bit arithmetic let the inner loop use the widest vectors.
    xs, ys = np.empty(len(vehicles), np.int32), np.empty(len(vehicles), np.int32)
    for col in range(len(vehicles)):
        xs[col], ys[col] = vehicles[col, 0], vehicles[col, 1]
    distances = np.empty((len(users), len(vehicles)), np.int32)
    for row in range(len(users)):
        x, y = users[row, 0], users[row, 1]
        for col in range(len(vehicles)):
            across, along = np.int32(xs[col] - x), np.int32(ys[col] - y)
            distances[row, col] = np.abs(across) + np.abs(along) + remaining[col]
    return distances
