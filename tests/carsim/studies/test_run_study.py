"""Studies from Python, of a user's own policies and worlds."""

import json
import os
import subprocess
import sys
import threading
import types

import numpy as np
import pandas as pd
import pytest

import matchkit as mk
from carsim import CarsimError, InputError, Scenario, run_study, simulate
from carsim.policies import get_policy
from tests.carsim.worlds import scripted

pytestmark = pytest.mark.usefixtures("no_figures")

CELL = """
import enum, functools
from dataclasses import dataclass
import numpy as np
import matchkit as mk

POWER = 2
TABLE = np.arange(2000)
NAMES = {"north", "south", "east"}

class Mode(enum.Enum):
    NEAR = 1

@functools.cache
def offset():
    return 0

class Base:
    scale = 1

    @functools.cached_property
    def mode(self):
        return Mode.NEAR

@dataclass
class Mine(Base):
    '''Powers of the distance.'''
    credit: int = 3

    def assign(self, situation, floor=0):
        costs = self.scale * situation.distances() ** POWER + offset() + TABLE[floor] + len(NAMES)
        costs = costs - self.credit * self.mode.value * situation.waited_steps[:, None]
        return mk.min_cost(costs)
"""

SCRIPT = """
import os, sys
from carsim import Scenario, run_study

def stop(finished, planned):
    print(finished, planned, flush=True)
    if finished == 3 and sys.argv[2] == "killed":
        os._exit(9)

run_study(Scenario.load(sys.argv[1]), {"scram": "scram", "mine": Mine()}, trials=4, workers=2,
          out="out", progress=stop)
"""


@pytest.fixture(scope="module")
def world(town):
    return Scenario.load(town)


@pytest.fixture
def notebook(monkeypatch):
    """Run a cell as a notebook does: in a `__main__` that has no file."""
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)

    def run(cell):
        exec(cell, vars(main))
        return main

    return run


def days_of(world, name, policy, trials):
    tables = [simulate(world, policy, trial=trial).days for trial in range(trials)]
    return pd.concat(tables, ignore_index=True).assign(policy=name)


@pytest.mark.slow
def test_a_killed_script_with_no_main_guard_resumes(world, town, tmp_path, notebook):
    (tmp_path / "script.py").write_text(CELL + SCRIPT)

    def run(fate, hash_seed):
        command = [sys.executable, "script.py", town, fate]
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    killed = run("killed", "1")
    assert killed.returncode == 9, killed.stderr
    resumed = run("whole", "2")
    assert resumed.stdout.splitlines()[-1:] == ["5 5"], resumed.stderr
    days = pd.read_csv(tmp_path / "out" / "days.csv")
    pd.testing.assert_frame_equal(days[:4], days_of(world, "mine", notebook(CELL).Mine(), 4))
    assert "Powers of the distance." in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_result_holds_the_files_and_shows_itself(world, tmp_path, monkeypatch):
    policies = {"=1+1": "greedy", "<b>NA</b>": "scram", "007": "squares"}
    stored = run_study(world, policies, trials=2, workers=1, out=tmp_path / "out")
    assert stored.summary == json.loads((stored.folder / "summary.json").read_text())
    assert stored.report.is_file()
    assert "\n'=1+1," in (stored.folder / "days.csv").read_text()
    monkeypatch.chdir(tmp_path)
    study = run_study(world, policies, trials=2, workers=1)
    assert (study.folder, [path.name for path in tmp_path.iterdir()]) == (None, ["out"])
    pd.testing.assert_frame_equal(study.days[:2], days_of(world, "007", "squares", 2))
    assert set(study.days["policy"]) == set(policies)
    wait = f"{study.summary['policies']['007']['wait_mean']['mean']:.2f}"
    assert wait in repr(study) and wait in study._repr_html_()
    assert "&lt;b&gt;NA" in study._repr_html_()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("credit: int = 3", "credit: int = 4"),
        ("costs - self.credit", "costs + self.credit"),
        ("POWER = 2", "POWER = 1"),
        ("np.arange(2000)", "np.arange(2000) * (np.arange(2000) != 1000)"),
        ("return 0", "return 1"),
        ("scale = 1", "scale = 2"),
        ("NEAR = 1", "NEAR = 2"),
        ("floor=0", "floor=1"),
    ],
)
def test_a_changed_policy_is_another_study(notebook, tmp_path, before, after):
    def run(cell, **options):
        world = scripted([(0, 0)], [(0, (1, 1), (2, 2))])
        return run_study(world, [notebook(cell).Mine()], trials=1, out=tmp_path, **options)

    run(CELL)
    with pytest.raises(InputError, match="the policy 'Mine' differ"):
        run(CELL.replace(before, after))


