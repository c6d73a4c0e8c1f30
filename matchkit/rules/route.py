"""From a problem and its rules to a flow or an integer program, and on to the pairs."""

from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.backends.flows import flow_solver
from matchkit.duality.scanning import listed
from matchkit.matching import Goal
from matchkit.objectives.threshold import largest_cost
from matchkit.problem import Pairs, Problem, SparseProblem
from matchkit.problem.rules import Rules
from matchkit.rules.aims import Aim, first_aims
from matchkit.rules.descent import Descent, NoSolutionError
from matchkit.rules.flow import Flows, Tolls
from matchkit.rules.nesting import Circulation, as_circulation, shortage
from matchkit.rules.pricing import Shortlists, usual_length
from matchkit.rules.program import Demands, Program, program_of

if TYPE_CHECKING:
    from matchkit.backends.integer import Library

_FEW_CELLS = 5000  # Listing so many pairs takes no longer than choosing among them.
_SHARE_OF_A_GUESS = 0.8


class Answer(NamedTuple):
    pairs: Pairs
    method: str
    gap: float = 0.0


class ConflictError(Exception):
    """No matching keeps these demands. If they nest, the circulation shows why."""

    def __init__(self, program: Program, circulation: Circulation | None = None) -> None:
        self.program = program
        self.circulation = circulation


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
        route = self
        if self.suits_shortlists() and not self.demands.opening.any():
            # No pair beyond the worst of the least total can be in the least bottleneck.
            is_total = self.goal.objective != "bottleneck"
            total = (
                self if is_total else self._replace(goal=self.goal._replace(objective="min_cost"))
            )
            found = None if self._bounds_sums() else total._by_shortlists()
            if found and (is_total or not len(found.pairs[0])):
                return found
            if found:
                worst = largest_cost(self.problem, found.pairs)
                route = self._replace(
                    problem=self.problem.within(
                        max(worst, 0) if self._rules.per is not None else worst
                    )
                )
        return route._listed()

    @property
    def _rules(self) -> Rules:
        return self.goal.rules or Rules()

    def suits_shortlists(self) -> bool:
        height, width = self.problem.shape
        if isinstance(self.problem, SparseProblem) or height * width <= _FEW_CELLS:
            return False
        return 2 * usual_length(self.problem, self.demands) < width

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

    def _by_shortlists(self) -> Answer | None:
        """The flow on some pairs that no other improves. None if that cannot be shown."""
        solver, shortlists = flow_solver(self.backend), Shortlists(self.problem, self.demands)
        edges = shortlists.first(
            [self.demands.fixed, self._rules.previous, *filter(None, [self._allowed_near()])]
        )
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
            if (more := shortlists.extended(program, tolls)) is not None:
                edges = more
            elif flows:
                return Answer(program.pairs(flows.values), solver.method)
            else:
                raise ConflictError(program, circulation)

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
            descent = Descent(Solutions.of(program, library, deadline))
            descent.follow(aims, self.goal, self._last_aims(program))
            return Answer(program.pairs(descent.state.values), library.method, descent.gap)

        with closing(self.library or integer_library(self.backend)) as library:
            if not self.goal.prices:
                # Usually one side can be filled, which saves a search for the most pairs.
                filled = program_of(program.edges, _filled(program), self.goal)
                try:
                    return solve(filled, first_aims(filled, self.goal)[1:], self.deadline)
                except (NoSolutionError, OutOfTimeError):
                    pass
            try:
                return solve(program, first_aims(program, self.goal), self.deadline)
            except NoSolutionError:
                raise ConflictError(program) from None

    def _allowed_near(self) -> Pairs | None:
        if self.near is None:
            return None
        is_allowed = self.problem.allows(*self.near)
        return self.near[0][is_allowed], self.near[1][is_allowed]

    def _last_aims(self, program: Program) -> list[Aim]:
        near = self._allowed_near()
        return [] if near is None else [Aim([-1 * program.marks(near)])]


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
