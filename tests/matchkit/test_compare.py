import csv
import io
import json

import numpy as np
import psutil
import pytest
from rich.console import Console

import matchkit as mk
from matchkit.compare import FAMILIES, Comparison, Measurement, compare
from matchkit.compare.families import Case
from matchkit.compare.forms import UnsupportedError, plain_costs
from matchkit.compare.graphs import GRAPHS
from matchkit.compare.scores import InvalidAnswerError, certify, check_mutual, score
from matchkit.compare.solvers import PEERS
from matchkit.compare.worker import Trial

PLUG_INS = """
import os, time
from matchkit.backends.scipy import ScipyBackend

def faulty(fault):
    class Faulty(ScipyBackend):
        def least_cost(self, problem):
            return fault(problem) if problem.shape[0] > 2 else super().least_cost(problem)
    return Faulty

careless = faulty(lambda problem: ScipyBackend().least_cost(problem.negated()))
hanging = faulty(lambda problem: time.sleep(600))
dying = faulty(lambda problem: os._exit(3))
"""


def shown(comparison):
    console = Console(width=120, file=io.StringIO())
    console.print(comparison)
    return console.file.getvalue()


@pytest.mark.slow
def test_only_right_answers_get_a_time(tmp_path, monkeypatch):
    names = ["careless", "hanging", "dying"]
    (tmp_path / "faults.py").write_text(PLUG_INS)
    (info := tmp_path / "faults-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: faults\nVersion: 1\n")
    entries = [f"{name} = faults:{name}" for name in names]
    (info / "entry_points.txt").write_text("\n".join(["[matchkit.backends]", *entries]))
    monkeypatch.syspath_prepend(tmp_path)
    children = psutil.Process().children()
    result = compare(
        families=["uniform"], sizes=[5, 6], objectives=["min-cost"], solvers=[*names, "scipy"]
    )
    assert [(m.solver, m.status) for m in result.measurements] == [
        *[("careless", "wrong")] * 2,
        ("hanging", "timeout"),
        ("hanging", "skipped"),
        *[("dying", "error")] * 2,
        *[("scipy", "ok")] * 2,
    ]
    assert all((m.seconds is not None) == (m.status == "ok") for m in result.measurements)
    assert "dying: error on min-cost, uniform 5 (the process ended with status 3)" in shown(result)
    assert set(psutil.Process().children()) <= set(children)


def test_a_users_problem_and_the_files(tmp_path):
    costs = [[1, 2, None], [2, 9, None], [None, None, 0]]
    result = compare(
        costs, solvers=["scipy", "scipy.sparse"], objectives=["min-cost"], time_limit=30
    )
    written = {path.name for path in result.write(tmp_path / "new")}
    assert {"min-cost-time.png", "min-cost-memory.svg"} < written
    with (tmp_path / "new" / "comparison.csv").open(newline="") as stream:
        rows = [(row["solver"], row["size"], row["status"]) for row in csv.DictReader(stream)]
    assert rows == [("scipy", "3", "ok"), ("scipy.sparse", "3", "ok")]
    assert (
        json.loads((tmp_path / "new" / "environment.json").read_text())["numpy"] == np.__version__
    )


def test_the_report_says_where_native_loses():
    times = {("a", "native"): 1, ("a", "pot.emd"): 2, ("b", "native"): 3, ("b", "pot.emd"): 2}
    result = Comparison(
        tuple(Measurement("min-cost", f, 9, s, "ok", t, 0, 0) for (f, s), t in times.items()), {}
    )
    assert "loses on 1 of 2 problems:\n  min-cost, b 9: pot.emd is 1.50× as fast" in shown(result)


@pytest.mark.parametrize("name", PEERS)
def test_each_peer_is_called_and_read_correctly(name):
    peer = PEERS[name]
    pytest.importorskip(peer.module)
    tall = Case("input", 7, given=np.random.default_rng(0).integers(-9, 9, (7, 4)))
    families = ("integers", "rectangular", "sparse", "tiny", "points")
    if peer.options:
        families += ("tracking", "stream-limit", "particles", "students", "depots", "reviews")
    cases = [tall, *(Case(family, 12) for family in families)]
    if peer.objective == "pair-up":
        cases = [Case(family, 31) for family in GRAPHS]
    proved = 0
    for case in cases:
        trial = Trial(name)
        try:
            trial.load(case, peer.objective)
            trial.run(cpu_time=False)
        except UnsupportedError:
            continue
        trial.scores()
        proved += trial.prove()
    assert proved >= (1 if peer.batched or len(peer.options) == 1 or "copies" in name else 4)


