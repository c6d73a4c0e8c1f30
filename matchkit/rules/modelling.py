"""A program as a matrix of linear constraints."""

import numpy as np
from scipy.sparse import csr_array

from matchkit.backends.integer import NO_BOUND, Matrix, Model
from matchkit.problem import Indices
from matchkit.problem.quotas import NO_GROUP
from matchkit.rules.program import Program


def model_of(program: Program) -> Model:
    """The program's variables, and then one for each column that may close: 1 if it is open."""
    model = _cell_model(program)
    return _with_closing(model, program) if program.demands.opening.any() else model


def _cell_model(program: Program) -> Model:
    cells = np.concatenate([*(layer.cell_of_edge for layer in program.layers), program.step_cells])
    variables = np.tile(np.arange(program.edge_count), len(program.layers))
    variables = np.append(variables, np.arange(program.edge_count, program.variable_count))
    signs = np.where(variables < program.edge_count, 1, -1)
    counts = cells != NO_GROUP
    shape = len(program.least), program.variable_count
    matrix = csr_array((signs[counts], (cells[counts], variables[counts])), shape)
    lower = program.marks(program.demands.fixed).astype(np.int64)
    return Model(matrix, program.least, program.most, lower, np.ones_like(lower))


def _with_closing(model: Model, program: Program) -> Model:
    opening, cols = program.demands.opening, program.ends[1]
    closable, edges = np.flatnonzero(opening), np.flatnonzero(opening[cols])
    model = model.with_variables(np.ones_like(closable))
    switch_of_col = program.variable_count + np.cumsum(opening > 0) - 1

    def beyond(sets: Indices, edges: Indices, cols: Indices, allowed: Indices) -> Matrix:
        """For each set of edges: those chosen, less those allowed if its column is open."""
        places = np.append(sets, np.arange(len(cols))), np.append(edges, switch_of_col[cols])
        weights = np.append(np.ones_like(edges), -allowed)
        return csr_array((weights, places), (len(cols), program.variable_count + len(closable)))

    loads = beyond(closable.searchsorted(cols[edges]), edges, closable, opening[closable])
    model = model.with_rows(loads, 0, NO_BOUND)
    # Tying each edge and each cell to its column's variable leaves the relaxation far less room
    # than one tie for the whole column would.
    singly = beyond(np.arange(len(edges)), edges, cols[edges], np.ones_like(edges))
    model = model.with_rows(singly, -NO_BOUND, 0)
    for layer in program.layers[: len(program.demands.quotas)]:
        if layer.limits.cols.kind == "each":
            inside = edges[layer.cell_of_edge[edges] != NO_GROUP]
            cells, firsts, sets = np.unique(
                layer.cell_of_edge[inside], return_index=True, return_inverse=True
            )
            allowed = np.minimum(program.most, program.sizes)[cells]
            model = model.with_rows(
                beyond(sets, inside, cols[inside[firsts]], allowed), -NO_BOUND, 0
            )
    is_switch = np.arange(len(model.lower)) >= program.variable_count
    return model.with_rows(csr_array(is_switch[None].astype(np.int64)), *_open_counts(program))


def _open_counts(program: Program) -> tuple[int, int]:
    """The fewest and the most of the columns that may close that can be open.

    The other constraints imply this, but only a long search among like columns would show it.
    """
    demands, (rows, cols) = program.demands, program.demands.quotas[:2]
    may_close, capacities = demands.opening > 0, cols.most.ravel()
    needed = rows.least.sum() - capacities[~may_close].sum()
    spare = demands.places(0) - cols.least.sum()
    largest, smallest = np.sort(capacities[may_close])[::-1], np.sort(demands.opening[may_close])
    fewest = np.append(0, largest.cumsum()).searchsorted(needed)
    return int(fewest), int(smallest.cumsum().searchsorted(spare, "right"))
