import os
import subprocess
import sys
from pathlib import Path

import pytest

import matchkit as mk
from matchkit.backends.scipy import ScipyBackend
from matchkit.problem import as_problem
from matchkit.testing import check_backend

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "matchkit-highs"


def test_our_backends_conform(backend):
    check_backend(backend, examples=21)


class Rounding(ScipyBackend):
    def least_cost(self, problem):
        return super().least_cost(as_problem(problem.float_matrix()))


class Greedy(ScipyBackend):
    def largest_matching(self, problem):
        matching = mk.greedy(problem)
        return matching.rows, matching.cols


class Refusing(ScipyBackend):
    def least_cost(self, problem):
        raise mk.PrecisionError("too hard")


@pytest.mark.parametrize("faulty", [Rounding, Greedy, Refusing])
def test_a_faulty_backend_fails_with_the_input_that_shows_it(faulty):
    with pytest.raises(AssertionError, match=r"\w+ on \[\["):
        check_backend(faulty())


def test_the_example_installs_registers_and_conforms(tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
        done = subprocess.run(
            [sys.executable, *arguments], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    offline = ("--no-index", "--no-deps", "--no-build-isolation")
    run("-m", "pip", "install", *offline, "--target", tmp_path, EXAMPLE)
    script = (
        "import matchkit as m; print(m.available_backends(), m.min_cost([[1]], backend='highs'))"
    )
    assert run("-c", script).count("'highs'") == 2
    assert "highs conforms" in run("-m", "matchkit.testing", "highs", "--examples", "14")
