"""From the options of `matchkit solve` to calls of the library."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import matchkit as mk
from matchkit.backends.registry import check_backend_name
from matchkit.cli.numbers import SIDE_OF, flag, number, per_item_options
from matchkit.errors import InputError
from matchkit.problem import Problem, as_problem

if TYPE_CHECKING:
    from matchkit.io import CostFile

_EXACT = ("maximize", "limit", "require_full", "verify")
# The options that go with each task. A task is named by the option that selects it.
_OPTIONS_OF = {
    "--objective min-cost": (*_EXACT, *SIDE_OF, "balance"),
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
    is_choices: bool = False

    @property
    def is_pairing(self) -> bool:
        """Whether the rows and the columns are the same members, as for `matchkit pair`."""
        return self.task == "pair"

    @property
    def is_ranked(self) -> bool:
        return self.task in ("--k-best", "--tradeoff")


def chosen_task(options: Mapping[str, Any]) -> str:
    """What the options ask for. One that would be ignored is an error."""
    check_backend_name(options["backend"])
    implied = "bottleneck" if options["then"] else "greedy" if options["order"] else "min-cost"
    task = f"--objective {options['objective'] or implied}"
    if task == "--objective min-cost":
        flags = (flag(name) for name in ("k_best", "tradeoff", "payments") if options[name])
        task = next(flags, task)
    for names in _OPTIONS_OF.values():
        for name in names:
            given = options[name] is not None and options[name] is not False
            if given and name not in _OPTIONS_OF[task]:
                raise InputError(f"{flag(name)} does not go with {task}")
    return task


def answer(file: "CostFile", task: str, options: Mapping[str, Any]) -> Answer:
    """Solve the problem as the options ask."""
    problem, is_choices = file.costs, file.format == "choices"
    limit = None if options["limit"] is None else number(options["limit"], "--limit")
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
        problem, per_item = per_item_options(problem, options, open_columns=is_choices)
        balance: Any = options["balance"] and str(options["balance"])
        matchings = [mk.min_cost(problem, limit=limit, balance=balance, **common, **per_item)]
        if task == "--payments":
            payments = mk.vcg_payments(_within(problem, limit, False), backend=backend).tolist()
    certificate = mk.verify(problem, matchings[0]) if options["verify"] else None
    return Answer(problem, task, matchings, payments, certificate, is_choices)


def _within(problem: Problem, limit: float | None, maximize: bool) -> Problem:
    """The same costs, without the pairs that are worse than the limit."""
    # Maximising negates the costs, so doing it twice restores them.
    return problem if limit is None else as_problem(as_problem(problem, maximize, limit), maximize)
