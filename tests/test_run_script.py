"""When run.py installs and what it keeps. The installer itself, which needs a network, is faked."""

import importlib.util
import shutil
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def load_script(folder):
    spec = importlib.util.spec_from_file_location("run", folder / "run.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    script.installs = []
    script.install = script.installs.append
    script.hand_over = lambda command: command
    return script


@pytest.fixture
def script(tmp_path):
    (tmp_path / "clone").mkdir()
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path / "clone")
    return load_script(tmp_path / "clone")


def interrupt_install(script):
    """Leave half a package behind, and return its folder."""

    def install(extras):
        (script.VENV / "half").mkdir()
        raise KeyboardInterrupt

    interrupted = load_script(script.ROOT)
    interrupted.install = install
    with pytest.raises(KeyboardInterrupt):
        interrupted.main(["pytest"])
    return script.VENV / "half"


def test_installs_only_what_is_new(script):
    for command in (["carsim"], ["matchkit"], ["pytest"], ["carsim"]):
        assert script.main(command) == command
    assert script.main(["--with", "peers", "matchkit", "--with"]) == ["matchkit", "--with"]
    assert script.installs == [[], ["test"], ["peers", "test"]]


def test_a_changed_pyproject_installs_again(script):
    script.main(["pytest"])
    with (script.ROOT / "pyproject.toml").open("a") as file:
        file.write("\n")
    script.main(["carsim"])
    assert script.installs == [["test"], ["test"]]


def test_a_moved_clone_installs_again(script, tmp_path):
    script.main(["carsim"])
    moved = load_script(script.ROOT.rename(tmp_path / "moved"))
    moved.main(["carsim"])
    assert moved.installs == [[]]


@pytest.mark.parametrize("earlier_runs", [0, 1])
def test_an_interrupted_install_starts_afresh(script, earlier_runs):
    for _ in range(earlier_runs):
        script.main(["carsim"])
    half = interrupt_install(script)
    script.main(["carsim"])
    assert len(script.installs) == earlier_runs + 1
    assert script.PYTHON.exists() and not half.exists()


def test_the_users_own_environment_is_never_emptied(script):
    venv.create(script.VENV)
    theirs = interrupt_install(script)
    script.main(["carsim"])
    assert script.installs == [[]] and theirs.exists()


def test_an_unknown_extra_names_the_choices(script):
    with pytest.raises(SystemExit, match=r"'piers'.*peers"):
        script.main(["--with", "piers", "carsim"])
