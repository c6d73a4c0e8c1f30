"""Even out the members' sums by local search.

Branching is slow to find good solutions to a min-max problem, so this gives it a start, and gives a
call that runs out of time an answer worth having.
"""

import numpy as np

from matchkit.backends.deadline import Deadline
from matchkit.backends.flows import Integers
from matchkit.backends.integer import Model
from matchkit.problem import Indices

_NONE = -1
# A member tries this many of its best swaps, and as many of its other exchanges.
_TRIED_EXCHANGES = 40
_VISITS_A_MEMBER = 30
_HELPERS = 0.2  # If the worst member is stuck, so many of the next worst may make room for it.


class Exchanges:
    """A solution in which members pass partners to one another."""

    def __init__(
        self,
        model: Model,
        solution: Integers,
        ends: tuple[Indices, Indices],
        costs: Integers,
        shape: tuple[int, int],
    ) -> None:
        """`ends` has each edge's member and its partner, and `shape` how many there are of each."""
        self.solution = solution.copy()
        self._model, self._columns = model, model.matrix.tocsc()
        self._activity = model.matrix @ solution
        self._ends, self._shape = ends, shape
        self._costs = np.append(costs, 0)  # The last is for `_NONE`.
        self._is_open = (model.lower < model.upper)[: len(costs)]
        self._edges_of = [self._grouped(side) for side in (0, 1)]
        self._sums = np.zeros(shape[0], np.int64)
        chosen = np.flatnonzero(solution[: len(costs)])
        np.add.at(self._sums, ends[0][chosen], costs[chosen])

    def run(self, floor: int, deadline: Deadline) -> None:
        """Lower the largest sums until the worst is at `floor`, or no exchange helps."""
        visits, count = _VISITS_A_MEMBER * len(self._sums), int(_HELPERS * len(self._sums)) + 5
        while self._sums.max() > floor and visits > 0:
            has_changed = False
            for member in (-self._sums).argsort(kind="stable")[:count].tolist():
                if not deadline.seconds_left:
                    return
                has_changed |= self._improve(member)
            visits = visits - count if has_changed else 0

    def _grouped(self, side: int) -> list[Indices]:
        edges = np.flatnonzero(self._is_open)
        ends = self._ends[side][edges]
        return np.split(
            edges[ends.argsort(kind="stable")],
            np.bincount(ends, minlength=self._shape[side]).cumsum()[:-1],
        )

    def _unused(self, side: int, end: int) -> Indices:
        """For each node of the other side, its edge to this end if that could be added."""
        edges = self._edges_of[side][end]
        edges = edges[self.solution[edges] == 0]
        found = np.full(self._shape[1 - side], _NONE)
        found[self._ends[1 - side][edges]] = edges
        return found

    def _improve(self, member: int) -> bool:
        """Make the best exchange that keeps the rules and leaves both members below this one."""
        members, partners = self._ends
        chosen = np.flatnonzero((self.solution[: len(members)] > 0) & self._is_open)
        to_partner = self._unused(0, member)
        found: list[Indices] = []
        for lost in chosen[members[chosen] == member].tolist():
            to_member = self._unused(1, partners[lost])
            # The member takes a free place, or gives its partner away, or swaps with another.
            gained, given = to_partner[to_partner != _NONE], to_member[to_member != _NONE]
            swaps = np.array([to_partner[partners[chosen]], chosen, to_member[members[chosen]]])
            parts = [
                np.array(np.broadcast_arrays(gained, _NONE, _NONE)),
                np.array(np.broadcast_arrays(_NONE, _NONE, given)),
                swaps[:, (swaps != _NONE).all(axis=0)],
            ]
            found += [np.vstack([np.full(len(part[0]), lost), part]) for part in parts]
        if not found:
            return False
        exchanges = np.hstack(found)
        lost, gained, others_lost, others_gained = self._costs[exchanges]
        own = self._sums[member] - lost + gained
        others = np.where(
            exchanges[3] == _NONE,
            own,
            self._sums[members[exchanges[3]]] - others_lost + others_gained,
        )
        worst = np.maximum(own, others)
        helpful = np.flatnonzero(worst < self._sums[member])
        # An exchange that adds little to the total leaves the most room for later ones.
        order = (worst + gained + others_gained - lost - others_lost)[helpful].argsort(
            kind="stable"
        )
        is_swap = exchanges[2, helpful[order]] != _NONE
        is_early = np.where(is_swap, is_swap.cumsum(), (~is_swap).cumsum()) <= _TRIED_EXCHANGES
        return any(map(self._try, exchanges.T[helpful[order[is_early]]].tolist()))

    def _try(self, exchange: list[int]) -> bool:
        """Drop and add these edges by turns, unless that breaks a rule."""
        columns, model = self._columns, self._model
        steps = [
            (edge, sign)
            for edge, sign in zip(exchange, (-1, 1, -1, 1), strict=True)
            if edge != _NONE
        ]
        spans = [slice(columns.indptr[edge], columns.indptr[edge + 1]) for edge, _ in steps]
        rows = np.concatenate([columns.indices[span] for span in spans])
        before = self._activity[rows]
        for span, (_, sign) in zip(spans, steps, strict=True):
            self._activity[columns.indices[span]] += sign * columns.data[span]
        after = self._activity[rows]
        if ((after < model.least[rows]) | (after > model.most[rows])).any():
            self._activity[rows] = before
            return False
        for edge, sign in steps:
            self.solution[edge] += sign
            self._sums[self._ends[0][edge]] += sign * self._costs[edge]
        return True
