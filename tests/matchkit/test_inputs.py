"""Every kind of input, what is refused, and the result."""

import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import matchkit as mk

COSTS = np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
BEST = [(0, 1), (1, 0), (2, 2)]


@pytest.mark.parametrize("dtype", ["u1", "i2", "u8", ">i4", "f2", "f4", "g", object])
def test_any_real_dtype(backend, dtype):
    matching = mk.min_cost(COSTS.astype(dtype), backend=backend)
    assert matching.pairs == BEST
    assert type(matching.total) is (float if np.dtype(dtype).kind == "f" else int)
    assert mk.min_cost(COSTS.astype(dtype), maximize=True, backend=backend).total == 11


def test_any_order_or_stride_and_the_input_is_untouched(backend):
    wide = np.repeat(COSTS, 2, axis=1)
    for costs in np.asfortranarray(COSTS), wide[:, ::2], COSTS[::-1].copy()[::-1]:
        assert mk.min_cost(costs, backend=backend).pairs == BEST
        assert mk.bottleneck(costs, maximize=True, backend=backend).bottleneck == 2
        assert (costs == COSTS).all()


def test_a_mask_forbids_whatever_is_under_it(backend):
    costs = np.ma.masked_invalid([[np.nan, 7.0], [1.0, -np.inf]])
    assert mk.min_cost(costs, backend=backend).total == 8
    assert mk.min_cost(list(costs), backend=backend).total == 8


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_a_stored_zero_is_an_edge(layout):
    costs = sparse.coo_array(([0, 4, 3, 0], ([0, 0, 1, 1], [0, 1, 0, 1]))).asformat(layout)
    assert mk.min_cost(costs).pairs == [(0, 0), (1, 1)]


def test_entries_stored_twice_add_up_without_overflow(backend):
    costs = sparse.csr_array((np.int8([100, 1, 100]), [1, 0, 1], [0, 3]), shape=(1, 2))
    assert mk.min_cost(costs, maximize=True, backend=backend).total == 200
    assert costs.indices.tolist() == [1, 0, 1]


def test_a_vast_shape_with_few_edges(backend):
    costs = sparse.coo_array(([2, 3], ([5, 999_999], [7, 9])), shape=(10**6, 10**6))
    assert mk.min_cost(costs, backend=backend).pairs == [(5, 7), (999_999, 9)]


def test_a_frame_keeps_its_labels_and_its_large_integers():
    big = 2**60
    frame = pd.DataFrame({"a": [big + 1, big], "b": np.uint64([big, big + 1])}, index=["x", "y"])
    matching = mk.min_cost(frame)
    assert (matching.pairs, matching.total) == ([("x", "b"), ("y", "a")], 2 * big)
    assert matching.to_frame().to_numpy().tolist() == [["x", "b", big], ["y", "a", big]]
    assert mk.min_cost(pd.DataFrame([[pd.NA, 9], [1, 2]], dtype="Int64")).total == 10


def test_a_graph_gives_its_nodes_and_its_best_parallel_edge():
    graph = nx.MultiGraph()
    graph.add_nodes_from(["ann", "bo"], bipartite=0)
    graph.add_nodes_from(["van", "car", "bus"], bipartite=1)
    graph.add_weighted_edges_from([("van", "ann", 5), ("ann", "van", 2), ("bo", "car", 4)])
    assert mk.min_cost(graph).pairs == [("ann", "van"), ("bo", "car")]
    assert (mk.min_cost(graph).total, mk.min_cost(graph, maximize=True).total) == (6, 9)
    graph.add_edge("ann", "bo")
    with pytest.raises(mk.InputError, match="one side"):
        mk.min_cost(graph)


@pytest.mark.parametrize(
    "costs",
    [[], [[], []], np.empty((0, 3)), [[None]], sparse.csr_array((2, 3)), mk.Points([], [[1, 2]])],
)
def test_no_pairs(backend, costs):
    found = [solve(costs, backend=backend) for solve in (mk.min_cost, mk.bottleneck)]
    for matching in *found, mk.greedy(costs):
        assert (len(matching), matching.total, matching.bottleneck) == (0, 0, None)