@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"machol-wien"}))
def test_families_are_seeded_and_solved_with_their_options(family):
    def scores(seed):
        trial = Trial("auto")
        trial.load(Case(family, 40, seed), "pair-up" if family in GRAPHS else "min-cost")
        trial.run(cpu_time=False)
        assert trial.prove()
        return trial.scores(), [list(cols) for *_, cols in trial._answers()]

    assert scores(0) == scores(0) != scores(1)


def test_an_answer_that_breaks_an_option_does_not_count():
    costs, places = np.array([[1, 2], [1, 9], [1, 9]]), {"row_capacity": 2, "col_capacity": 2}
    with pytest.raises(InvalidAnswerError, match="is not a matching"):
        score(costs, [0, 1, 2], [0, 0, 0], places)
    with pytest.raises(InvalidAnswerError, match="uses a pair twice"):
        score(costs, [0, 0], [0, 0], places)
    with pytest.raises(InvalidAnswerError, match="uses a forbidden pair"):
        score(costs, [0, 1], [0, 1], {"limit": 5})
    one, two = (score(costs, *pairs, {"unmatched_cost": 3}) for pairs in ([[1], [0]], [[0, 1]] * 2))
    assert (one.total, two.total) == (7, 13)
    assert two.is_beaten_by(one, "min-cost")


def test_a_pairing_counts_only_if_it_is_mutual_and_best():
    with pytest.raises(InvalidAnswerError, match="two partners"):
        check_mutual([0, 1], [1, 2])
    costs = np.array([[0, 1, 5, 5], [1, 0, 2, 9], [5, 2, 0, 3], [5, 9, 3, 0]])
    assert certify(costs, [1, 2], [0, 3], "pair-up", {})
    with pytest.raises(InvalidAnswerError, match="not optimal"):
        certify(costs, [0, 1], [3, 2], "pair-up", {})


def test_a_users_integers_stay_integers():
    assert plain_costs([[2**60, None]])[0].data.tolist() == [2**60]
    assert plain_costs(np.ma.masked_array([[1, 2]], [[0, 1]]))[0].dtype.kind == "i"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": ["odd"]}, "unknown family 'odd'; choose from .*uniform"),
        ({"solvers": ["odd"]}, "unknown solver 'odd'; choose from .*native"),
        ({"objectives": ["odd"]}, "unknown objective"),
        ({"sizes": [0]}, "at least 1"),
        ({"sizes": [10**9]}, "goes up to size"),
        ({"time_limit": 0}, "must be positive"),
        ({"costs": [[1]], "sizes": [3]}, "do not apply"),
        ({"costs": [[1]], "objectives": ["pair-up", "min-cost"]}, "no other objective"),
        ({"costs": [[0, 1], [2, 0]], "objectives": ["pair-up"]}, "symmetric"),
        ({"col_capacity": 2}, "apply to a problem of your own"),
        ({"costs": [[1]], "col_capacity": 2, "objectives": ["bottleneck"]}, "with capacities"),
        ({"solvers": ["scipy.dense"], "objectives": ["bottleneck"]}, "cannot solve"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mk.InputError, match=message):
        compare(**options)


def test_no_lead_is_claimed_over_our_own_backends():
    times = {"native": 1, "scipy": 7, "scipy.kdtree": 5}
    ours = [Measurement("min-cost", "a", 9, name, "ok", time, 0, 0) for name, time in times.items()]
    alone = Comparison(tuple(ours), {})
    assert [standing.rival for standing in alone.standings()] == [None]
    assert "via scipy" in shown(alone)
    assert "×" not in shown(alone)
    peer = Measurement("min-cost", "a", 9, "scipy.dense", "ok", 9, 0, 0)
    assert Comparison((*ours, peer), {}).standings()[0].speedup == 9


@pytest.mark.parametrize("name", ["scipy", "scipy.copies", "ortools.flow", "pot.emd"])
def test_capacities_by_column(name):
    pytest.importorskip(PEERS[name].module if name in PEERS else name)
    places = {"row_capacity": np.ones(3, int), "col_capacity": np.array([2, 3])}
    trial = Trial(name)
    trial.load(Case("input", 3, 0, np.array([[1, 5], [1, 9], [1, 7]]), places), "min-cost")
    trial.run_once(cpu_time=False)
    assert trial.prove()
    assert trial.scores()[0][:2] == (3, 7)


@pytest.mark.slow
def test_the_default_run_has_real_peers_and_first_calls_and_does_not_wait_for_networkx():
    costs = np.random.default_rng(0).integers(0, 99, (900, 30))
    results = {m.solver: m for m in compare(costs, col_capacity=31, time_limit=60).measurements}
    assert results["networkx"].status == "skipped"
    for name in ("native", "scipy.copies", "ortools.flow"):
        assert results[name].first_seconds > results[name].seconds > 0
