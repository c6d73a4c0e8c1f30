"""What matchkit-core does where the packages of its extras are missing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import matchkit as mk
from matchkit.extras import EXTRA_OF_PACKAGE

SOLVES = """
import numpy as np
import matchkit as mk

rng = np.random.default_rng(0)
places = rng.random((2, 20, 2))
for costs in (rng.random((17, 40)), rng.integers(0, 99, (18, 17)), mk.Points(*places)):
    for solve in (mk.min_cost, mk.bottleneck, lambda c, **o: mk.min_cost(c, col_capacity=2, **o)):
        found = solve(costs, backend=BACKEND)
        assert mk.verify(costs, found)
        assert np.isclose(found.total, solve(costs, backend="scipy").total)
assert mk.greedy([[1, 2], [2, 9]]).total == 10
assert mk.pair_up(mk.Points([0, 1, 5, 7]), backend=BACKEND).total == 3
"""


def run_python(program, without=(), **environment):
    """A name that is None in `sys.modules` cannot be imported."""
    hide = f"import sys; sys.modules.update(dict.fromkeys({list(without)}))\n"
    environment = os.environ | {"PYTHONPATH": str(Path(mk.__file__).parents[1])} | environment
    command = [sys.executable, "-c", hide + program]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_the_default_backend_needs_no_extra():
    done = run_python("BACKEND = 'auto'" + SOLVES, without=EXTRA_OF_PACKAGE)
    assert done.returncode == 0, done.stderr


def test_the_native_engine_runs_with_the_compiler_turned_off():
    pytest.importorskip("numba")
    done = run_python("BACKEND = 'native'" + SOLVES, NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="error")
    assert done.returncode == 0, done.stderr


def test_each_error_names_the_extra():
    calls = {
        "mk.min_cost([[1]], backend='native')": "native",
        "mk.bottleneck([[1]], backend='ortools')": "ortools",
        "mk.pair_up([[0, 1], [1, 0]], backend='networkx')": "networkx",
        "mk.min_cost([[1]]).to_frame()": "cli",
        "import matchkit.io": "cli",
        "import matchkit.compare": "cli",
    }
    attempts = [f"try: {call}\nexcept ImportError as error: print(error)\n" for call in calls]
    program = "import matchkit as mk\n" + "".join(attempts) + "print(*mk.available_backends())"
    *errors, backends = run_python(program, without=EXTRA_OF_PACKAGE).stdout.splitlines()
    assert [error.split()[-1] for error in errors] == [
        f"matchkit-core[{extra}]" for extra in calls.values()
    ]
    assert backends == "scipy"


@pytest.mark.parametrize(
    ("package", "arguments"),
    [
        ("typer", ["backends"]),
        ("numba", ["solve", "--backend", "native"]),
        ("numba", ["precompile"]),
        ("rich", ["compare"]),
    ],
)
def test_the_command_names_the_extra_in_one_line(package, arguments):
    if package != "typer":
        pytest.importorskip("typer")
    program = f"sys.argv[1:] = {arguments}; from matchkit.__main__ import main; main()"
    done = run_python(program, without=[package])
    assert done.returncode == 1
    assert done.stderr.startswith("error: ")
    assert done.stderr.endswith(f"matchkit-core[{EXTRA_OF_PACKAGE[package]}]\n")
    assert done.stderr.count("\n") == 1
