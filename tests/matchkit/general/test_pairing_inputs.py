"""What `pair_up` takes, refuses and returns."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import matchkit as mk

NAMES = ["ann", "bo", "cy", "di", "ed"]
COSTS = np.array(
    [[0, 1, 5, 5, 7], [1, 0, 0, 9, 7], [5, 0, 0, 3, 7], [5, 9, 3, 0, 7], [7, 7, 7, 7, 0]]
)
FRAME = pd.DataFrame(COSTS, NAMES, NAMES)
ROWS, COLS = np.triu_indices(5, 1)
LISTED = [(NAMES[row], NAMES[col], COSTS[row, col]) for row, col in zip(ROWS, COLS, strict=True)]


def with_diagonal(value):
    return np.where(np.eye(5), value, COSTS)


@pytest.mark.parametrize(
    "costs",
    [
        COSTS,
        COSTS.tolist(),
        np.asfortranarray(COSTS, np.float32),
        COSTS.astype(">u2"),
        with_diagonal(np.nan),
        with_diagonal(-np.inf).tolist(),
        with_diagonal(None),
        with_diagonal(-(2**62)),
        np.ma.masked_array(COSTS, np.eye(5)),
        sparse.coo_array((COSTS[ROWS, COLS], (ROWS, COLS)), (5, 5)),
        sparse.csc_matrix((COSTS[ROWS, COLS], (COLS, ROWS)), (5, 5)),
        sparse.coo_array((COSTS.ravel(), np.indices((5, 5)).reshape(2, -1))),
        sparse.coo_array((with_diagonal(np.nan).ravel(), np.indices((5, 5)).reshape(2, -1))),
        mk.Edges(COLS, ROWS, COSTS[ROWS, COLS]),
    ],
)
def test_unlabelled_forms_agree_and_stay_unchanged(costs):
    before = pickle.dumps(costs.toarray() if sparse.issparse(costs) else costs)
    pairing = mk.pair_up(costs)
    assert (pairing.pairs, pairing.total, pairing.bottleneck) == ([(0, 1), (2, 3)], 4, 3)
    assert (pairing.mates.tolist(), pairing.unmatched) == ([1, 0, 3, 2, -1], [4])
    assert pickle.dumps(costs.toarray() if sparse.issparse(costs) else costs) == before


@pytest.mark.parametrize(
    "costs",
    [
        FRAME,
        FRAME[NAMES[::-1]],
        FRAME.reset_index(drop=True),
        FRAME.reset_index(names="name"),
        FRAME.where(~np.eye(5, dtype=bool)),
        FRAME.stack(),
        FRAME.to_dict(),
        mk.Edges(*zip(*LISTED, strict=True)),
        nx.Graph((one, other, {"weight": cost}) for one, other, cost in LISTED),
        nx.MultiGraph([(b, a, {"weight": c + extra}) for a, b, c in LISTED for extra in (2, 0)]),
    ],
)
def test_labels_are_kept(costs):
    pairing = mk.pair_up(costs)
    assert sorted(map(sorted, pairing.pairs)) == [["ann", "bo"], ["cy", "di"]]
    assert pairing.unmatched == ["ed"]
    assert pairing.mates[pairing.members.index("cy")] == pairing.members.index("di")
    prices = dict.fromkeys(NAMES, 100) | {"di": 0}
    assert mk.pair_up(costs, unmatched_cost=prices).unmatched == ["di"]


def test_points_keep_the_index_of_a_frame():
    homes = pd.DataFrame({"x": [0, 9, 1], "y": [0, 9, 1]}, index=NAMES[:3])
    pairing = mk.pair_up(mk.Points(homes, metric="manhattan", labels=True))
    assert pairing.to_frame().to_dict("records") == [{"first": "ann", "second": "cy", "cost": 2}]
    assert type(pairing.total) is int


def test_a_pairing_is_frozen_and_can_be_pickled():
    pairing = pickle.loads(pickle.dumps(mk.pair_up(FRAME)))
    assert repr(pairing).startswith("Pairing(size=2, total=4, bottleneck=3, pairs=[('ann', 'bo')")
    for array in pairing.mates, pairing.costs:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_graph_weights_by_name_and_lone_nodes():
    graph = nx.Graph([("a", "b", {"km": 2}), ("b", "c", {"km": 1})])
    graph.add_node("far")
    assert mk.pair_up(graph, weight="km").unmatched == ["a", "far"]
    with pytest.warns(UserWarning, match="give weight='km'"):
        assert mk.pair_up(graph).total == 1


@pytest.mark.parametrize("costs", [[], [[3]], np.zeros((0, 0)), nx.Graph(), mk.Points([]), {}])
def test_too_few_for_a_pair(costs, backend):
    pairing = mk.pair_up(costs, backend=backend)
    assert (pairing.pairs, pairing.total, pairing.bottleneck) == ([], 0, None)
    assert mk.verify(costs, pairing)


def test_rounding_in_the_last_digits_is_no_asymmetry():
    costs = COSTS + 0.1
    costs[0, 1] = np.nextafter(costs[0, 1], 9)
    for form in costs, sparse.csr_array(costs):
        assert mk.pair_up(form).pairs == [(0, 1), (2, 3)]


def changed(frame, value):
    return frame.astype(type(value)).mask(np.arange(25).reshape(5, 5) == 8, value)


@pytest.mark.parametrize(
    ("costs", "options", "message"),
    [
        (changed(FRAME, 8), {}, "row 'bo', column 'di' is 8, but row 'di', column 'bo' is 9"),
        (changed(FRAME, 8.5), {"maximize": True}, "'di' is 8.5, but .* is 9.0"),
        (changed(FRAME, 8), {"limit": 2}, "not symmetric"),
        (changed(FRAME, np.inf), {}, "'di' is forbidden, but"),
        (changed(FRAME, np.nan), {}, "row 'bo', column 'di' is NaN"),
        ([[0, 10**30], [None, 0]], {}, "row 1, column 0 is forbidden"),
        ([[0, 2**52], [2**52 + 1, 0]], {}, "not symmetric"),
        (sparse.csr_array([[0, 2], [3, 0]]), {}, "row 0, column 1 is 2, but row 1, column 0 is 3"),
        (sparse.csr_array([[0, 2], [np.inf, 0]]), {}, r"costs 2.0, but \(1, 0\) costs inf"),
        ({("a", "b"): 1, ("b", "a"): 2}, {}, r"\('a', 'b'\) costs 1, but \('b', 'a'\) costs 2"),
        (np.ones((5, 2)), {}, r"square matrix, not 5 × 2; give coordinates as Points"),
        (FRAME.rename(columns={"ed": "flo"}), {}, "the row 'ed' has no column"),
        (mk.Points([1, 2], [3, 4]), {}, "takes one set"),
        (COSTS, {"objective": "sum"}, "unknown objective 'sum'"),
        (COSTS, {"limit": "3", "maximize": True}, "limit must be a number"),
        (COSTS, {"weight": "km"}, "only with a NetworkX graph"),
        (COSTS, {"unmatched_cost": 1, "require_full": True}, "cannot go with"),
        (COSTS, {"unmatched_cost": 1, "objective": "bottleneck"}, "cannot go with"),
        (COSTS, {"unmatched_cost": [1, 2]}, "one number or 5 numbers"),
        (COSTS, {"backend": "lemon"}, "unknown backend"),
    ],
)
def test_refusals_name_the_cause(costs, options, message):
    with pytest.raises(mk.InputError, match=message):
        mk.pair_up(costs, **options)


def test_require_full_names_who_is_left_out():
    with pytest.raises(mk.InfeasibleError, match=r"an odd number.*leaves out 'ed'"):
        mk.pair_up(FRAME, require_full=True)
    with pytest.raises(mk.InfeasibleError, match="of 4 members at most 2"):
        mk.pair_up(COSTS[:4, :4], limit=1, require_full=True)


def test_a_plug_in_is_refused():
    class TwoSided:
        name = "scipy"
        largest_matching = least_cost = None

    with pytest.raises(mk.InputError, match=r"two sides only.*'native'"):
        mk.pair_up(COSTS, backend=TwoSided())


def test_min_cost_points_to_pair_up():
    table = pd.DataFrame(with_diagonal(np.inf), NAMES, NAMES)
    for costs in table, table[NAMES[::-1]], table.stack():
        with pytest.warns(UserWarning, match="pair_up"):
            mk.min_cost(costs, backend="scipy")
    with warnings.catch_warnings(action="error"):
        for costs in FRAME, table.to_numpy(), changed(table, 8.0), table.add_prefix("to "):
            mk.min_cost(costs, backend="scipy")
    with pytest.raises(mk.InputError, match="pair_up"):
        mk.min_cost(mk.Points([1, 2]))
