"""After `carsim precompile` no run compiles, and with the compiler turned off runs still work."""

import importlib
import os
import pkgutil
import subprocess
import sys

import pytest

import carsim
from matchkit import compiled

ON_STREETS = "town/trips.csv --network town"
STUDY = "--trials 1 --workers 1 --policies"
POLICIES = "decentralized,greedy,scram+lookahead,scram-squares,squares+rebalance,anticipatory"
COMMANDS = [
    f"run --days 1 {STUDY} decentralized,scram,anticipatory",
    f"replay town/trips.csv --seats 3 --max-wait 10 {STUDY} scram,anticipatory",
    f"replay town/trips.csv {STUDY} {POLICIES},replan",
    f"replay {ON_STREETS} {STUDY} {POLICIES},replan",
    f"replay {ON_STREETS} --seats 4 --max-wait 3 --max-delay 6 --keep-trips {STUDY} greedy,replan",
    f"size --trips {ON_STREETS} --foresight {STUDY} hungarian",
    f"misreport --situations 1 {STUDY} scram",
    f"plan {ON_STREETS} --max-ride 30 --boarding-seconds 20 --time-limit 0.2",
    "plan rides.txt --time-limit 0.1",
    "network town",
]
RIDES = "1 1 480 3 30\n0 0 0 0 0 0 480\n1 1 1 3 1 0 480\n2 5 5 3 -1 60 90\n"
SIMULATE = """
import carsim
for network in (None, "town"):
    world = carsim.load_trips("town/trips.csv", network=network, fleet=3, seats=2, max_wait=10)
    for policy in ("scram+rebalance", "replan"):
        print(carsim.simulate(world, policy).trips.to_csv())
"""


def run_python(folder, *arguments, **environment):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_no_run_compiles_after_precompile(tmp_path):
    carsim.write_sample_town(tmp_path / "town", trips=150, seed=1)
    (tmp_path / "rides.txt").write_text(RIDES)
    run_python(tmp_path, __file__)


@pytest.mark.slow
def test_the_days_are_the_same_with_the_compiler_turned_off(tmp_path):
    carsim.write_sample_town(tmp_path / "town", trips=12)
    interpreted = run_python(tmp_path, "-c", SIMULATE, NUMBA_DISABLE_JIT="1")
    assert interpreted == run_python(tmp_path, "-c", SIMULATE)


def run_command(line):
    from carsim.cli import main

    with pytest.raises(SystemExit) as ended:
        main(line.split())
    assert ended.value.code == 0, line


def check_in_this_process():
    """What a kernel was given is looked at, so that a cache from earlier runs hides nothing."""
    run_command("precompile")
    for module in pkgutil.walk_packages(carsim.__path__, "carsim."):
        importlib.import_module(module.name)
    ours = [kernel for kernel in compiled._kernels if kernel.__module__.startswith("carsim.")]
    assert not (unused := [kernel for kernel in ours if not kernel.signatures]), unused
    known = {(kernel, types) for kernel in compiled._kernels for types in kernel.signatures}
    for number, line in enumerate(COMMANDS):
        run_command(line + f" --out study{number}" * (STUDY in line))
    used = {(kernel, types) for kernel in compiled._kernels for types in kernel.signatures}
    assert used == known, used - known


if __name__ == "__main__":
    check_in_this_process()
