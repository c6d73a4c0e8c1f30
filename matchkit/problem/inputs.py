"""Recognise an input by its type."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from matchkit.errors import InputError
from matchkit.problem.base import Labels, Problem
from matchkit.problem.cells import Reading
from matchkit.problem.edge_lists import Edges, edges_of_mapping, from_edges
from matchkit.problem.frames import NAN_ADVICE, read_frame
from matchkit.problem.libraries import is_instance, is_series
from matchkit.problem.matrices import from_array, from_masked, from_rows
from matchkit.problem.point_sets import Points
from matchkit.problem.sparse_arrays import from_sparse

_UNLABELLED = Reading(maximize=False, row_labels=None, col_labels=None)


def as_problem(
    costs: Any,
    maximize: bool = False,
    limit: float | None = None,
    *,
    row_labels: Labels = None,
    col_labels: Labels = None,
) -> Problem:
    """Validate any input that matchkit takes.

    Args:
        costs: The input. A `Problem` counts as its costs, with its forbidden pairs.
        maximize: Whether to negate the costs, since a problem is always minimised.
        limit: Pairs worse than this are forbidden.
        row_labels: Names for the rows, in place of the input's own.
        col_labels: Names for the columns, in place of the input's own.

    Raises:
        InputError: The input is not a matrix of costs.
    """
    labelled = row_labels is not None or col_labels is not None
    is_as_given = limit is None and not maximize and not labelled
    if is_as_given and (type(costs) is np.ndarray or _is_sparse(costs)):
        return _read(costs, _UNLABELLED)
    costs, own = _with_labels(costs)
    reading = Reading(
        bool(maximize),
        own.row_labels if row_labels is None else row_labels,
        own.col_labels if col_labels is None else col_labels,
        own.nan_advice,
    )
    problem = _read(costs, reading)
    if limit is not None:
        problem = problem.within(-_number(limit) if maximize else _number(limit))
    for labels, count in zip((row_labels, col_labels), problem.shape, strict=True):
        if labels is not None and len(labels) != count:
            raise InputError(f"{len(labels)} labels do not fit costs of shape {problem.shape}")
    return problem.changed(row_labels=reading.row_labels, col_labels=reading.col_labels)


def _read(costs: Any, reading: Reading) -> Problem:
    if type(costs) is np.ndarray:
        return from_array(costs, reading)
    if _is_sparse(costs):
        return from_sparse(costs, reading)
    if isinstance(costs, Points):
        if costs.is_one_set:
            raise InputError("one set of points goes to pair_up; this needs Points(rows, cols)")
        costs = costs._problem()
    if isinstance(costs, Problem):
        return costs.negated() if reading.maximize else costs
    if is_instance(costs, "numpy.ma", "MaskedArray"):
        return from_masked(costs, reading)
    if isinstance(costs, Edges):
        return from_edges(costs, reading)
    return from_rows(costs, reading)


def _with_labels(costs: Any) -> tuple[Any, Reading]:
    """The input in a form that `_read` takes, and what it calls its rows and columns."""
    if isinstance(costs, np.ndarray | list) or _is_sparse(costs):
        return costs, _UNLABELLED
    if isinstance(costs, Mapping):
        costs = edges_of_mapping(costs)
    elif is_instance(costs, "networkx", "Graph"):
        costs = Edges.from_graph(costs)
    elif is_series(costs) and costs.index.nlevels == 2:
        costs = Edges(costs.index.get_level_values(0), costs.index.get_level_values(1), costs)
    if isinstance(costs, Problem | Edges | Points):
        return costs, Reading(False, costs.row_labels, costs.col_labels)
    if (frame := read_frame(costs)) is not None:
        return frame.cells, Reading(False, frame.row_labels, frame.col_labels, NAN_ADVICE)
    return costs, _UNLABELLED


def _is_sparse(costs: Any) -> bool:
    return is_instance(costs, "scipy.sparse", "sparray", "spmatrix")


def _number(limit: object) -> float:
    if isinstance(limit, Integral):
        return int(limit)
    if not isinstance(limit, Real) or math.isnan(limit):
        raise InputError(f"limit must be a number, not {limit!r}")
    return float(limit)
