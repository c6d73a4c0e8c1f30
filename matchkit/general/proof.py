"""Prove a pairing optimal by Edmonds's odd-set duals, or show a better one.

The blossom algorithm proposes the duals and is not trusted. They count only once `feasibility` has
held them against every allowed pair, and their sum then bounds every pairing.
"""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from matchkit.errors import InputError, MatchkitError
from matchkit.general.duals import Duals
from matchkit.general.feasibility import is_feasible
from matchkit.general.graph import ALONE, Graph, mates_of, no_prices, pairs_of
from matchkit.general.inputs import read_members
from matchkit.general.pairing import Pairing, Request, pairing_of
from matchkit.general.scaling import Solution
from matchkit.objectives.threshold import just_below
from matchkit.problem import Costs, Indices
from matchkit.problem.alignment import reordering
from matchkit.problem.cells import label
from matchkit.problem.options import Prices

_TOLERANCE = Fraction(1, 10**9)


class OddSet(NamedTuple):
    """An odd number of members, by position, and their dual."""

    members: Indices
    dual: float


class Verdict(NamedTuple):
    """The fields of a `Certificate` that concern a pairing."""

    optimal: bool
    reason: str
    member_duals: Costs | None = None
    odd_sets: list[OddSet] | None = None
    better: Pairing | None = None
    feasible: bool = True


def verify_pairing(costs: Any, pairing: Any, model: Pairing) -> Verdict:
    """Hold a `Pairing`, or pairs of labels, to the objective and the options of `model`."""
    request = model._request
    problem = read_members(costs, request.maximize, request.limit, request.weight)
    count = problem.shape[0]
    if len(model.members) != count:
        sizes = f"{len(model.members)} members, but the costs have {count}"
        return Verdict(False, f"the pairing is for {sizes}", feasible=False)
    finite, values = request.prices or no_prices(count)
    if (order := reordering(model.members, problem.row_labels)) is not None:
        finite, values = Prices(finite, values).select(order)
    graph = Graph(problem, Prices(finite, values))
    ends = _positions(graph, pairing)
    if isinstance(ends, str):
        return Verdict(False, ends, feasible=False)
    if fault := _fault(graph, ends):
        return Verdict(False, fault, feasible=False)
    check = _Check(graph, mates_of(count, *ends.T), request._replace(prices=graph.prices))
    verdict = check.verdict()
    if verdict.optimal and isinstance(pairing, Pairing):
        true_costs = problem.costs_at(*ends.T).tolist()
        if pairing.costs.tolist() != [-cost if request.maximize else cost for cost in true_costs]:
            return Verdict(False, "the pairs are optimal, but the pairing states other costs")
    return verdict


def _positions(graph: Graph, pairing: Pairing | Iterable[Any]) -> Indices | str:
    """A row for each pair, or what is wrong."""
    labels = graph.problem.row_labels
    if isinstance(pairing, Pairing):
        own = pairing._matching._origin.row_labels
        if len(pairing.members) == graph.size and reordering(own, labels) is None:
            return np.column_stack(pairs_of(pairing.mates))
        pairing = pairing.pairs
    place_of: dict[Hashable, int] = {label(labels, at): at for at in range(graph.size)}
    try:
        ends = [(place_of[one], place_of[other]) for one, other in pairing]
    except KeyError as error:
        return f"there is no member {error.args[0]!r}"
    except (TypeError, ValueError):
        raise InputError("verify takes a Pairing, or pairs of members") from None
    return np.array(ends, np.intp).reshape(-1, 2)


def _fault(graph: Graph, ends: Indices) -> str | None:
    """Why the pairs are no pairing of this graph."""
    labels = graph.problem.row_labels
    for member in np.flatnonzero(np.bincount(ends.ravel()) > 1)[:1].tolist():
        return f"{label(labels, member)!r} is in a pair twice"
    for one, other in ends[~graph.problem.allows(*ends.T)][:1].tolist():
        return f"the pair {(label(labels, one), label(labels, other))} is forbidden"
    return None


