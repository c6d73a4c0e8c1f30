"""A price for leaving a row unmatched, as a column that only this row may take."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchkit.backends import Backend
from matchkit.backends.precision import prices_may_hide_costs
from matchkit.duality.duals import Duals, duals_or_better, total_magnitude
from matchkit.duality.paths import ranges
from matchkit.duality.residual import sorted_pairs
from matchkit.duality.scanning import listed, with_integer_costs
from matchkit.errors import InputError
from matchkit.objectives.reductions.loads import least_cost_loaded
from matchkit.problem import Costs, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.base import NO_LIMIT, no_pairs
from matchkit.problem.exact import as_integers, magnitude, widened
from matchkit.problem.options import Capacities, Loads, Prices


class Priced(NamedTuple):
    """A problem with further columns after the real ones.

    A row of capacity c has c − 1 that are free, and then one at its price. With a minimum m it has
    only c − m free ones, and must be filled.

    Attributes:
        owners: The row of each further column.
        unit: What a cost of 1 in `problem` stands for.
    """

    problem: SparseProblem
    capacities: Capacities
    owners: Indices
    unit: Fraction
    loads: Loads | None

    @property
    def real_col_count(self) -> int:
        return self.problem.shape[1] - len(self.owners)

    def real(self, pairs: Pairs) -> Pairs:
        is_real = pairs[1] < self.real_col_count
        return pairs[0][is_real], pairs[1][is_real]

    def filled(self, pairs: Pairs) -> Pairs:
        """With each row's spare capacity spent on its own columns."""
        rows = np.arange(self.problem.shape[0])
        spare = self.capacities.rows - np.bincount(pairs[0], minlength=len(rows))
        owned = np.bincount(self.owners, minlength=len(rows))
        taken = ranges(self.owners.searchsorted(rows), np.minimum(spare, owned))
        return sorted_pairs(
            np.append(pairs[0], self.owners[taken]),
            np.append(pairs[1], taken + self.real_col_count),
        )

    def duals_or_better(self, pairs: Pairs) -> Duals | Pairs:
        """For a filled matching. The tolerance follows its real pairs, however high the prices."""
        scale = total_magnitude(self.problem.costs_at(*self.real(pairs)))
        if not scale and self.problem.lowest >= 0:  # `first_precise` says why.
            prices = np.unique(self.problem.costs[self.problem.cols >= self.real_col_count])
            scale = total_magnitude(prices) if len(prices) == 1 else scale
        minimums = self.loads.minimums if self.loads else None
        return duals_or_better(self.problem, pairs, self.capacities, scale, minimums)


def least_cost_priced(
    problem: Problem, prices: Prices, capacities: Capacities, loads: Loads | None, backend: Backend
) -> Pairs | None:
    """The least total plus the prices of the rows left out, or None if minimums bar all."""
    priced = with_prices(problem, prices, capacities, loads, no_pairs())
    edges = priced.problem
    pairs = least_cost_loaded(edges, priced.capacities, priced.loads, backend)
    is_in_doubt = pairs is not None and prices_may_hide_costs(edges, pairs, priced.real(pairs))
    if pairs and is_in_doubt and not isinstance(priced.duals_or_better(pairs), Duals):
        whole = with_integer_costs(edges)
        pairs = least_cost_loaded(whole, priced.capacities, priced.loads, backend)
    return None if pairs is None else priced.real(pairs)


def with_prices(
    problem: Problem, prices: Prices, capacities: Capacities, loads: Loads | None, keep: Pairs
) -> Priced:
    """The problem with its prices as columns.

    Pairs that are not worth their cost go, except for `keep` and those that a minimum may need.
    """
    row_count, col_count = problem.shape
    row_minimums, col_minimums = loads.minimums if loads else map(np.zeros_like, capacities)
    limits = np.full(row_count, np.inf)
    limits[prices.finite] = [min(max(p, -NO_LIMIT), NO_LIMIT) for p in prices.values.tolist()]
    if not isinstance(problem, SparseProblem):
        np.maximum.at(limits, keep[0], problem.costs_at(*keep))
        limits[row_minimums > 0], is_needy = np.inf, col_minimums > 0
        problem = listed(
            problem, lambda rows, cols, costs: (costs <= limits[rows]) | is_needy[cols]
        )
    rows, cols, costs = problem.edges()
    slots = np.minimum(capacities.rows, np.bincount(rows, minlength=row_count).clip(1))
    owned = np.maximum(slots - np.maximum(row_minimums, ~prices.finite), 0)
    owners = np.repeat(np.arange(row_count), owned)
    costs, values, unit = _in_one_type(costs, prices.values)
    further = np.zeros(len(owners), values.dtype)
    pays = prices.finite & (owned > 0) & (row_minimums == 0)
    further[owned.cumsum()[pays] - 1] = values[pays[prices.finite]]
    edges = SparseProblem.from_edges(
        (row_count, col_count + len(owners)),
        np.concatenate([rows, owners]),
        np.concatenate([cols, col_count + np.arange(len(owners))]),
        np.concatenate([costs, further]),
    )
    col_slots = np.append(capacities.cols, np.ones_like(owners))
    if loads:
        filled = np.where(row_minimums, row_minimums + owned, 0)
        loads = Loads((filled, np.append(col_minimums, np.zeros_like(owners))))
    return Priced(edges, Capacities(slots, col_slots), owners, unit, loads)


def _in_one_type(costs: Costs, prices: Costs) -> tuple[Costs, Costs, Fraction]:
    """Costs and prices in one type, and its unit. Integer costs stay integers, and so exact."""
    if costs.dtype.kind == "f" and magnitude(prices) <= NO_LIMIT:
        return costs, prices.astype(np.float64), Fraction(1)
    if costs.dtype.kind == "f":
        raise InputError("unmatched_cost is too large to go with float costs")
    # The price of 1 at the end shows by how much the others were scaled.
    *whole_prices, scale = as_integers(np.append(prices, np.ones(1, prices.dtype)))
    if max(magnitude(costs), 1) * scale >= 2**62:
        costs = costs.astype(object)
    return costs * scale, widened(np.array(whole_prices, object)), Fraction(1, scale)