@pytest.mark.parametrize("namespace", [{}, {"__name__": "<run_path>"}])
def test_a_change_is_noticed_in_code_that_has_no_module(tmp_path, namespace):
    def run(weight):
        source = f"class Mine:\n def assign(self, s): return mk.greedy({weight} * s.distances())"
        exec(source, names := {**namespace, "mk": mk})
        world = scripted([(0, 0)], [(0, (1, 1), (2, 2))])
        return run_study(world, [names["Mine"]()], trials=1, out=tmp_path)

    run(1)
    run(1)
    with pytest.raises(InputError, match="differ"):
        run(2)


def test_a_cell_run_again_resumes_and_the_class_still_sees_its_globals(notebook, world, tmp_path):
    def trials_run(policy, **options):
        calls = []
        options |= {"out": tmp_path, "progress": lambda *counts: calls.append(counts)}
        run_study(world, [policy], trials=1, **options)
        return len(calls[1:])

    assert trials_run(notebook(CELL).Mine()) == 1
    policy = notebook("# A comment\n" + CELL).Mine()
    assert trials_run(policy) == 0
    notebook("POWER = 1")
    with pytest.raises(InputError, match="overwrite=True"):
        trials_run(policy)
    assert trials_run(policy, overwrite=True) == 1


def test_each_trial_starts_from_the_policy_as_it_was_given(world):
    class Tiring:
        of_class = []  # noqa: RUF012 (shared state is the point)

        def assign(self, situation):
            self.of_class.append(1)
            return mk.min_cost(situation.costs()) if len(self.of_class) < 20 else ([], [])

    study = run_study(world, [Tiring()], trials=3, workers=1)
    assert study.days["served"].min() > 0
    assert not Tiring.of_class


def test_a_world_of_ones_own_is_studied_and_a_change_is_noticed(tmp_path):
    def run(destination):
        world = scripted([(0, 0)], [(0, (1, 1), destination)])
        return run_study(world, ["greedy"], trials=1, out=tmp_path)

    assert run((2, 2)).days["occupied_miles"].tolist() == [0.5]
    with pytest.raises(InputError, match="the world differs"):
        run((2, 3))


def test_one_rider_on_a_quiet_day_weighs_as_one_rider():
    busy = [(288 + 3 * n, (n % 3, 0), (0, n % 5)) for n in range(50)]
    world = scripted([(0, 0)], [(280, (19, 19), (0, 0)), *busy])
    study = run_study(world, ["greedy"], trials=1)
    trips = simulate(world, "greedy").trips
    expected = {
        "wait_mean": trips["wait"].mean(),
        "wait_variance": np.nanvar(trips["wait"]),
        "ride_mean": trips["ride"].mean(),
        "quote_error": (trips["quote"] - trips["wait"]).abs().mean(),
        "requests": 51 / 2,
    }
    means = {name: study.summary["policies"]["greedy"][name]["mean"] for name in expected}
    assert means == pytest.approx(expected)
    assert study.days["wait_mean"].mean() > 3 * expected["wait_mean"]


