"""From the options of `matchkit solve` to calls of the library."""

import math
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matchkit as mk
from matchkit.errors import InputError, check_choice
from matchkit.problem import Problem, as_problem

_EXACT = ("maximize", "limit", "require_full", "verify")
_PER_ITEM = {"unmatched_cost": 0, "row_capacity": 0, "col_capacity": 1}
# The options that go with each task. A task is named by the option that selects it.
_OPTIONS_OF = {
    "--objective min-cost": (*_EXACT, *_PER_ITEM),
    "--objective bottleneck": (*_EXACT, "then"),
    "--objective greedy": ("limit", "order", "seed", "verify"),
    "--k-best": ("k_best", "maximize", "limit", "require_full"),
    "--tradeoff": ("tradeoff", "limit", "require_full"),
    "--payments": ("payments", "limit", "require_full", "verify"),
}


@dataclass(frozen=True)
class Answer:
    """What `matchkit solve` found: one matching, or a ranked list of them."""

    problem: Problem
    task: str
    matchings: list[mk.Matching]
    payments: list[float] | None = None
    certificate: mk.Certificate | None = None

    @property
    def is_ranked(self) -> bool:
        return self.task in ("--k-best", "--tradeoff")


def labels_of(problem: Problem, side: int) -> Sequence[Hashable]:
    """What the file calls its rows (side 0) or its columns (side 1)."""
    labels = (problem.row_labels, problem.col_labels)[side]
    return range(problem.shape[side]) if labels is None else labels


def chosen_task(options: Mapping[str, Any]) -> str:
    """What the options ask for. One that would be ignored is an error."""
    check_choice("backend", options["backend"], ["auto", *mk.available_backends()])
    implied = "bottleneck" if options["then"] else "greedy" if options["order"] else "min-cost"
    task = f"--objective {options['objective'] or implied}"
    if task == "--objective min-cost":
        flags = (_flag(name) for name in ("k_best", "tradeoff", "payments") if options[name])
        task = next(flags, task)
    for names in _OPTIONS_OF.values():
        for name in names:
            given = options[name] is not None and options[name] is not False
            if given and name not in _OPTIONS_OF[task]:
                raise InputError(f"{_flag(name)} does not go with {task}")
    return task


def answer(problem: Problem, task: str, options: Mapping[str, Any]) -> Answer:
    """Solve the problem as the options ask."""
    limit = None if options["limit"] is None else _number(options["limit"], "--limit")
    maximize, backend = options["maximize"], options["backend"]
    common = {name: options[name] for name in ("maximize", "require_full", "backend")}
    payments = None
    if task == "--objective greedy":
        order: Any = str(options["order"] or "cheapest")
        matchings = [mk.greedy(problem, order=order, limit=limit, seed=options["seed"])]
    elif task == "--objective bottleneck":
        then: Any = None if options["then"] == "none" else str(options["then"] or "sum")
        matchings = [mk.bottleneck(problem, then=then, limit=limit, **common)]
    elif task in ("--k-best", "--tradeoff"):
        if options["require_full"]:
            mk.min_cost(problem, limit=limit, **common)
        allowed = _within(problem, limit, maximize)
        if task == "--tradeoff":
            matchings = mk.tradeoff(allowed, backend=backend)
        else:
            matchings = mk.k_best(allowed, options["k_best"], maximize=maximize, backend=backend)
    else:
        for name, side in _PER_ITEM.items():
            if options[name] is not None:
                common[name] = _per_item(options[name], _flag(name), labels_of(problem, side))
        matchings = [mk.min_cost(problem, limit=limit, **common)]
        if task == "--payments":
            payments = mk.vcg_payments(_within(problem, limit, False), backend=backend).tolist()
    certificate = mk.verify(problem, matchings[0]) if options["verify"] else None
    return Answer(problem, task, matchings, payments, certificate)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _within(problem: Problem, limit: float | None, maximize: bool) -> Problem:
    """The same costs, without the pairs that are worse than the limit."""
    # Maximising negates the costs, so doing it twice restores them.
    return problem if limit is None else as_problem(as_problem(problem, maximize, limit), maximize)


def _number(text: str, place: str) -> float:
    """An exact integer if the text is one, else a float."""
    for kind in (int, float):
        try:
            number: float = kind(text)
        except ValueError:
            continue
        if kind is int or not math.isnan(number):
            return number
    raise InputError(f"{place}: {text!r} is not a number such as 12 or 2.5")


def _per_item(text: str, flag: str, labels: Sequence[Hashable]) -> float | list[float]:
    """One number for all rows or columns, or one for each: from a list or from a file."""
    try:
        numbers = [_number(item, flag) for item in text.split(",")]
    except InputError:
        if not os.path.exists(text):  # noqa: PTH110 (Path.exists raises on a very long name)
            raise InputError(f"{flag}: {text!r} is not a number, a list or a file") from None
        from matchkit.io.costs.per_label import read_per_label

        return read_per_label(text, [str(label) for label in labels])
    if len(numbers) not in (1, len(labels)):
        raise InputError(f"{flag} takes one number or {len(labels):,}, not {len(numbers):,}")
    return numbers if len(numbers) > 1 else numbers[0]
