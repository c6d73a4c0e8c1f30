"""Say which few of the rules cannot be met together, in the user's own labels."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.errors import InfeasibleError, InputError
from matchkit.problem import Indices
from matchkit.problem.alignment import some_of
from matchkit.problem.base import no_pairs
from matchkit.problem.cells import label
from matchkit.problem.options import NOUNS
from matchkit.problem.quotas import UNBOUNDED, Limits
from matchkit.rules.aims import ANY_MATCHING
from matchkit.rules.nesting import Circulation, shortage
from matchkit.rules.program import Demands, Program
from matchkit.rules.route import ConflictError, Route

_UNMET = "the rules cannot all be met"
_SECONDS_TO_EXPLAIN = 10.0


class _Part(NamedTuple):
    """The lower or the upper bounds of some cells of one quota."""

    limits: Limits
    is_upper: bool
    keys: Indices

    @property
    def bounds(self) -> Indices:
        return self.limits.bounds(self.keys)[self.is_upper]

    def groups(self, side: int) -> Indices:
        return np.unique(np.divmod(self.keys, self.limits.shape[1])[side])


def explained(route: Route, conflict: ConflictError) -> InfeasibleError:
    """The error for a route that has no answer. Each rule that it names is needed for that."""
    # A rule stays if time runs out before the others are shown to conflict without it.
    deadline = min(route.deadline, Deadline.after(_SECONDS_TO_EXPLAIN))
    route = route._replace(
        goal=ANY_MATCHING, demands=conflict.program.demands, near=None, deadline=deadline
    )
    for rule in range(2 * len(route.demands.quotas) + 2)[::-1]:
        if (fewer := _without(route.demands, rule)) is not None:
            try:
                route._replace(demands=fewer).answer()
            except ConflictError as smaller:
                route, conflict = route._replace(demands=fewer), smaller
            except (OutOfTimeError, InputError):  # Without the rule, too many pairs may be listed.
                pass
    if conflict.circulation is None:
        parts, sentence = _listing(route, conflict.program)
    else:
        parts, sentence = _counting(route, conflict, conflict.circulation)
    return InfeasibleError(
        f"{_UNMET}: {sentence}", *(_members(route, parts, side) for side in (0, 1))
    )


def _without(demands: Demands, rule: int) -> Demands | None:
    """The demands less one rule, or None if that rule asks for nothing.

    The rules are each quota's lower and upper bounds, then the fixed pairs, and then closing.
    """
    place, is_upper = divmod(rule, 2)
    if place == len(demands.quotas):
        if is_upper:
            return demands._replace(opening=0 * demands.opening) if demands.opening.any() else None
        return demands._replace(fixed=no_pairs()) if len(demands.fixed[0]) else None
    limits, field = demands.quotas[place], "most" if is_upper else "least"
    none = np.full_like(getattr(limits, field), UNBOUNDED if is_upper else 0)
    if (getattr(limits, field) == none).all():
        return None
    quotas = list(demands.quotas)
    quotas[place] = limits._replace(most=none) if is_upper else limits._replace(least=none)
    return demands._replace(quotas=quotas)


def _counting(
    route: Route, conflict: ConflictError, circulation: Circulation
) -> tuple[list[_Part], str]:
    """Bounds that together need more pairs than some others allow."""
    program = conflict.program
    is_needed = is_allowed = circulation.lower > circulation.upper
    if not is_needed.any():
        sets = [shortage(circulation, is_near) for is_near in (True, False)]
        if conflict.is_shortlisted:  # Unlisted pairs were judged against the first.
            sets.pop()
        cuts = [
            (
                ~inside[circulation.tails] & inside[circulation.heads] & (circulation.lower > 0),
                inside[circulation.tails] & ~inside[circulation.heads],
            )
            for inside in sets
        ]
        is_needed, is_allowed = min(cuts, key=np.count_nonzero)
    parts, counts, causes = [], [], []
    for is_upper, marks in (False, is_needed), (True, is_allowed):
        own = list(_parts(program, marks[program.variable_count :], is_upper))
        words, edges = list(map(_described, own)), np.flatnonzero(marks[: program.edge_count])
        if len(edges):
            kind = "allowed pair" if is_upper else "fixed pair"
            words.append(f"the {_counted(len(edges), kind)} {_pairs(route, program, edges)}")
        parts += own
        counts.append(len(edges) + sum(int(part.bounds.sum()) for part in own))
        causes.append("; ".join(words) or "all are forbidden")
    needed = f"{_counted(counts[0], 'pair')} {'is' if counts[0] == 1 else 'are'} needed"
    possible = f"only {counts[1]:,}" if counts[1] else "none"
    return parts, f"{needed} ({causes[0]}), but there is room for {possible} ({causes[1]})"


def _listing(route: Route, program: Program) -> tuple[list[_Part], str]:
    """All the rules that are left, where no count shows their conflict."""
    demands = program.demands
    parts = [
        *_parts(program, program.least > 0, False),
        *_parts(program, program.most < program.sizes, True),
    ]
    words = [_described(part) for part in parts]
    if len(closable := np.flatnonzero(demands.opening)):
        limits = demands.quotas[1]._replace(least=demands.opening[None], names=("may_close",) * 2)
        parts.append(_Part(limits, False, closable))
        words.append(_described(parts[-1]).replace("at least", "none or at least", 1))
    if len(demands.fixed[0]):
        edges = program.edges.positions(*demands.fixed)
        words.append(f"{_counted(len(edges), 'fixed pair')} ({_pairs(route, program, edges)})")
    return parts, "no choice of the allowed pairs keeps all of these: " + "; ".join(words)


def _parts(program: Program, is_marked: NDArray[np.bool_], is_upper: bool) -> Iterator[_Part]:
    for layer in program.layers[: len(program.demands.quotas)]:
        if len(keys := layer.keys[is_marked[layer.cells]]):
            yield _Part(layer.limits, is_upper, keys)


def _described(part: _Part) -> str:
    """Such as "col_capacity, at most 12 for each of 61 columns ('ann', 'bo', ...)"."""
    low, high = part.bounds.min(), part.bounds.max()
    amount = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    places = [place_of(part.limits, side, part.groups(side)) for side in (0, 1)]
    where = " with ".join(filter(None, places))
    bound = f"at {'most' if part.is_upper else 'least'} {amount}"
    return f"{part.limits.names[part.is_upper]}, {bound} {f'for {where}' if where else 'in all'}"


def place_of(limits: Limits, side: int, numbers: Indices) -> str:
    """Some groups of one side, in words. Nothing if the side is taken all together."""
    groups, noun = (limits.rows, limits.cols)[side], NOUNS[side]
    names = some_of([groups.names[number] for number in numbers.tolist()])
    if groups.kind == "together":
        return ""
    if groups.kind == "each":
        return (
            f"{noun} {names}"
            if len(numbers) == 1
            else f"each of {len(numbers):,} {noun}s ({names})"
        )
    if len(numbers) > 1:
        return f"each of {len(numbers):,} groups of {noun}s ({names})"
    return f"the {_counted(int((groups.of_member == numbers[0]).sum()), noun)} of {names}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def _pairs(route: Route, program: Program, edges: Indices) -> str:
    problem = route.problem
    ends = zip(
        program.ends[0][edges[:9]].tolist(), program.ends[1][edges[:9]].tolist(), strict=True
    )
    return some_of(
        [(label(problem.row_labels, row), label(problem.col_labels, col)) for row, col in ends]
    )


def _members(route: Route, parts: list[_Part], side: int) -> list[Hashable]:
    """The rows (side 0) or the columns (side 1) of the groups that these parts name."""
    is_named = np.zeros(route.problem.shape[side], np.bool_)
    for part in parts:
        groups = (part.limits.rows, part.limits.cols)[side]
        if groups.kind != "together":
            is_named |= np.isin(groups.of_member, part.groups(side))
    labels = (route.problem.row_labels, route.problem.col_labels)[side]
    return [label(labels, position) for position in np.flatnonzero(is_named).tolist()]
