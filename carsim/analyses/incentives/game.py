"""One step's users and vehicles, as seen by a user who may report any cell and then cancel.

Vehicles move one cell a step, so times and distances are the same numbers.
"""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import matchkit as mk
from carsim.errors import InputError
from carsim.model.city import Cells
from carsim.policies import BASE_POLICIES, Policy, Situation, get_policy
from carsim.policies.matching import Decentralized
from carsim.policies.names import assigning_policy
from carsim.policies.situation import decide
from carsim.space.grid import towards

Cell = tuple[int, int]
Integers = NDArray[np.int64]

_towards = inspect.unwrap(towards)  # The plain Python function behind the compiled one.
_BUILT_IN = {type(get_policy(name).policy) for name in (*BASE_POLICIES, "anticipatory")}


class Lie(NamedTuple):
    report: Cell
    cancel_after: int


class Assignment(NamedTuple):
    """Each user's vehicle, and its distance to the cell that the user reported."""

    vehicles: Integers
    waits: Integers


class _FirstComeFirstServed:
    """`decentralized` for one draw of its random order: that in which the users are listed."""

    def assign(self, situation: Situation) -> mk.Matching:
        return mk.greedy(situation.distances(), order="rows")


@dataclass
class Game:
    """The outcomes of one user's reports, everyone else being truthful.

    Attributes:
        vehicles: The cells of the free vehicles.
        users: The true cells of the users.
        liar: The index of the user who may lie.
        city: Every cell that a user may be in or report.
        policy: The policy, by name or as an object.
        backend: Its matchkit backend.
    """

    vehicles: Cells
    users: Cells
    liar: int
    city: Cells
    policy: str | Policy
    backend: Any

    def __post_init__(self) -> None:
        matcher = assigning_policy(self.policy)
        self._matcher = _FirstComeFirstServed() if type(matcher) is Decentralized else matcher
        self._takes_nearest = type(matcher) in _BUILT_IN
        self._after_report: dict[Cell, Assignment] = {}
        self._rng = np.random.default_rng(0)
        self._first_rng_state = self._rng.bit_generator.state

    @property
    def home(self) -> Cell:
        """The liar's true cell."""
        x, y = self.users[self.liar].tolist()
        return x, y

    def after(self, report: Cell) -> Assignment:
        """The policy's answer when the liar reports this cell."""
        if report not in self._after_report:
            reported = self.users.copy()
            reported[self.liar] = report
            self._after_report[report] = self._match(reported, self.vehicles)
        return self._after_report[report]

    def truthful_wait(self, cell: Cell) -> int:
        """The liar's wait if he were at this cell and said so."""
        return int(self.after(cell).waits[self.liar])

    def at_cancellation(self, lie: Lie) -> tuple[Cells, Integers]:
        """The cells and indices of the vehicles that no one else holds when the liar cancels."""
        held = self.after(lie.report).vehicles
        drawn, cells = held[self.liar], self.vehicles.copy()
        cells[drawn] = _towards(*cells[drawn].tolist(), *lie.report, lie.cancel_after)
        free = np.ones(len(cells), bool)
        free[held] = False
        free[drawn] = True
        return cells[free], np.flatnonzero(free)

    def played(self, lie: Lie) -> Assignment:
        """Everyone's vehicle and wait once the liar has cancelled and asked from his true cell."""
        cells, indices = self.at_cancellation(lie)
        again = self._match(self.users[[self.liar]], cells)
        vehicles, waits = (array.copy() for array in self.after(lie.report))
        vehicles[self.liar] = indices[again.vehicles[0]]
        waits[self.liar] = lie.cancel_after + again.waits[0]
        return Assignment(vehicles, waits)

    def gain(self, lie: Lie) -> int:
        """The steps that the lie saves the liar."""
        wait = int(self._second_waits(self.users[[self.liar]], lie)[0])
        return self.truthful_wait(self.home) - lie.cancel_after - wait

    def vcg_fee(self, lie: Lie) -> int:
        """The others' total wait after this report, minus that had the liar never asked."""
        others = int(self.after(lie.report).waits.sum()) - self.truthful_wait(lie.report)
        return others - self._total_without_liar

    def deterrent_fee(self, lie: Lie) -> int:
        """The most that a user at any cell could gain by this lie, or zero."""
        may_gain = self._truthful_waits > lie.cancel_after
        gains = self._truthful_waits[may_gain] - self._second_waits(self.city[may_gain], lie)
        return max(0, int(gains.max(initial=0)) - lie.cancel_after)

    def paying_lies(self) -> Iterator[tuple[Lie, int]]:
        """Lies with a gain, and that gain. Those left out are no better than one that is given."""
        truthful = self.truthful_wait(self.home)
        from_home = np.abs(self.vehicles - self.home).sum(axis=1)
        if truthful <= from_home.min():  # No detour brings a vehicle sooner than the direct way.
            return
        for x, y in self.city.tolist():
            held = self.after((x, y)).vehicles
            if np.delete(from_home, np.delete(held, self.liar)).min() >= truthful:
                continue
            # Once the vehicle has reached the false cell, cancelling later only adds to the wait.
            for cancel_after in range(min(truthful, self.truthful_wait((x, y)) + 1)):
                lie = Lie((x, y), cancel_after)
                if (gain := self.gain(lie)) > 0:
                    yield lie, gain

    @cached_property
    def _truthful_waits(self) -> Integers:
        return np.array([self.truthful_wait((x, y)) for x, y in self.city.tolist()])

    @cached_property
    def _total_without_liar(self) -> int:
        others = np.delete(self.users, self.liar, axis=0)
        return int(self._match(others, self.vehicles).waits.sum()) if len(others) else 0

    def _second_waits(self, homes: Cells, lie: Lie) -> NDArray[np.integer]:
        """For a liar at each of these cells, the steps from the cancellation to the pickup."""
        cells, _ = self.at_cancellation(lie)
        if self._takes_nearest:  # Every built-in policy gives a lone user the nearest vehicle.
            return np.asarray(self._situation(homes, cells).distances().min(axis=1))
        return np.array([self._match(home[None], cells).waits[0] for home in homes], np.int64)

    def _match(self, users: Cells, vehicles: Cells) -> Assignment:
        self._rng.bit_generator.state = self._first_rng_state  # The same question, the same answer.
        rows, cols = decide(self._matcher, self._situation(users.copy(), vehicles.copy()))
        if len(rows) < len(users):
            raise InputError("the policy left a user without a vehicle, so waits are not defined")
        chosen = cols[rows.argsort()]
        return Assignment(chosen, np.abs(users - vehicles[chosen]).sum(axis=1, dtype=np.int64))

    def _situation(self, users: Cells, vehicles: Cells) -> Situation:
        remaining, waited = np.zeros(len(vehicles), np.int32), np.zeros(len(users), np.int32)
        return Situation(users, vehicles, remaining, waited, 0.0, self.backend, self._rng)


def cells_between(low: Cell, high: Cell) -> Cells:
    """Every cell of the box with these corners."""
    grid = np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1]
    return np.ascontiguousarray(grid.reshape(2, -1).T, np.int32)
