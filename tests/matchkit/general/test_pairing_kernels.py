"""When the blossom kernels are compiled."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.compiled import is_interpreted


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.skipif(is_interpreted(), reason="nothing is compiled")
def test_every_input_uses_one_signature_of_each_kernel():
    from matchkit.general.blossom import boxes, core, pricing, rounds, search

    rng = np.random.default_rng(0)
    points = rng.integers(0, 4, (61, 2)) * 15 + rng.integers(0, 5, (61, 2))
    matrix = cdist(points, points, "cityblock")
    frozen = sparse.csr_array(matrix)
    frozen.indptr = read_only(frozen.indptr.astype(np.int64))
    frozen.data = read_only(frozen.data)
    inputs = [
        *(matrix.astype(dtype) for dtype in ("f8", "f4", "f2", "i8", "u1", ">i4", bool, object)),
        *(np.asfortranarray(matrix), read_only(matrix), matrix[::2, ::2], matrix[:2, :2], frozen),
        *(mk.Points(each) for each in (points, points[:, 0], np.asfortranarray(points * 0.5))),
        *(mk.Points(points, metric=metric) for metric in ("haversine", "mahalanobis")),
    ]
    options = [{}, {"maximize": True}, {"limit": 3}, {"unmatched_cost": 0.3}]
    for costs in inputs:
        for chosen in *options, {"objective": "bottleneck"}:
            assert mk.verify(costs, mk.pair_up(costs, **chosen, backend="native"))
    kernels = [
        *(boxes._price_from, pricing._price_rows, core._merge, search.search, rounds.repair),
        *(rounds.start_greedily, rounds.set_prices, rounds.read_vertices, rounds.read_blossoms),
        rounds.read_mates,
    ]
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)


def test_two_sides_load_none_of_them():
    code = """if True:
        import sys, matchkit as mk
        costs = [[1, 2], [2, 9]]
        assert mk.verify(costs, mk.min_cost(costs)) and mk.verify(costs, mk.bottleneck(costs))
        assert "matchkit.general.blossom" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)
