"""`verify` of a `Pairing`: its evidence, what it rejects, and that it does not trust the solver."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.general.blossom import solve

# Two triangles far apart, so that no duals without odd sets prove the answer.
CORNERS = np.array([[0, 0], [4, 0], [2, 3], [30, 0], [34, 0], [32, 3]])
COSTS = cdist(CORNERS, CORNERS, "cityblock").astype(int)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_duals_prove_the_total(sign, backend):
    pairing = mk.pair_up(sign * COSTS, maximize=sign < 0, backend=backend)
    certificate = mk.verify(sign * COSTS, pairing)
    duals, sets = certificate.member_duals, certificate.odd_sets
    assert sets
    assert all(len(members) % 2 and sign * dual > 0 for members, dual in sets)
    for pair in itertools.combinations(range(6), 2):
        shared = sum(dual for members, dual in sets if set(pair) <= set(members))
        assert sign * (duals[list(pair)].sum() - shared) <= COSTS[pair]
    assert duals.sum() - sum(dual * (len(members) // 2) for members, dual in sets) == pairing.total


@pytest.mark.parametrize(
    ("pairs", "reason", "feasible"),
    [
        ([(0, 1), (2, 3), (4, 5)], "has the total 36, not 40", True),
        ([(0, 1), (3, 4)], "has 3 pairs, not 2", True),
        ([(0, 1), (1, 2)], "1 is in a pair twice", False),
        ([(2, 2)], "2 is in a pair twice", False),
        ([(0, 4)], r"the pair (0, 4) is forbidden", False),
        ([(0, 6)], "there is no member 6", False),
    ],
)
def test_other_pairs_are_judged(pairs, reason, feasible):
    certificate = mk.verify(COSTS, pairs, like=mk.pair_up(COSTS, limit=33))
    assert not certificate
    assert reason in certificate.reason
    assert certificate.feasible == feasible == (certificate.better is not None)


def test_the_objective_and_the_prices_count():
    costs = [[0, 1, 4, None], [1, 0, None, 4], [4, None, 0, 6], [None, 4, 6, 0]]
    cheapest, fairest = (mk.pair_up(costs, objective=each) for each in ("total", "bottleneck"))
    assert "the bottleneck 4, not 6" in mk.verify(costs, cheapest, like=fairest).reason
    assert "the total 7, not 8" in mk.verify(costs, fairest, like=cheapest).reason
    priced = mk.pair_up(costs, unmatched_cost=2)
    assert mk.verify(costs, cheapest, like=priced).better.pairs == [(0, 1)]


def test_other_costs_are_noticed():
    pairing = mk.pair_up(COSTS)
    assert "states other costs" in mk.verify(COSTS + 1, pairing).reason
    assert "for 6 members" in mk.verify(COSTS[:4, :4], pairing).reason


def test_one_unit_in_huge_costs_is_noticed():
    costs = COSTS.astype(object) + 10**40
    assert not mk.verify(costs, [(0, 1), (2, 3), (4, 5)], like=mk.pair_up(costs))


def test_labels_may_come_in_another_order():
    frame = pd.DataFrame(COSTS, list("abcdef"), list("abcdef"))
    pairing = mk.pair_up(frame, unmatched_cost=[np.inf, 1, 2, 3, np.inf, 4])
    assert mk.verify(frame.loc[list("fcabed"), list("bacdfe")], pairing)


@pytest.mark.parametrize("form", ["points", "matrix", "sparse"])
@pytest.mark.parametrize("options", [{}, {"limit": 0.15}], ids=str)
def test_a_solver_that_overlooks_a_pair_is_caught(monkeypatch, form, options):
    points = np.random.default_rng(0).random((80, 2))
    matrix = cdist(points, points)
    costs = {"points": mk.Points(points), "matrix": matrix, "sparse": sparse.csr_array(matrix)}[
        form
    ]
    one, other = max(mk.pair_up(costs, **options).pairs, key=matrix.__getitem__)
    real = solve._solve

    def careless(graph, *arguments, **keywords):
        listed = graph.listed()
        tails, heads, _ = listed.edges()
        problem = listed.keeping(~(np.isin(tails, [one, other]) & np.isin(heads, [one, other])))
        return real(graph._replace(problem=problem), *arguments, **keywords)

    monkeypatch.setattr(solve, "_solve", careless)
    worse = mk.pair_up(costs, **options, backend="native")
    assert (one, other) not in worse.pairs
    with pytest.raises(mk.MatchkitError, match="neither a proof nor a better pairing"):
        mk.verify(costs, worse)
