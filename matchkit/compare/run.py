"""Choose what to compare, and compare it."""

from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from typing import Any

import matchkit as mk
from matchkit.backends.registry import PACKAGE_OF_BACKEND, check_backend_name
from matchkit.compare.comparison import Comparison
from matchkit.compare.environment import describe_environment
from matchkit.compare.families import FAMILIES, Case
from matchkit.compare.forms import plain_costs
from matchkit.compare.solvers import OBJECTIVES, PEERS
from matchkit.compare.timing import Attempt, Timer, checked
from matchkit.errors import InputError, check_choice
from matchkit.extras import is_installed
from matchkit.general.inputs import read_members
from matchkit.problem import as_problem
from matchkit.problem.options import read_capacities

DEFAULT_SIZES = (20, 100, 500)


def solver_names(*, peers: bool = False) -> list[str]:
    """The backends, and with `peers` the other packages' solvers that are installed."""
    installed = [name for name, peer in PEERS.items() if peers and is_installed(peer.package)]
    return [*mk.available_backends(), *installed]


def compare(
    costs: Any = None,
    *,
    row_capacity: Any = None,
    col_capacity: Any = None,
    peers: bool = False,
    families: Sequence[str] | None = None,
    sizes: Sequence[int] | None = None,
    objectives: Sequence[str] | None = None,
    solvers: Sequence[str] | None = None,
    time_limit: float | None = None,
    repeats: int = 3,
    seed: int = 0,
    cpu_time: bool = False,
    progress: Callable[[int, int, str], object] | None = None,
) -> Comparison:
    """Time solvers on the same problems: each in its own process, on one thread.

    Args:
        costs: Your own problem, in any form that `min_cost` takes, in place of the families.
        row_capacity: For your own problem, as in `min_cost`, which is then the only objective.
        col_capacity: The same for the columns.
        peers: Also run the installed solvers of lapx, fastlap, POT and rustworkx. The backends
            always run, and so do SciPy and OR-Tools as their own users call them.
        families: Names from `FAMILIES`. By default all.
        sizes: By default 20, 100 and 500.
        objectives: Names from `OBJECTIVES`. By default "min-cost" and "bottleneck", and "pair-up"
            for the families of general graphs. With "pair-up" alone, `costs` go to `pair_up`.
        solvers: Exactly these, from `solver_names(peers=True)` and "auto". A slow backend runs
            on large problems only if it is named here.
        time_limit: Seconds that a call may take. Compiling does not count. By default 1 for the
            families and 10 for your own problem.
        repeats: Timed rounds after the first, as far as they fit in a quarter of the time limit.
        seed: Decides the families' problems.
        cpu_time: Count processor time instead of elapsed time, for a busy machine.
        progress: Called before each measurement with how many are done, of how many, and a label.

    Returns:
        A `Comparison` with a measurement for each solver and problem. It can be printed on a Rich
        console, or written to a folder with its charts.

    Raises:
        InputError: For unusable costs, an unknown name or a number out of range.
    """
    if time_limit is None:
        time_limit = 1 if costs is None else 10
    if not time_limit > 0 or repeats < 1 or seed < 0:
        raise InputError("time_limit and repeats must be positive, and seed not negative")
    has_capacities = row_capacity is not None or col_capacity is not None
    objectives = _objectives(objectives, costs is not None, has_capacities)
    options = _capacities(costs, row_capacity, col_capacity) if has_capacities else {}
    if costs is not None and objectives == ["pair-up"]:
        members = read_members(costs, False, None, "weight")
        costs = costs if isinstance(costs, mk.Points) else members
    cases = _cases(costs, options, families, sizes, seed)
    plan = {
        solver: [(case, goal) for goal in objectives for case in cases if _runs(solver, case, goal)]
        for solver in _solvers(solvers, peers)
    }
    total = sum(map(len, plan.values()))
    if total == 0:
        raise InputError(f"{', '.join(plan)} cannot solve these problems for these objectives")
    attempts: list[Attempt] = []
    proved: set[tuple[str, str, int]] = set()
    for solver, tasks in plan.items():
        with closing(Timer(solver, time_limit, repeats, cpu_time, proved, bool(solvers))) as timer:
            for case, objective in tasks:
                if progress:
                    label = f"{solver}: {objective}, {case.family} {case.size}"
                    progress(len(attempts), total, label)
                attempts.append(timer.measure(case, objective))
    settings = {
        "clock": "processor time" if cpu_time else "elapsed time",
        "time limit": f"{time_limit:g} s",
        "seed": str(seed),
    }
    return Comparison(tuple(checked(attempts)), describe_environment() | settings)


def _runs(solver: str, case: Case, objective: str) -> bool:
    peer = PEERS.get(solver)
    if peer and (peer.objective != objective or (peer.batched and case.family != "tiny")):
        return False
    return case.suits(objective)


def _objectives(names: Sequence[str] | None, is_own: bool, has_capacities: bool) -> list[str]:
    if has_capacities:
        return _chosen("objective with capacities", names or ["min-cost"], ["min-cost"])
    usual = ["min-cost", "bottleneck"] if is_own else ["min-cost", "bottleneck", "pair-up"]
    chosen = _chosen("objective", names or usual, OBJECTIVES)
    if is_own and "pair-up" in chosen and len(chosen) > 1:
        raise InputError(
            "pair-up takes your costs for one group, so it goes with no other objective"
        )
    return chosen


def _capacities(costs: Any, row_capacity: Any, col_capacity: Any) -> dict[str, Any]:
    """The options by position."""
    if costs is None:
        raise InputError("capacities apply to a problem of your own; the families bring theirs")
    capacities = read_capacities(row_capacity, col_capacity, as_problem(costs))
    return {"row_capacity": capacities.rows, "col_capacity": capacities.cols}


def _cases(
    costs: Any,
    options: dict[str, Any],
    families: Sequence[str] | None,
    sizes: Sequence[int] | None,
    seed: int,
) -> list[Case]:
    if costs is not None:
        if families or sizes:
            raise InputError("families and sizes do not apply to a problem of your own")
        plain, n_rows = plain_costs(costs)
        return [Case("input", n_rows, given=plain, given_options=options)]
    sizes = sorted(set(sizes or DEFAULT_SIZES))
    if sizes[0] < 1:
        raise InputError(f"sizes must be at least 1, not {sizes[0]}")
    names = _chosen("family", families or list(FAMILIES), FAMILIES)
    cases = [Case(family, size, seed) for family in names for size in sizes]
    for case in cases:
        case.refuse_huge()
    return cases


def _solvers(names: Sequence[str] | None, peers: bool) -> list[str]:
    installed = solver_names(peers=True)
    if not names:
        further = {name for name, peer in PEERS.items() if not peers and not peer.runs_by_default}
        return [name for name in installed if name not in further]
    for name in names:
        if name in PACKAGE_OF_BACKEND:
            check_backend_name(name)
        elif name in PEERS and name not in installed:
            advice = "install it, or the extra matchkit-carsim[peers]"
            raise InputError(f"{name} is not installed; {advice}")
    return _chosen("solver", names, ["auto", *installed])


def _chosen(kind: str, names: Sequence[str], choices: Collection[str]) -> list[str]:
    names = [names] if isinstance(names, str) else names
    for name in names:
        check_choice(kind, name, list(choices))
    return list(dict.fromkeys(names))
