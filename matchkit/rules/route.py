"""From a problem and its rules to a flow or an integer program, and on to the pairs."""

from contextlib import closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.backends.flows import flow_solver
from matchkit.duality.scanning import Block, listed
from matchkit.matching import Goal
from matchkit.objectives.threshold import largest_cost
from matchkit.problem import Pairs, Problem, SparseProblem
from matchkit.problem.base import no_pairs
from matchkit.problem.rules import Rules
from matchkit.rules.aims import ANY_MATCHING, Aim, first_aims
from matchkit.rules.descent import Descent, NoSolutionError
from matchkit.rules.flow import Flows, Tolls
from matchkit.rules.nesting import Circulation, as_circulation, shortage
from matchkit.rules.pricing import Shortlists, floors
from matchkit.rules.program import Demands, Program, program_of

if TYPE_CHECKING:
    from matchkit.backends.integer import Library

_FEW_CELLS = 5000  # Listing so many pairs takes no longer than choosing among them.
_MANY_EDGES = 20_000  # A relaxation of fewer is shown infeasible in a tenth of a second.
# A guess that one side is filled gets this share of the time limit. The rest is kept for the case
# that no side can be.
_SHARE_OF_A_GUESS = 0.85


class Answer(NamedTuple):
    pairs: Pairs
    method: str
    gap: float = 0.0


class ConflictError(Exception):
    """No matching keeps these demands. If they nest, the circulation shows why."""

    def __init__(
        self,
        program: Program,
        circulation: Circulation | None = None,
        *,
        is_shortlisted: bool = False,
    ) -> None:
        self.program = program
        self.circulation = circulation
        self.is_shortlisted = is_shortlisted


