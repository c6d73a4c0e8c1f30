import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import matchkit as mk

SCIPYS_TESTS = """
import sys, pytest, scipy.optimize, matchkit
calls = []
def ours(*arguments, **options):
    calls.append(1)
    return matchkit.linear_sum_assignment(*arguments, **options)
scipy.optimize.linear_sum_assignment = ours
import scipy.optimize.tests.test_linear_assignment as tests
assert matchkit.min_cost([[4, 1], [2, 8]], backend="scipy").total == 3 and not calls
status = pytest.main([tests.__file__, "-q", "--noconftest", "-p", "no:cacheprovider"])
sys.exit(status or len(calls) < 100)
"""


def test_scipys_own_tests_pass_with_ours_in_its_place(tmp_path):
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [sys.executable, "-c", SCIPYS_TESTS]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    "costs",
    [
        *(5, None, [], [[]], [1], [[1, 2], [3]], [["a"]], [["1", "0"]], [[1j]], [[None]]),
        *([[np.inf]], [[-np.inf]], [[1, np.inf], [2, 3]], [[2**70, 1]], [[True, False]]),
        *(np.ones((1, 1), kind) for kind in (complex, object, str, "m8[s]", "f2", ">i4")),
        np.ones((2, 2, 2)),
        np.ma.masked_array([[1, 2]], [[True, False]]),
        sparse.eye_array(2),
        pd.DataFrame([[3, 1.5], [1, 4]]),
        np.random.default_rng(0).random((9, 4)),
    ],
    ids=lambda costs: repr(costs)[:30],
)
def test_same_result_or_error_as_scipy(costs, maximize):
    try:
        expected = optimize.linear_sum_assignment(costs, maximize)
    except (TypeError, ValueError) as error:
        with pytest.raises(type(error)) as ours:
            mk.linear_sum_assignment(costs, maximize)
        assert str(ours.value) == str(error)
    else:
        found = mk.linear_sum_assignment(cost_matrix=costs, maximize=maximize)
        assert type(found) is tuple
        assert all(side.flags.writeable for side in found)
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("shape", [(400, 400), (3, 500), (500, 300)])
def test_a_constant_matrix_gives_the_identity(shape):
    rows, cols = mk.linear_sum_assignment(np.full(shape, 7))
    assert rows.tolist() == cols.tolist() == list(range(min(shape)))


def test_assigning_over_scipy_leaves_every_backend_its_own_solver(backend, monkeypatch):
    costs = np.random.default_rng(1).random((30, 40))
    expected = optimize.linear_sum_assignment(costs)[1].tolist()
    mk.min_cost(costs, backend=backend)
    monkeypatch.setattr(optimize, "linear_sum_assignment", mk.linear_sum_assignment)
    assert optimize.linear_sum_assignment(costs)[1].tolist() == expected
    matching = mk.min_cost(costs, backend=backend)
    assert (matching.cols.tolist(), matching.backend) == (expected, backend)


@pytest.mark.parametrize("shape", [(1, 1), (8, 8), (5, 9), (9, 5), (250, 230), (600, 620)], ids=str)
@pytest.mark.parametrize("cost_limit", [np.inf, 0.3, 0.004])
def test_lapjv_gives_what_lap_gives(shape, cost_limit, monkeypatch):
    lap = pytest.importorskip("lap")
    costs = np.random.default_rng(2).random(shape)
    total, *partners = lap.lapjv(costs, extend_cost=True, cost_limit=cost_limit)
    monkeypatch.setattr(lap, "lapjv", mk.lapjv)
    our_total, *ours = lap.lapjv(costs, extend_cost=True, cost_limit=cost_limit)
    assert our_total == pytest.approx(total)
    for found in ours, mk.lapjv(costs, True, cost_limit, return_cost=False):
        assert [side.tolist() for side in found] == [side.tolist() for side in partners]


def test_lapjv_on_the_awkward_frames_of_a_tracker():
    total, x, y = mk.lapjv(np.empty((0, 2)), extend_cost=True, cost_limit=0.7)
    assert (total, x.tolist(), y.tolist()) == (0, [], [-1, -1])
    assert mk.lapjv([[0.1, 0.6], [0.6, 0.9]], cost_limit=0.7)[1].tolist() == [0, -1]
    with pytest.raises(ValueError, match="pass extend_cost=True"):
        mk.lapjv(np.ones((2, 3)))
    with pytest.raises(ValueError, match="row 0, column 1 is NaN"):
        mk.lapjv([[1, np.nan]], cost_limit=0.7)


@pytest.mark.parametrize("form", [list, np.array])
def test_large_integers_are_not_rounded(form):
    costs = form([[2**53 + 1, 2**53], [2**53, 2**53 + 1]])
    assert mk.linear_sum_assignment(costs)[1].tolist() == [1, 0]


@pytest.mark.parametrize("dtype", [float, np.float32, object, np.longdouble])
@pytest.mark.parametrize("size", [1, 3, 600])
def test_lapjv_keeps_a_pair_that_costs_just_the_limit(dtype, size):
    costs = np.where(np.eye(size), 0.5, 0.75).astype(dtype)
    total, col_of_row, _ = mk.lapjv(costs, True, 0.5)
    assert (total, col_of_row.tolist()) == (size / 2, list(range(size)))
    assert (mk.lapjv(costs, True, 0.4999)[1] == -1).all()
    assert mk.lapjv((4 * costs).astype(int), True, 2)[1].tolist() == list(range(size))