@pytest.mark.parametrize(
    ("costs", "options", "message"),
    [
        (np.array([[1, 2], [np.nan, 4]]), {}, "row 1, column 0 is NaN"),
        (pd.DataFrame([[1, np.nan]], ["ann"], ["a", "b"]), {}, "row 'ann', column 'b' is NaN"),
        (sparse.csr_array([[0, 1], [0, np.nan]]), {}, "row 1, column 1 is NaN"),
        (np.array([[1, -np.inf]]), {}, "column 1 is -inf; inf forbids"),
        (np.array([[1, np.inf]]), {"maximize": True}, "-inf forbids a pair when maximising"),
        ([[1, 2], [3]], {}, "ragged: row 1 has 1"),
        ([[1, "2"]], {}, "column 1 is '2', not a real number"),
        ([1, 2], {}, "row 0 is 1"),
        (np.ones((2, 2, 2)), {}, "two dimensions"),
        (np.ones((2, 2), complex), {}, "real numbers"),
        ({"a": 1}, {}, "cannot be a dict"),
        (sparse.coo_array((10**9, 10**9)), {}, "past the limit"),
        (COSTS, {"limit": float("nan")}, "limit must be a number"),
    ],
)
@pytest.mark.parametrize("backend", ["auto", "native"])
def test_bad_input_names_the_cause_and_the_place(costs, options, message, backend):
    with pytest.raises(ValueError, match=message) as info:
        mk.min_cost(costs, backend=backend, **options)
    assert isinstance(info.value, mk.MatchkitError)


def test_unknown_names_list_the_choices():
    with pytest.raises(mk.InputError, match=r"'fast'.*'native', 'scipy', 'ortools', 'networkx'"):
        mk.min_cost(COSTS, backend="fast")
    with pytest.raises(mk.InputError, match="'sum', 'squares'"):
        mk.bottleneck(COSTS, then="mean")
    with pytest.raises(mk.InputError, match="'cheapest', 'rows'"):
        mk.greedy(COSTS, order="best")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, np.nan]], [[0, 0]]), r"rows\[0\]"),
        (([[0, 0]], [[0, 0, 0]]), "cols have 3"),
        (([[0, 0]], [[120, 40]], "haversine"), "latitude 120"),
        (([[0, 0]], [[0, 0]], "cosine"), "'manhattan'"),
    ],
)
def test_bad_points(arguments, message):
    with pytest.raises(mk.InputError, match=message):
        mk.Points(*arguments)


def test_distances_between_points(backend):
    def distance(start, end, metric):
        return mk.min_cost(mk.Points([start], [end], metric), backend=backend).total

    assert distance((0, 0), (3, 4), "euclidean") == 5
    assert distance((2**60, 0), (2**60 + 3, 4), "manhattan") == 7
    assert distance((0, 0), (2**40 + 1, 0), "sqeuclidean") == (2**40 + 1) ** 2
    assert distance((0, 179.5), (0, -179.5), "haversine") == pytest.approx(111.195, abs=1e-3)


def test_other_backends_refuse_a_vast_matrix_of_distances():
    points = mk.Points(np.arange(20_000), np.arange(20_000))
    with pytest.raises(mk.InputError, match="'native'"):
        mk.min_cost(points, backend="scipy")


def test_a_matching_is_a_snapshot_that_cannot_change(backend):
    costs = COSTS[:2].copy()
    matching = mk.min_cost(costs, backend=backend)
    costs[:] = 0
    assert (matching.total, matching.bottleneck, matching.backend) == (3, 2, backend)
    assert (matching.unmatched_rows.tolist(), matching.unmatched_cols.tolist()) == ([], [2])
    assert "total=3" in repr(pickle.loads(pickle.dumps(matching)))
    with pytest.raises(ValueError, match="read-only"):
        matching.cols[0] = 2
    with pytest.raises(AttributeError):
        matching.total = 0


def test_importing_loads_nothing_heavy():
    program = "import sys, matchkit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numba", "scipy", "pandas", "networkx", "ortools"} & set(loaded)
