"""A goal's aims in their order. The same code steers a flow and an integer program."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.deadline import OutOfTimeError
from matchkit.backends.precision import magnitude_sum
from matchkit.errors import PrecisionError
from matchkit.matching import Goal
from matchkit.problem import Costs, Indices
from matchkit.problem.exact import magnitude, squares
from matchkit.rules.aims import (
    Aim,
    Whole,
    common_divisor,
    exact_sum,
    in_whole_units,
    on_edges,
    total_aim,
)
from matchkit.rules.flow import Flows

if TYPE_CHECKING:
    from matchkit.rules.integer import Solutions

State: TypeAlias = "Flows | Solutions"

_TOLERANCE = 4e-10  # Rounding and a search's slack may each cost this much of the promised 1e-9.
_CEILINGS = (4, 256)  # High costs are capped at these multiples of the highest cost that is chosen.
# An early aim gets this share of the time that is left, so that the total gets some too.
_SHARE_OF_AN_EARLY_AIM = 0.8
_SHARE_OF_A_PROBE = 0.35
# Once this many probes have run out of time, the remaining time goes to the next aim.
_TIMEOUTS = 3
_WIDE_RANGE = 2**20


class NoSolutionError(Exception):
    """No matching keeps the rules."""


class Descent:
    """Narrows the solutions down, one aim at a time.

    Attributes:
        state: The solutions that are left.
        gap: The relative gap of the first aim for which time ran out, or 0.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        self.program = state.program
        self.gap = 0.0

    def follow(self, aims: list[Aim], goal: Goal, last: list[Aim]) -> None:
        """Meet these aims, then the goal's aims on the costs, and then the last ones."""
        for aim in aims:
            self.minimise(aim, _SHARE_OF_AN_EARLY_AIM)
        if not aims and goal.objective != "min_cost":
            self._keep(self.state.without(np.zeros(self.program.variable_count, np.bool_)))
        if goal.objective == "bottleneck":
            self._lower_bottleneck(goal.rules.per if goal.rules else None)
        if goal.objective == "min_cost" or goal.then == "sum":
            self.minimise(total_aim(self.program, goal))
        elif goal.then == "squares":
            costs = squares(np.where(self._is_usable, self.program.edges.costs, 0))
            self.minimise(Aim([on_edges(self.program, -costs if goal.maximize else costs)]))
        elif goal.then == "lexicographic":
            self._lower_each_rank()
        for aim in last:
            self.minimise(aim)

    def minimise(self, aim: Aim, share: float = 1) -> None:
        """Keep the solutions that are best in this aim."""
        before = self.state
        terms = [np.where(before.is_open, term, 0) for term in aim.terms]
        whole = self._solve(before, terms, before.cost_bits, aim, share)
        if not self._is_precise(whole, aim):
            whole = self._solve_finely(before, terms, aim, share)
        if self.state.bound is not None:
            chosen = self.state.values > 0
            value = aim.constant + sum(exact_sum(term[chosen]) for term in aim.terms)
            excess = sum(whole.costs[chosen].tolist()) - self.state.bound + whole.slack
            self._note_gap(value, excess * Fraction(2) ** whole.exponent)

    def _solve(
        self, state: State, terms: list[Costs], bits: int | None, aim: Aim, share: float
    ) -> Whole:
        demands = self.program.demands
        most_pairs = min(self.program.edge_count, demands.places(demands.scarce_side))
        whole = in_whole_units(terms, bits, most_pairs)
        self._keep(state.least(whole, aim.unlisted, share))
        return whole

    def _solve_finely(self, state: State, terms: list[Costs], aim: Aim, share: float) -> Whole:
        """Solve again, after floats were rounded too coarsely for the answer that was found.

        They are rounded to a share of the largest. High costs can be lowered without changing the
        answer, as long as it then uses none of them. Failing that, every digit is kept.
        """
        highest = magnitude(terms[0][self.state.values > 0])
        state = state.resuming(self.state)
        for factor in _CEILINGS:
            if (is_high := terms[0] > factor * highest).any():
                lowered = [np.where(is_high, factor * highest, terms[0]), *terms[1:]]
                whole = self._solve(state, lowered, state.cost_bits, aim, share)
                if self._is_precise(whole, aim) and not self.state.values[is_high].any():
                    self._keep(self.state.without(is_high))
                    return whole
        return self._solve(state, terms, None, aim, share)

    def _is_precise(self, whole: Whole, aim: Aim) -> bool:
        """Whether rounding did no harm to the last solve, or else time has run out."""
        if self.state.bound is not None or not whole.slack:
            return True
        # Exact costs lose nothing in a flow. An integer search may stop within its slack of the
        # optimum, which is harmless if no two different sums are that close.
        if whole.is_exact and (
            isinstance(self.state, Flows) or whole.slack < common_divisor(whole.costs)
        ):
            return True
        matched = magnitude_sum(aim.terms[0][self.state.values > 0])
        return math.ldexp(whole.slack, min(whole.exponent, 960)) <= _TOLERANCE * matched

    def _keep(self, state: "State | None") -> None:
        if state is None:
            raise NoSolutionError
        self.state = state

    def _note_gap(self, value: Fraction, excess: Fraction) -> None:
        if not self.gap and excess > 0:
            self.gap = float(excess / abs(value)) if excess < abs(value) * 10**300 else math.inf

    @property
    def _chosen(self) -> Indices:
        return np.flatnonzero(self.state.values[: self.program.edge_count])

    @property
    def _is_usable(self) -> NDArray[np.bool_]:
        return (self.state.is_open | (self.state.values > 0))[: self.program.edge_count]

    def _lower_bottleneck(self, per: int | None) -> None:
        costs, size = self.program.edges.costs, len(self._chosen)
        if not size:
            return
        if per is not None and self.program.demands.quotas[per].most.max() > 1:
            self._lower_largest_sum(per)
            return
        if per is not None and size < self.program.edges.shape[per]:
            costs = np.maximum(costs, 0)  # A member with no pair has the sum 0.
        levels, ranks = np.unique(costs, return_inverse=True)
        ranks = on_edges(self.program, ranks)

        low, high = self._bisect(
            0,
            lambda state: int(ranks[state.values > 0].max()),
            lambda state, rank, share: state.without(ranks > rank, share),
        )
        worst = Fraction(levels.item(high))
        self._note_gap(worst, worst - Fraction(levels.item(low)))

    def _lower_largest_sum(self, side: int) -> None:
        from matchkit.rules.sums import Sums

        # Floats are rounded to a share of the largest cost that is still usable. If that was too
        # coarse, the costs that made it so have been ruled out, and another pass is finer.
        largest = math.inf
        while True:
            usable = np.where(self._is_usable, self.program.edges.costs, 0)
            sums = Sums.of(self.program, side, usable)
            if sums is None or magnitude(usable) == largest:
                raise PrecisionError(
                    "per cannot add such large costs exactly; round them, or set a limit"
                )
            largest = magnitude(usable)
            self.state, low = sums.lowered(self.state, _SHARE_OF_A_PROBE)
            low, high = self._bisect(low, sums.largest, sums.within, sums.slack)
            if high - low > sums.slack:
                self._note_gap(high * sums.unit, (high - low + sums.slack) * sums.unit)
            tolerance = _TOLERANCE * magnitude_sum(usable[self._chosen])
            if self.gap or sums.slack * sums.unit <= tolerance:
                return

    def _bisect(
        self,
        low: int,
        worst: Callable[[State], int],
        within: Callable[[State, int, float], "State | None"],
        slack: int = 0,
    ) -> tuple[int, int]:
        """Keep the solutions whose `worst` is least. Returns a bound on that, and what it is.

        Args:
            low: No solution's `worst` is below this.
            worst: The value of a state's solution.
            within: The solutions up to a value, if it finds one in this share of the time.
            slack: Values that differ by no more than this count as equal.
        """
        high = worst(self.state)
        # No solution is below `low`, and none has been found below `floor`.
        floor, probe, timeouts = low, low + slack, 0
        while high - floor > slack and timeouts < _TIMEOUTS:
            try:
                narrowed = within(self.state, probe, _SHARE_OF_A_PROBE)
            except OutOfTimeError:
                narrowed, timeouts = None, timeouts + 1
            else:
                low = low if narrowed else probe + 1
            # In a wide range, few values are the sum of any solution, so the present one may well
            # be the best. One probe just below it can prove that.
            is_worth_a_proof = not (narrowed or timeouts) and abs(high) > _WIDE_RANGE
            if narrowed:
                self.state, high = narrowed, worst(narrowed)
                floor = floor if high - floor > slack else low
            else:
                floor = probe + 1
            probe = high - slack - 1 if is_worth_a_proof else (floor + high - slack - 1) // 2
        self._keep(within(self.state, high + slack, 1))
        return low, high

    def _lower_each_rank(self) -> None:
        """Minimise the number of pairs at the highest cost, then at the next highest, and so on."""
        ranks = np.unique(self.program.edges.costs, return_inverse=True)[1] + 1
        # The number of pairs is settled for each rank that has been set to 0.
        while (top := ranks[self._chosen].max(initial=0)) > 0:
            self._keep(self.state.without(on_edges(self.program, ranks > top)))
            ranks[~self.state.is_open[: len(ranks)]] = 0
            weights = _top_weights(ranks, len(self._chosen), self.state.weight_bits)
            self.minimise(Aim([on_edges(self.program, weights)]), _SHARE_OF_AN_EARLY_AIM)
            ranks[weights > 0] = 0
            if self.gap:
                return
        self._keep(self.state.without(on_edges(self.program, ranks > 0)))


def _top_weights(ranks: Indices, size: int, bits: int) -> Indices:
    """Weights for a few of the highest ranks, each more than all those below it put together."""
    counts = np.bincount(ranks, minlength=1)
    levels = np.flatnonzero(counts[1:])[::-1][:bits] + 1
    weights = np.zeros(len(counts), np.int64)
    for place, level in enumerate(levels.tolist()):
        base = min(int(counts[level]), size) + 1
        if int(weights[levels[0]]) * base >> bits:
            break
        weights[levels[:place]] *= base
        weights[level] = 1
    return weights[ranks]
