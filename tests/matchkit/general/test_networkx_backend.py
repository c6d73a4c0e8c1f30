"""`backend="matchkit"` in NetworkX, found through the entry point that the project declares."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def python(tmp_path):
    """Run Python where the entry point is installed, even if the checkout's metadata is older."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    if "matchkit" not in nx.utils.backends.backends:
        (metadata := tmp_path / "entry_point-1.dist-info").mkdir()
        (metadata / "METADATA").write_text("Name: entry-point\nVersion: 1\n")
        target = declared["networkx.backends"]["matchkit"]
        (metadata / "entry_points.txt").write_text(f"[networkx.backends]\nmatchkit = {target}\n")

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return python


def test_one_word_changes_the_solver(python):
    python(
        "-Werror",
        "-c",
        """if True:
        import sys
        import networkx as nx
        assert "matchkit" not in sys.modules and "numpy" not in sys.modules

        graph = nx.Graph([("a", "b", {"km": 2}), ("b", "c", {"km": 5}), ("c", "d")])
        assert nx.max_weight_matching(graph, weight="km", backend="matchkit") == {("b", "c")}
        graph["a"]["b"]["km"] = 9
        both = {("a", "b"), ("c", "d")}
        assert nx.max_weight_matching(graph, weight="km", backend="matchkit") == both
        assert nx.min_weight_matching(graph, backend="matchkit") == both
        assert "matchkit.general" in sys.modules
        """,
    )


@pytest.mark.slow
def test_networkx_own_tests_pass(python):
    output = python(
        "-c",
        """if True:
        import sys, pytest
        status = pytest.main([
            "-q", "--noconftest", "-p", "networkx.conftest", "-p", "no:cacheprovider",
            "--backend", "matchkit", "--fallback-to-nx",
            "--pyargs", "networkx.algorithms.tests.test_matching",
        ])
        assert status == 0 and "matchkit.general.blossom.search" in sys.modules
        """,
    )
    assert "xfailed" not in output
