"""Find a row's best columns in a list of edges."""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.selection import ALL, BATCH, Selection, Tally, note, trim
from matchkit.backends.native.support.inputs import read_only
from matchkit.backends.native.support.state import Array, signed, unsigned
from matchkit.backends.native.support.vectors import WIDTH, store
from matchkit.compiled import inner
from matchkit.problem import SparseProblem


class EdgeSource(NamedTuple):
    starts: Array
    cols: Array
    costs: Array
    col_count: int
    unmatched_costs: Array


def edge_source(problem: SparseProblem, unmatched_costs: Array) -> EdgeSource:
    starts, cols = read_only(problem.starts, np.int64), read_only(problem.cols, np.int32)
    costs = read_only(problem.costs, np.float64)
    return EdgeSource(starts, cols, costs, problem.shape[1], unmatched_costs)


@inner
def read_edge_row(source: EdgeSource, row: int, costs: Array) -> int:
    for start in range(0, len(costs), WIDTH):
        store(costs, start, np.inf)
    for edge in range(source.starts[row], source.starts[row + 1]):
        costs[unsigned(source.cols[edge])] = source.costs[edge]
    return source.col_count


@inner
def collect_from_edges(
    source: EdgeSource, row: int, prices: Array, selection: Selection, tally: Tally
) -> Tally:
    start, stop = source.starts[row], source.starts[row + 1]
    selection.work[0] += 20 + stop - start
    size, capacity, cutoff, rest = tally
    for edge in range(unsigned(start), unsigned(stop)):
        col, cost = source.cols[edge], source.costs[edge]
        value = cost + prices[unsigned(col)]
        note(selection, size, signed(col), cost, value)  # The next overwrites it, unless it counts.
        size += value < cutoff
        rest = min(rest, np.inf if value < cutoff else value)
        if size == BATCH and capacity != ALL:
            size, _, cutoff, rest = trim(selection, Tally(size, capacity, cutoff, rest))
    return Tally(size, capacity, cutoff, rest)
