"""What it would take to give a row a certain column."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from matchkit.backends import Backend
from matchkit.errors import InfeasibleError, InputError
from matchkit.matching import Matching, in_order_of, spelled_out
from matchkit.problem import as_problem
from matchkit.problem.alignment import some_of
from matchkit.problem.rules import Rules, read_pairs

Pair: TypeAlias = tuple[Hashable, Hashable]

_MOVES_SHOWN = 20


@dataclass(frozen=True)
class Alternative:
    """The answer of `why_not`. Printed, it says the same in words.

    Attributes:
        extra_cost: By how much the objective would get worse: the total with any unmatched and
            change costs, or the bottleneck. It is `inf` if the rules bar the pair, or if it would
            harm an aim that comes before the costs, such as the number of pairs.
        reason: That, in a sentence.
        added: The pairs that would be new, the wanted one among them.
        removed: The pairs that would go.
        matching: The best matching that has the pair, or None if none has.
    """

    extra_cost: float
    reason: str
    added: list[Pair]
    removed: list[Pair]
    matching: Matching | None

    def __str__(self) -> str:
        moves: dict[Hashable, tuple[list[Hashable], list[Hashable]]] = {}
        for is_added, pairs in enumerate((self.removed, self.added)):
            for row, col in pairs:
                moves.setdefault(row, ([], []))[is_added].append(col)
        lines = [f"  {row!r} would {_move(*cols)}" for row, cols in moves.items()]
        if len(lines) > _MOVES_SHOWN:
            lines[_MOVES_SHOWN:] = [f"  and {len(lines) - _MOVES_SHOWN:,} more rows would change"]
        return "\n".join([self.reason, *lines])


def _move(lost: list[Hashable], gained: list[Hashable]) -> str:
    if lost and gained:
        return f"get {some_of(gained)} in place of {some_of(lost)}"
    return f"get {some_of(gained)}" if gained else f"lose {some_of(lost)}"


def _shown(amount: float) -> str:
    return f"{amount:,}" if isinstance(amount, int) else f"{amount:,.12g}"


def why_not(
    costs: Any, matching: Matching, row: Hashable, col: Hashable, *, backend: str | Backend = "auto"
) -> Alternative:
    """What it would cost to give this row that column, and who would have to move.

    The problem is solved again with the pair fixed, under the objective and all the options that
    the matching was made with. Among the best such answers, it takes one that changes least.

    Args:
        costs: Those that the matching was made from.
        matching: A result of `min_cost` or `bottleneck`.
        row: A row, by its label, or by its position if the rows have no labels.
        col: A column, likewise.
        backend: As for `min_cost`.

    Returns:
        An [`Alternative`][matchkit.Alternative], with the extra cost and the pairs that would
        change. Printing it gives the answer in words.

    Raises:
        InputError: The row or the column is unknown, or the matching is not of these costs.
        TimeLimitError: The matching's `time_limit` passed before any answer was found.

    Examples:
        >>> import matchkit
        >>> hours = {"ann": {"lab": 1, "desk": 5}, "bo": {"lab": 2, "desk": 9}}
        >>> print(why_not(hours, matchkit.min_cost(hours), "ann", "lab"))
        Pairing 'ann' with 'lab' would make the total worse by 3.
          'ann' would get 'lab' in place of 'desk'
          'bo' would get 'desk' in place of 'lab'
    """
    from matchkit.backends.deadline import Deadline
    from matchkit.rules.calls import solved
    from matchkit.rules.judging import scores

    if not isinstance(matching, Matching):
        raise InputError(f"why_not needs a Matching, not {matching!r:.60}")
    problem = as_problem(costs, matching._origin.goal.maximize, matching._origin.goal.limit)
    matching = in_order_of(problem, matching)
    pairs = matching.rows, matching.cols
    if matching._origin.shape != problem.shape or not problem.allows(*pairs).all():
        raise InputError("the matching was not made from these costs")
    goal = spelled_out(matching._origin.goal, problem)
    rules = goal.rules or Rules()
    wanted = read_pairs("why_not", [(row, col)], problem)
    subject = f"Pairing {row!r} with {col!r}"
    if ((pairs[0] == wanted[0]) & (pairs[1] == wanted[1])).any():
        return Alternative(0, f"{row!r} has {col!r} already.", [], [], matching)
    if not problem.allows(*wanted).all():
        return Alternative(math.inf, f"{subject} is forbidden.", [], [], None)
    fixed = np.append(rules.fixed[0], wanted[0]), np.append(rules.fixed[1], wanted[1])
    objective = "bottleneck" if goal.objective == "bottleneck" else "min_cost"
    forced = goal._replace(objective=objective, rules=rules._replace(fixed=fixed))
    try:
        other = solved(problem, forced, backend, Deadline.after(rules.time_limit), pairs)
    except InfeasibleError as error:
        return Alternative(math.inf, f"{subject} is impossible, since {error}.", [], [], None)
    changes = zip(
        scores(problem, goal, pairs), scores(problem, goal, (other.rows, other.cols)), strict=False
    )
    old, new = next((old, new) for old, new in changes if old.is_cost or new.value > old.value)
    loss = new.value - old.value
    amount: float = int(loss) if problem.is_integer and loss.denominator == 1 else float(loss)
    if not old.is_cost:
        effect = f"make {old.aim} worse by {amount:,}, and that comes before any cost"
    elif loss:
        effect = f"make {old.aim} {'worse' if loss > 0 else 'better'} by {_shown(abs(amount))}"
    else:
        effect = f"leave {old.aim} as it is"
    if old.is_cost and old.aim != "the total":
        effect += f", and the total would go from {_shown(matching.total)} to {_shown(other.total)}"
    doubt = " The time limit passed, so a better way may exist." if other.gap else ""
    before, after = dict.fromkeys(matching.pairs), dict.fromkeys(other.pairs)
    return Alternative(
        amount if old.is_cost else math.inf,
        f"{subject} would {effect}.{doubt}",
        [pair for pair in after if pair not in before],
        [pair for pair in before if pair not in after],
        other,
    )
