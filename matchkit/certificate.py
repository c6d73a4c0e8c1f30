"""Prove a matching optimal, or show what improves it, without trusting any backend."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from matchkit.duality.balance import Levels, levels_or_better
from matchkit.duality.cover import Cover, grow
from matchkit.duality.duals import Duals, duals_or_better
from matchkit.duality.lexicographic import lexicographically_better
from matchkit.duality.residual import sorted_pairs
from matchkit.errors import InputError
from matchkit.general.pairing import Pairing
from matchkit.general.proof import OddSet, verify_pairing
from matchkit.matching import Goal, Matching, in_order_of, matching_of, spelled_out
from matchkit.objectives.reductions.own_columns import with_prices
from matchkit.objectives.threshold import just_below, largest_cost
from matchkit.problem import Costs, Indices, Pairs, Problem, as_problem
from matchkit.problem.cells import label
from matchkit.problem.options import NOUNS, Capacities

_PAIRS_IN_REASON = 6


@dataclass(frozen=True, eq=False)
class Certificate:
    """The verdict of `verify`, with its evidence. It is true if the matching is optimal.

    Attributes:
        optimal: Whether the matching is valid and proven best for its objective.
        reason: Why, or what is wrong, in a sentence.
        row_duals: With `col_duals`, the proof of a least total: a chosen pair costs the sum of
            its two duals, and no allowed pair costs less (more, when maximising).
        col_duals: See `row_duals`.
        size_cover: `rows` and `cols` that touch every allowed pair and are as many as the
            matching's pairs, so no matching is larger.
        bottleneck_cover: Fewer than that, which touch every pair that is better than the
            bottleneck, so no matching as large does without it.
        better: For a valid matching that is not optimal, a better one. It need not be the best.
        row_levels: With `col_levels`, the proof of the most even loads under `balance`. The duals
            then hold for the pairs whose row and column have the same level.
        col_levels: See `row_levels`.
        feasible: Whether the matching keeps every rule. If it does, is not `optimal` and has no
            `better`, its optimum could be neither proven nor refuted.
        member_duals: With `odd_sets`, the proof of a `Pairing`'s least total: no allowed pair costs
            less (more, when maximising) than its members' duals, less the duals of the sets that
            hold both members, and a chosen pair costs just that.
        odd_sets: Each has `members`, an odd number of positions, and a `dual`.
    """

    optimal: bool
    reason: str
    row_duals: Costs | None = None
    col_duals: Costs | None = None
    size_cover: Cover | None = None
    bottleneck_cover: Cover | None = None
    better: Matching | Pairing | None = None
    row_levels: Indices | None = None
    col_levels: Indices | None = None
    feasible: bool = True
    member_duals: Costs | None = None
    odd_sets: list[OddSet] | None = None

    def __bool__(self) -> bool:
        return self.optimal


def verify(
    costs: Any, matching: Matching | Pairing | Any, *, like: Matching | Pairing | None = None
) -> Certificate:
    """Check that a matching is optimal for the objective and the options that it was made with.

    Integer costs are checked exactly. A float total may exceed the least by 1e-9 of the matched
    magnitudes. Where the rules make an integer program whose proof needs branching, they are all
    checked, and the certificate says that the optimum is not.

    Args:
        costs: As for `min_cost`. Labelled rows and columns may come in any order.
        matching: A `Matching`, or the arrays (rows, cols) from any solver. Arrays, and the results
            of `greedy` and `k_best`, are held to the least total. Or a `Pairing`, with the costs as
            for `pair_up`; with a `Pairing` as `like`, any pairs of members will do.
        like: Hold `matching` to the objective and the options of this matching instead.

    Returns:
        A [`Certificate`][matchkit.Certificate], which is true if the matching is optimal. It holds
        the evidence, or else the reason and a better matching if one was found.

    Raises:
        InputError: The costs cannot be used, or `matching` is neither of the two.

    Examples:
        >>> verify([[1, 2], [2, 9]], ([0, 1], [0, 1])).reason
        'replace (0, 0), (1, 1) with (0, 1), (1, 0): the total goes from 10 to 4'
    """
    model = matching if like is None else like
    if isinstance(model, Pairing):
        return Certificate(**verify_pairing(costs, matching, model)._asdict())
    goal = model._origin.goal if isinstance(model, Matching) else Goal("min_cost")
    problem = as_problem(costs, goal.maximize, goal.limit)
    if isinstance(model, Matching):
        if model._origin.shape != problem.shape:
            shapes = f"shape {model._origin.shape}, but the costs have shape {problem.shape}"
            return Certificate(False, f"the matching is for {shapes}", feasible=False)
        goal = in_order_of(problem, model)._origin.goal
    if isinstance(matching, Matching):
        matching = in_order_of(problem, matching)
    goal, pairs = spelled_out(goal, problem), _pairs_of(matching)
    if fault := _fault(problem, pairs, goal):
        return Certificate(False, fault, feasible=False)
    check = _Check(problem, pairs, goal, model.backend if isinstance(model, Matching) else "scipy")
    if goal.rules:
        certificate = check.under_rules()
    else:
        certificate = check.priced() if goal.prices else check.largest_first()
    if certificate and isinstance(matching, Matching):
        true_costs = check.matching(pairs).costs.tolist()
        if matching.costs.tolist() != true_costs:
            return Certificate(False, "the pairs are optimal, but the matching states other costs")
    return certificate


def _pairs_of(matching: Any) -> Pairs:
    if isinstance(matching, Matching):
        return matching.rows, matching.cols
    try:
        rows, cols = map(np.asarray, matching)
    except (TypeError, ValueError):
        raise InputError("verify takes a Matching, or two arrays: rows and columns") from None
    whole = all(side.dtype.kind in "iu" or not side.size for side in (rows, cols))
    if not whole or rows.ndim != 1 or rows.shape != cols.shape:
        raise InputError("rows and columns must be two equally long lists of whole numbers")
    return sorted_pairs(rows.astype(np.intp), cols.astype(np.intp))


def _fault(problem: Problem, pairs: Pairs, goal: Goal) -> str | None:
    """Why the pairs are no matching of this problem."""
    labels = problem.row_labels, problem.col_labels
    capacities = goal.capacities or Capacities.ones(problem.shape)
    minimums = (
        goal.loads.minimums if goal.loads and not goal.rules else map(np.zeros_like, capacities)
    )
    for noun, side, capacity, minimum, names in zip(
        NOUNS, pairs, capacities, minimums, labels, strict=True
    ):
        if len(outside := side[(side < 0) | (side >= len(capacity))]):
            return f"there is no {noun} {outside[0]}"
        loads = np.bincount(side, minlength=len(capacity))
        for at in np.flatnonzero((loads > capacity) | (loads < minimum))[:1].tolist():
            rule = f"needs {minimum[at]}" if loads[at] < minimum[at] else f"may take {capacity[at]}"
            return f"{noun} {label(names, at)!r} has {loads[at]} partners but {rule}"
    rows, cols = pairs
    repeated = np.append(False, (rows[1:] == rows[:-1]) & (cols[1:] == cols[:-1]))[: len(rows)]
    for fault, marks in ("used twice", repeated), ("forbidden", ~problem.allows(rows, cols)):
        if marks.any():
            first = int(marks.argmax())
            return f"the pair {_named(problem, {(int(rows[first]), int(cols[first]))})} is {fault}"
    if goal.rules:
        from matchkit.rules.judging import broken_rule

        return broken_rule(problem, goal, pairs)
    return None


def _named(problem: Problem, pairs: set[tuple[int, int]]) -> str:
    shown = [
        repr((label(problem.row_labels, row), label(problem.col_labels, col)))
        for row, col in sorted(pairs)[:_PAIRS_IN_REASON]
    ]
    hidden = len(pairs) - len(shown)
    return ", ".join(shown) + (f" and {hidden} more" if hidden else "")


@dataclass(frozen=True)
class _Check:
    """The checks of one valid matching. Each gives a certificate."""

    problem: Problem
    pairs: Pairs
    goal: Goal
    backend: str
    """Under rules, the backend whose flows give the duals that are checked."""

    def matching(self, pairs: Pairs) -> Matching:
        return matching_of(self.problem, pairs, "verify", self.goal)

    def largest_first(self) -> Certificate:
        grown, cover = grow(self.problem, self.pairs, self.goal.capacities)
        if len(grown[0]) > len(self.pairs[0]):
            return self._improved(grown, f"that makes {len(grown[0])} pairs, not {self._size}")
        if self.goal.objective == "bottleneck" and self._size:
            certificate = self._bottleneck()
        elif self.goal.loads and self.goal.loads.balanced is not None:
            certificate = self._balance()
        else:
            certificate = self._total(self.problem, "total")
        if not certificate:
            return certificate
        reason = f"no matching has more than {self._size} pairs, and {certificate.reason}"
        return replace(certificate, reason=reason, size_cover=cover)

    def under_rules(self) -> Certificate:
        from matchkit.rules.judging import best_by_duals, first_difference, scores

        best = best_by_duals(self.problem, self.goal, self.backend)
        if best is not None:
            own, others = (
                scores(self.problem, self.goal, each) for each in (self.pairs, best.pairs)
            )
            difference = first_difference(own, others)
            if difference and difference[1].value < difference[0].value:
                return self._improved(best.pairs, f"that improves {difference[0].aim}")
            if not best.gap and not difference:
                return Certificate(
                    True, "it keeps every rule, and duals show that none that does is better"
                )
        return Certificate(
            False,
            "it keeps every rule, so it is feasible, but verify cannot prove it optimal: these "
            "rules make an integer program, whose proof is a whole search",
        )

    def priced(self) -> Certificate:
        assert self.goal.prices and self.goal.capacities
        priced = with_prices(
            self.problem, self.goal.prices, self.goal.capacities, self.goal.loads, self.pairs
        )
        filled = priced.filled(self.pairs)
        grown, _ = grow(priced.problem, filled, priced.capacities)
        if len(grown[0]) > len(filled[0]):
            return self._improved(priced.real(grown), "that matches more rows of infinite price")
        found = priced.duals_or_better(filled)
        if not isinstance(found, Duals):
            return self._improved(priced.real(found), "that betters the total with the prices")
        unit = self._sign * (1 if priced.unit == 1 else priced.unit)
        row_duals, col_duals = found.rows, found.cols[: priced.real_col_count]
        reason = "no matching has a better total with the prices of its unmatched rows"
        return Certificate(True, reason, 0 + row_duals * unit, 0 + col_duals * unit)

    @property
    def _size(self) -> int:
        return len(self.pairs[0])

    @property
    def _sign(self) -> int:
        return -1 if self.goal.maximize else 1

    def _bottleneck(self) -> Certificate:
        worst = largest_cost(self.problem, self.pairs)
        below = self.problem.within(just_below(worst))
        kept = below.allows(*self.pairs)
        grown, cover = grow(below, (self.pairs[0][kept], self.pairs[1][kept]))
        own = self.matching(self.pairs).bottleneck
        if len(grown[0]) == self._size:
            lowered = self.matching(grown).bottleneck
            return self._improved(grown, f"the bottleneck goes from {own} to {lowered}")
        reason = f"none as large has a better bottleneck than {own}"
        if self.goal.then is None:
            return Certificate(True, reason, bottleneck_cover=cover)
        certificate = self._tie_break(self.problem.within(worst))
        if not certificate:
            return certificate
        reason += f"; at that bottleneck {certificate.reason}"
        return replace(certificate, reason=reason, bottleneck_cover=cover)

    def _tie_break(self, fair: Problem) -> Certificate:
        if self.goal.then == "sum":
            return self._total(fair, "total")
        if self.goal.then == "squares":
            return self._total(fair.squared(self._sign), "sum of squares")
        if better := lexicographically_better(fair, self.pairs):
            return self._improved(better, "the costs, from the worst on, get better")
        return Certificate(True, "none has better costs from the worst on")

    def _balance(self) -> Certificate:
        assert self.goal.loads and self.goal.capacities
        levels = levels_or_better(self.problem, self.pairs, self.goal.capacities, self.goal.loads)
        if not isinstance(levels, Levels):
            return self._improved(levels, "the loads get more even")
        certificate = self._judged(levels.duals_or_better(), "total")
        if not certificate:
            return certificate
        reason = f"none as large has more even loads; with loads as even, {certificate.reason}"
        return replace(certificate, reason=reason, row_levels=levels.rows, col_levels=levels.cols)

    def _total(self, problem: Problem, noun: str) -> Certificate:
        minimums = self.goal.loads.minimums if self.goal.loads else None
        found = duals_or_better(problem, self.pairs, self.goal.capacities, minimums=minimums)
        return self._judged(found, noun)

    def _judged(self, found: Duals | Pairs, noun: str) -> Certificate:
        if not isinstance(found, Duals):
            old, new = self.matching(self.pairs).total, self.matching(found).total
            change = f"goes from {old} to {new}" if noun == "total" else "gets better"
            return self._improved(found, f"the {noun} {change}")
        row_duals, col_duals = found.rows, found.cols
        row_slots, col_slots = map(np.sum, self.goal.capacities or self.problem.shape)
        if self._size == col_slots < row_slots:  # Let the unmatched rows be the ones at zero.
            row_duals, col_duals = row_duals - found.spare_row, col_duals + found.spare_row
        reason = f"none as large has a better {noun}"
        return Certificate(True, reason, 0 + self._sign * row_duals, 0 + self._sign * col_duals)

    def _improved(self, better: Pairs, effect: str) -> Certificate:
        old, new = (
            set(zip(rows.tolist(), cols.tolist(), strict=True))
            for rows, cols in (self.pairs, better)
        )
        dropped, added = _named(self.problem, old - new), _named(self.problem, new - old)
        if dropped and added:
            change = f"replace {dropped} with {added}"
        else:
            change = f"add {added}" if added else f"drop {dropped}"
        return Certificate(False, f"{change}: {effect}", better=self.matching(better))