def test_kept_trips_are_those_of_simulate_and_can_be_added_later(world, tmp_path):
    for keep_trips in (False, True, False, True):
        options = {"workers": 1, "out": tmp_path, "keep_trips": keep_trips}
        run_study(world, ["scram", "greedy"], trials=2, **options)
    trips = pd.read_parquet(tmp_path / "trips.parquet")
    last = trips.query("policy == 'scram' and trial == 1").drop(columns=["policy", "trial"])
    expected = simulate(world, "scram", trial=1).trips
    pd.testing.assert_frame_equal(last.reset_index(drop=True), expected)
    assert len(trips) == pd.read_csv(tmp_path / "days.csv")["requests"].sum()


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A working folder with a policy in mine.py. Calling it forgets the imports."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "tuning.py").write_text("ZERO = 0")
    lazy = "import tuning\n        return mk.min_cost(costs + tuning.ZERO)"
    (tmp_path / "mine.py").write_text(CELL.replace("return mk.min_cost(costs)", lazy))

    def forget():
        for name in ("mine", "tuning"):
            sys.modules.pop(name, None)

    yield forget
    forget()


def test_the_command_takes_a_class_from_the_working_folder(carsim, town, world, tmp_path, project):
    name = "mine:Mine+lookahead"
    args = ["run", town, "--policies", name, "--trials", 1, "--days", 1, "--out", "out"]
    assert carsim(*args).status == 0
    expected = days_of(world, name, get_policy("mine.py:Mine+lookahead"), 1)
    pd.testing.assert_frame_equal(pd.read_csv("out/days.csv"), expected)
    project()
    assert carsim(*args).status == 0
    (tmp_path / "tuning.py").write_text("ZERO = 1")
    assert "differ" in carsim(*args).err
    project()
    (tmp_path / "mine.py").unlink()
    assert carsim("report", "out").status == 0


def test_an_installed_policy_is_found_by_its_entry_point(carsim, town, tmp_path, project):
    packages = tmp_path / "site-packages"
    (packages / "mine-1.dist-info").mkdir(parents=True)
    (packages / "mine-1.dist-info" / "METADATA").write_text("Name: mine\nVersion: 1\n")
    entry = "[carsim.policies]\npowers = mine:Mine\n"
    (packages / "mine-1.dist-info" / "entry_points.txt").write_text(entry)
    (packages / "mine.py").write_text(CELL)
    sys.path.insert(0, str(packages))
    args = ["run", town, "--policies", "powers", "--trials", 1, "--out", "out"]
    assert carsim(*args).status == 0
    assert "did you mean 'powers'" in carsim("run", "--policies", "power").err
    project()
    (packages / "mine.py").write_text(CELL.replace("POWER = 2", "POWER = 3"))
    assert "differ" in carsim(*args).err


class Holding:
    def __init__(self, thing):
        self.thing = thing

    def assign(self, situation):
        raise self.thing


@pytest.mark.parametrize(
    ("policies", "options", "cause"),
    [
        ([], {}, "at least one"),
        ({"greedy", "scram"}, {}, "not a set"),
        ([Holding], {}, "an object with a method assign"),
        ([Holding(1), Holding(2)], {}, "two different policies are called 'Holding'"),
        ([Holding(threading.Lock())], {}, "'Holding' cannot be copied"),
        ({1: "greedy"}, {}, "name"),
        (["absent:Class"], {}, "No module named 'absent'"),
        (["json:JSONDecoder"], {}, "no method assign"),
        (["greedy"], {"trials": 0}, "trials"),
        (["greedy"], {"workers": 0}, "workers"),
        (["greedy"], {"seed": 0.5}, "seed"),
    ],
)
def test_bad_arguments_are_named_before_anything_is_written(
    world, tmp_path, policies, options, cause
):
    with pytest.raises(InputError, match=cause):
        run_study(world, policies, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_an_error_in_a_policy_names_the_policy(world):
    class OwnError(Exception):
        pass

    with pytest.raises(KeyError, match="trial 0 of the policy 'mine'"):
        run_study(world, {"mine": Holding(KeyError())}, trials=1)
    with pytest.raises(CarsimError, match="policy 'mine' failed: OwnError: oh"):
        run_study(world, {"mine": Holding(OwnError("oh"))}, trials=1)