class Route(NamedTuple):
    """One solve.

    Attributes:
        near: Pairs of which as many as possible are kept, among answers that are equally good.
        library: Solves an integer program in place of the backend's own.
    """

    problem: Problem
    goal: Goal
    demands: Demands
    backend: str
    deadline: Deadline
    near: Pairs | None = None
    library: "Library | None" = None

    def answer(self) -> Answer:
        """The best matching.

        Raises:
            ConflictError: There is none.
            OutOfTimeError: None was found in time.
        """
        if not self._suits_shortlists() or self.demands.opening.any() or self._bounds_sums():
            return self._listed()
        is_bottleneck = self.goal.objective == "bottleneck"
        goal = self.goal._replace(objective="min_cost") if is_bottleneck else self.goal
        if (flows := self._replace(goal=goal)._on_shortlists()) is None:
            return self._listed()
        pairs = flows.program.pairs(flows.values)
        if not is_bottleneck or not len(pairs[0]):
            return Answer(pairs, flows.solver.method)
        # No pair beyond the worst of the least total can be in the least bottleneck.
        worst = largest_cost(self.problem, pairs)
        worst = worst if self._rules.per is None else max(worst, 0)
        return self._replace(problem=self.problem.within(worst))._listed()

    @property
    def _rules(self) -> Rules:
        return self.goal.rules or Rules()

    def _suits_shortlists(self) -> bool:
        height, width = self.problem.shape
        if isinstance(self.problem, SparseProblem) or height * width <= _FEW_CELLS:
            return False
        return 2 * self._shortlist_length() < width

    def _shortlist_length(self) -> int:
        """So many of a row's pairs usually hold all of its part of the answer."""
        pairs = self.demands.places(self.demands.scarce_side)
        if self.goal is ANY_MATCHING:
            pairs = max(
                int(np.broadcast_to(each.least, each.shape).sum()) for each in self.demands.quotas
            )
        return 3 * pairs // self.problem.shape[0] + 6

    def _bounds_sums(self) -> bool:
        per = self._rules.per
        return per is not None and bool(self.demands.quotas[per].most.max(initial=0) > 1)

    def _listed(self) -> Answer:
        program = program_of(listed(self.problem), self.demands, self.goal)
        circulation = None if self._bounds_sums() else as_circulation(program)
        if circulation is None:
            return self._by_integers(program)
        solver = flow_solver(self.backend)
        flows = self._best_flows(Flows.of(program, circulation, solver))
        if flows is None:
            raise ConflictError(program, circulation)
        return Answer(program.pairs(flows.values), solver.method)

    def _on_shortlists(self) -> Flows | None:
        """The flow on some pairs that no other improves. None if that cannot be shown."""
        required = self.demands.fixed, self._rules.previous, self._allowed_near()
        shortlists = Shortlists(self.problem, self._shortlist_length(), required)
        solver, edges = flow_solver(self.backend), shortlists.first()
        flows = None
        while True:
            program = program_of(edges, self.demands, self.goal)
            if (circulation := as_circulation(program)) is None:
                return None
            if (program.least > program.most).any():
                raise ConflictError(program, circulation)
            start = replace(Flows.of(program, circulation, solver), tolls=())
            flows = self._best_flows(start.starting_from(flows) if flows else start)
            tolls = flows.tolls if flows else [_tolls_of_shortage(program, circulation)]
            if tolls is None:
                return None
            chosen = program.pairs(flows.values) if flows else program.ends
            if (more := shortlists.extended(program, tolls, chosen)) is not None:
                edges = more
            elif flows:
                return flows
            else:
                raise ConflictError(program, circulation, is_shortlisted=True)

    def _best_flows(self, start: Flows) -> Flows | None:
        descent, program = Descent(start), start.program
        try:
            descent.follow(first_aims(program, self.goal), self.goal, self._last_aims(program))
        except NoSolutionError:
            return None
        assert isinstance(descent.state, Flows)
        return descent.state

    def _by_integers(self, program: Program) -> Answer:
        from matchkit.backends.integer import integer_library
        from matchkit.rules.integer import Solutions

        def solve(program: Program, aims: list[Aim], deadline: Deadline) -> Answer:
            deadline.check()
            descent = Descent(Solutions.of(program, ranks, library, deadline))
            try:
                descent.follow(aims, self.goal, self._last_aims(program))
            except NoSolutionError:
                raise ConflictError(program) from None
            return Answer(program.pairs(descent.state.values), library.method, descent.gap)

        self.deadline.check()
        costs, prices = program.edges.costs, self._column_prices()
        guide = costs + prices[program.ends[1]] if prices.any() else costs
        self.deadline.check()
        ranks = np.unique(guide, return_inverse=True)[1]
        with closing(self.library or integer_library(self.backend)) as library:
            if not self.goal.prices and self.goal is not ANY_MATCHING:
                # Usually one side can be filled, which saves a search for the most pairs.
                with suppress(ConflictError, OutOfTimeError):
                    self._check_each_quota(demands := _filled(program), program)
                    filled = program_of(program.edges, demands, self.goal)
                    aims = first_aims(filled, self.goal)[1:]
                    return solve(filled, aims, self.deadline.part(_SHARE_OF_A_GUESS))
            self._check_each_quota(self.demands, program)
            return solve(program, first_aims(program, self.goal), self.deadline)

    def _check_each_quota(self, demands: Demands, program: Program) -> None:
        """Raise `ConflictError` if one quota alone conflicts with the loads.

        A flow shows that far sooner than a large relaxation does.
        """
        loads, quotas = demands.quotas[:2], demands.quotas[2:]
        if program.edge_count > _MANY_EDGES and (len(quotas) > 1 or demands.opening.any()):
            for limits in quotas:
                self.deadline.check()
                alone = Demands([*loads, limits], demands.fixed, demands.opening * 0)
                self._replace(goal=ANY_MATCHING, demands=alone, near=None).answer()

    def _column_prices(self) -> Block:
        """What a place at each column is worth under the loads alone, if that is quickly found."""
        if self._suits_shortlists() and self.backend in ("native", "ortools"):
            loads = Demands(self.demands.quotas[:2], no_pairs(), self.demands.opening * 0)
            route = self._replace(goal=Goal("min_cost"), demands=loads, near=None)
            with suppress(ConflictError):
                if (flows := route._on_shortlists()) and flows.tolls:
                    last = flows.tolls[-1]
                    return np.ldexp(floors(flows.program, last)[1], last.exponent)
        return np.zeros(self.problem.shape[1])

    def _allowed_near(self) -> Pairs:
        rows, cols = self.near or no_pairs()
        is_allowed = self.problem.allows(rows, cols)
        return rows[is_allowed], cols[is_allowed]

    def _last_aims(self, program: Program) -> list[Aim]:
        return [] if self.near is None else [Aim([-1 * program.marks(self._allowed_near())])]


def _tolls_of_shortage(program: Program, circulation: Circulation) -> Tolls:
    """Tolls at which just those edges gain that lead out of the nodes which have too much flow."""
    is_inside, cells = shortage(circulation).astype(np.int64), slice(program.variable_count, None)
    return Tolls(is_inside[circulation.tails[cells]] - is_inside[circulation.heads[cells]])


def _filled(program: Program) -> Demands:
    """The demands with each member of one side given all the partners that it can have."""
    demands, reachable = program.demands, []
    for side, limits in enumerate(demands.quotas[:2]):
        degrees = np.bincount(program.ends[side], minlength=program.edges.shape[side])
        reachable.append(np.minimum(limits.most, degrees.reshape(limits.most.shape)))
    side = int(reachable[1].sum() < reachable[0].sum())
    quotas = list(demands.quotas)
    quotas[side] = quotas[side]._replace(least=np.maximum(quotas[side].least, reachable[side]))
    return demands._replace(quotas=quotas)
