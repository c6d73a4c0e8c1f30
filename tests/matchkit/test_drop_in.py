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
scipy.optimize.linear_sum_assignment, original = ours, scipy.optimize.linear_sum_assignment
import scipy.optimize.tests.test_linear_assignment as tests
scipy.optimize.linear_sum_assignment = original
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


@pytest.mark.parametrize("form", [list, np.array])
def test_large_integers_are_not_rounded(form):
    costs = form([[2**53 + 1, 2**53], [2**53, 2**53 + 1]])
    assert mk.linear_sum_assignment(costs)[1].tolist() == [1, 0]
