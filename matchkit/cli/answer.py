"""From the options of `matchkit solve` to calls of the library."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import matchkit as mk
from matchkit.backends.registry import check_backend_name
from matchkit.cli.numbers import SIDE_OF, TABLES, Members, flag, number
from matchkit.cli.quick import backend_for
from matchkit.cli.rules import Pair, rule_options, typed_pair
from matchkit.console import say
from matchkit.errors import InputError
from matchkit.problem import Problem, as_problem

if TYPE_CHECKING:
    from matchkit.io import CostFile

_EXACT = ("maximize", "limit", "require_full", "verify")
_RULES = (*TABLES, "quota", "fixed", "may_close", "time_limit", "why_not")
_LOADS = tuple(name for name in SIDE_OF if name != "unmatched_cost")
# The options that go with each task. A task is named by the option that selects it.
_OPTIONS_OF = {
    "--objective min-cost": (*_EXACT, *SIDE_OF, *_RULES, "balance", "previous", "change_cost"),
    "--objective bottleneck": (*_EXACT, *_LOADS, *_RULES, "then", "per"),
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
    previous: list[Pair] | None = None
    alternatives: tuple[tuple[Pair, mk.Alternative], ...] = ()

    @property
    def is_pairing(self) -> bool:
        """Whether the rows and the columns are the same members, as for `matchkit pair`."""
        return self.task == "pair"

    @property
    def is_ranked(self) -> bool:
        return self.task in ("--k-best", "--tradeoff")


def chosen_task(options: Mapping[str, Any]) -> str:
    """What the options ask for. An option of another task is an error."""
    check_backend_name(options["backend"])
    implied = "greedy" if options["order"] else "min-cost"
    implied = "bottleneck" if options["then"] or options["per"] else implied
    task = f"--objective {options['objective'] or implied}"
    if task == "--objective min-cost":
        flags = (flag(name) for name in ("k_best", "tradeoff", "payments") if options[name])
        task = next(flags, task)
    for names in _OPTIONS_OF.values():
        for name in names:
            given = options[name] is not False and options[name] not in (None, (), [])
            if given and name not in _OPTIONS_OF[task]:
                raise InputError(f"{flag(name)} does not go with {task}")
    return task


def answer(file: "CostFile", task: str, options: Mapping[str, Any]) -> Answer:
    """Solve the problem as the options ask."""
    is_choices = file.format == "choices"
    members = Members(file.costs, options, open_columns=is_choices)
    problem, given = members.problem, members.numbers | rule_options(members, options)
    wanted = [typed_pair(text, problem, "--why-not") for text in options["why_not"] or ()]
    limit = None if options["limit"] is None else number(options["limit"], "--limit")
    maximize, backend = options["maximize"], backend_for(problem, task, options, given)
    common = {"maximize": maximize, "require_full": options["require_full"], "backend": backend}
    payments = None
    if task == "--objective greedy":
        if options["backend"] != "auto":
            say("Greedy matching needs no solver, so --backend is not used.")
        order: Any = str(options["order"] or "cheapest")
        matchings = [mk.greedy(problem, order=order, limit=limit, seed=options["seed"])]
    elif task == "--objective bottleneck":
        then: Any = None if options["then"] == "none" else str(options["then"] or "sum")
        matchings = [mk.bottleneck(problem, then=then, limit=limit, **common, **given)]
    elif task in ("--k-best", "--tradeoff"):
        if options["require_full"]:
            mk.min_cost(problem, limit=limit, **common)
        allowed = _within(problem, limit, maximize)
        if task == "--tradeoff":
            matchings = mk.tradeoff(allowed, backend=backend)
        else:
            matchings = mk.k_best(allowed, options["k_best"], maximize=maximize, backend=backend)
    else:
        balance: Any = options["balance"] and str(options["balance"])
        matchings = [mk.min_cost(problem, limit=limit, balance=balance, **common, **given)]
        if task == "--payments":
            payments = mk.vcg_payments(_within(problem, limit, False), backend=backend).tolist()
    certificate = mk.verify(problem, matchings[0]) if options["verify"] else None
    alternatives = tuple(
        (pair, mk.why_not(problem, matchings[0], *pair, backend=backend)) for pair in wanted
    )
    return Answer(
        problem,
        task,
        matchings,
        payments,
        certificate,
        is_choices,
        given.get("previous"),
        alternatives,
    )


def _within(problem: Problem, limit: float | None, maximize: bool) -> Problem:
    """The same costs, without the pairs that are worse than the limit."""
    # Maximising negates the costs, so doing it twice restores them.
    return problem if limit is None else as_problem(as_problem(problem, maximize, limit), maximize)
