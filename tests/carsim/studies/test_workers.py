"""Studies in real processes, stopped in each way. All must end in the same days.csv."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

pytestmark = pytest.mark.usefixtures("no_figures")


# The command, held after its second trial until a line comes in.
HELD_STUDY = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts out deaf to it.
from carsim.cli import main, terminal

def hold(self, finished, planned):
    if finished == 2:
        print("held", flush=True)
        sys.stdin.readline()

terminal.Progress.progress = hold
main()
"""


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for_end(processes):
    deadline = time.monotonic() + 30
    while any(map(alive, processes)):
        assert time.monotonic() < deadline, "a process was left behind"
        time.sleep(0.02)


@pytest.fixture
def held(study_args, tmp_path):
    args = map(str, [*study_args, "--workers", 2, "--out", tmp_path])
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [sys.executable, "-c", HELD_STUDY, *args]
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "held\n", process.stderr.read()
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("blow", ["kill", "ctrl-c", "dead worker"])
def test_a_stopped_study_leaves_no_process_and_resumes(
    carsim, held, study_args, study, tmp_path, blow
):
    children = psutil.Process(held.pid).children(recursive=True)
    workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
    assert len(workers) >= 2
    if blow == "kill":
        held.kill()
    elif blow == "dead worker":
        workers[0].kill()
    elif hasattr(os, "killpg"):
        os.killpg(held.pid, signal.SIGINT)
    else:
        pytest.skip("this system has no process groups")
    wait_for_end(workers)
    errors = held.communicate(timeout=60)[1]
    wait_for_end(children)
    assert "Traceback" not in errors
    assert 2 <= len(list(tmp_path.glob("trials/*.npz"))) < 10
    if blow != "kill":
        assert held.returncode == {"ctrl-c": 130, "dead worker": 1}[blow]
        assert "run the same command to resume" in errors
        assert ("a worker died" in errors) == (blow == "dead worker")

    assert "Resuming" in carsim(*study_args, "--workers", 1, "--out", tmp_path).err
    assert (tmp_path / "days.csv").read_bytes() == (study / "days.csv").read_bytes()


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_days(
    carsim, study_args, study, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    from carsim.cli.terminal import Progress

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            local_directory=tmp_path / "dask",
        ) as cluster,
    ):
        process = psutil.Process(cluster.workers[0].pid)

        def kill_on_the_way(self, finished, planned):
            if finished == 3:
                process.kill()

        monkeypatch.setattr(Progress, "progress", kill_on_the_way)
        out = tmp_path / "out"
        finished = carsim(*study_args, "--scheduler", cluster.scheduler_address, "--out", out)
        assert finished.status == 0, finished.err
        assert not alive(process)
    assert (out / "days.csv").read_bytes() == (study / "days.csv").read_bytes()


@pytest.mark.parametrize("address", ["", "foo://", "127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_scheduler_address_is_bad_input(carsim, study_args, tmp_path, address):
    pytest.importorskip("distributed")
    finished = carsim(*study_args, "--scheduler", address, "--out", tmp_path)
    assert finished.status == 2
    assert "tcp://HOST:8786" in finished.err