class _Check(NamedTuple):
    """The checks of one valid pairing."""

    graph: Graph
    mates: Indices
    request: Request

    def verdict(self) -> Verdict:
        from matchkit.general.blossom import solve

        graph = self.graph
        if graph.size < 2:
            return Verdict(True, "there is no pair to be made")
        if self.request.objective == "bottleneck" and (costs := graph.costs_of(self.mates)).size:
            worst, alone = max(costs.tolist()), self._alone(self.mates)
            below = graph.within(just_below(worst))
            for each in graph, below:
                found = solve.largest_matching(each)
                if self._alone(found.mates) < alone + (each is below):
                    return self._improved(found.mates)
                _require(_fewest_alone(each, found.size_duals) == self._alone(found.mates))
            graph = graph.within(worst)
        # Duals in rounded units may leave a gap too wide to tell, and exact ones cannot.
        for solver in solve.solve_in_64_bits, solve.solve_exactly:
            if (best := solver(graph)) and (verdict := self._by_total(graph, best)):
                return verdict
        raise _failure()

    def _by_total(self, graph: Graph, found: Solution) -> Verdict | None:
        alone, total = self._alone(self.mates), self._total(self.mates)
        if self._alone(found.mates) < alone:
            return self._improved(found.mates)
        is_exact = graph.problem.is_integer and graph.prices.values.dtype.kind != "f"
        tolerance = 0 if is_exact else _TOLERANCE * _sum(abs(graph.costs_of(self.mates)))
        if self._total(found.mates) < total - tolerance:
            return self._improved(found.mates)
        assert found.duals
        exponent = found.scale.exponent - 1
        _require(_fewest_alone(graph, found.size_duals) == alone)
        if not is_feasible(graph.problem, found.duals, exponent):
            return None
        if _least_total(graph, found.duals, Fraction(2) ** exponent, alone) < total - tolerance:
            return None
        return Verdict(True, self._reason(), *self._evidence(found.duals, exponent))

    def _reason(self) -> str:
        if self.graph.prices.finite.any():
            return "no pairing has a better total with the prices of its unmatched members"
        own = self._pairing(self.mates)
        reason = f"no pairing has more than {len(own)} pairs, and none as large has a better"
        if self.request.objective == "bottleneck" and len(own):
            return f"{reason} bottleneck than {own.bottleneck}, or a better total with it"
        return f"{reason} total"

    def _alone(self, mates: Indices) -> int:
        """How many members of infinite price are left out."""
        return int(np.count_nonzero((mates == ALONE) & ~self.graph.prices.finite))

    def _total(self, mates: Indices) -> Fraction:
        return _sum(self.graph.costs_of(mates)) + _sum(self.graph.prices_of(mates == ALONE))

    def _pairing(self, mates: Indices) -> Pairing:
        return pairing_of(self.graph, mates, self.request, "verify", "")

    def _improved(self, mates: Indices) -> Verdict:
        old, new = self._pairing(self.mates), self._pairing(mates)
        if self.graph.prices.finite.any():
            effect = "does better with the prices of its unmatched members"
        elif len(new) > len(old):
            effect = f"has {len(new)} pairs, not {len(old)}"
        elif self.request.objective == "bottleneck" and new.bottleneck != old.bottleneck:
            effect = f"has the bottleneck {new.bottleneck}, not {old.bottleneck}"
        else:
            effect = f"has the total {new.total}, not {old.total}"
        return Verdict(False, f"another pairing {effect}", better=new)

    def _evidence(self, duals: Duals, exponent: int) -> tuple[Costs, list[OddSet]]:
        """The duals as the user counts costs: in floats, or in fractions if floats would not do."""
        sign = -1 if self.request.maximize else 1
        values = sign * np.concatenate([duals.members, duals.sets])
        if values.dtype.kind == "O" or (
            self.graph.problem.is_integer and abs(values).max() > 2**53
        ):
            values = values.astype(object) * Fraction(2) ** exponent
        else:
            with np.errstate(over="ignore", under="ignore"):
                values = np.ldexp(values, exponent)
        count = self.graph.size
        sets = zip(duals.starts, duals.counts, values[count:].tolist(), strict=True)
        return values[:count], [OddSet(duals.order[at : at + n], dual) for at, n, dual in sets]


def _fewest_alone(graph: Graph, size_duals: Duals | None) -> int:
    """No pairing leaves out fewer members of infinite price, by the Tutte-Berge formula."""
    is_infinite = ~graph.prices.finite
    if size_duals is None:
        return graph.size % 2 if is_infinite.all() else 0
    _require(bool((size_duals.members <= is_infinite).all()))
    _require(is_feasible(graph.problem, size_duals, None))
    return _dual_sum(size_duals)


def _least_total(graph: Graph, duals: Duals, unit: Fraction, alone: int) -> Fraction:
    """No pairing that leaves out so many members of infinite price costs less, with its prices."""
    finite, prices = graph.prices
    highest = sum(sorted(duals.members[~finite].tolist(), reverse=True)[:alone])
    excess = sum(
        max(dual * unit - Fraction(price), Fraction(0))
        for dual, price in zip(duals.members[finite].tolist(), prices.tolist(), strict=True)
    )
    return Fraction((_dual_sum(duals) - highest) * unit - excess)


def _dual_sum(duals: Duals) -> int:
    sets = zip(duals.sets.tolist(), duals.counts.tolist(), strict=True)
    return int(sum(duals.members.tolist()) - sum(dual * (count // 2) for dual, count in sets))


def _sum(values: Costs) -> Fraction:
    return Fraction(sum(map(Fraction, values.tolist())))


def _require(holds: bool) -> None:
    if not holds:
        raise _failure()


def _failure() -> MatchkitError:
    return MatchkitError("verify found neither a proof nor a better pairing; this is a bug")
