"""Run a command in this project's own environment, `.venv`, setting that up first if need be.

usage: python run.py [--with EXTRA,...] COMMAND [ARGUMENT ...]

    python run.py carsim reproduce
    python run.py pytest -n auto
    python run.py mkdocs serve
    python run.py python my_script.py
    python run.py --with peers matchkit compare --peers
"""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import venv
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
RECEIPT = VENV / "run-receipt.json"  # Exists only while an install is complete.
OURS = VENV / "run-made-this"  # Any other .venv is the user's own, and is never emptied.
LOCK = VENV / "run-lock"

EXTRA_FOR_COMMAND = {
    "pytest": "test",
    "mkdocs": "docs",
    "ruff": "dev",
    "mypy": "dev",
    "lint-imports": "dev",
}


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything checks)
        sys.exit("run.py: Python 3.11 or later is needed, not " + sys.version.split()[0])
    extras = set()
    while len(arguments) > 1 and arguments[0] == "--with":
        extras.update(arguments[1].split(","))
        arguments = arguments[2:]
    if not arguments or arguments[0].startswith("-"):
        print(__doc__)
        return 0 if arguments in (["-h"], ["--help"]) else 2
    if arguments[0] in EXTRA_FOR_COMMAND:
        extras.add(EXTRA_FOR_COMMAND[arguments[0]])
    check_extras(extras)
    # The install compiles no bytecode, so without a cache every start would redo that.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    VENV.mkdir(exist_ok=True)
    with one_at_a_time():
        prepare(extras)
    return hand_over(arguments)


def check_extras(extras):
    import tomllib

    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    known = settings["project"]["optional-dependencies"]
    for extra in extras - set(known):
        sys.exit(f"run.py: no extra is called {extra!r}; choose from {', '.join(known)}")


@contextmanager
def one_at_a_time():
    """Keep a second run from taking an install under way for an interrupted one."""
    with LOCK.open("w") as file:
        while True:
            try:
                if os.name == "nt":
                    import msvcrt

                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                else:
                    import fcntl

                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                time.sleep(0.2)
                continue
            except OSError:  # This file system has no locks.
                pass
            break
        yield


def prepare(extras):
    """Bring the environment up to date with pyproject.toml and these extras."""
    try:
        receipt = json.loads(RECEIPT.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        receipt = {}
    wanted = {
        "root": str(ROOT),
        "pyproject": hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest(),
        "extras": sorted(extras.union(receipt.get("extras", []))),
    }
    if receipt == wanted and PYTHON.exists():
        return
    print(f"Installing into {VENV} ...", file=sys.stderr, flush=True)
    RECEIPT.unlink(missing_ok=True)
    if receipt.get("root") != wanted["root"] or not PYTHON.exists():
        start_afresh()
    install(wanted["extras"])
    RECEIPT.write_text(json.dumps(wanted), encoding="utf-8")


def start_afresh():
    """Make the environment, dropping whatever an interrupted install or a move left of ours."""
    if list(VENV.iterdir()) == [LOCK]:
        OURS.touch()
    if OURS.exists():
        for path in VENV.iterdir():
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
    if not PYTHON.exists():
        venv.create(VENV, symlinks=os.name != "nt")


def install(extras):
    """Install with uv, in half the time, or else with pip, whose settings uv does not read."""
    project = ["--editable", f".[{','.join(extras)}]" if extras else "."]
    pip = [*find_pip(), "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
    uv = [PYTHON, "-m", "uv", "pip", "install", "--quiet", "--python", PYTHON]
    if succeeds([*pip, "--only-binary=:all:", "uv"]) and succeeds([*uv, "pip", *project]):
        return
    print("Trying pip instead of uv ...", file=sys.stderr, flush=True)
    if not succeeds([*pip, "pip", *project]):
        sys.exit("run.py: the install failed (see above); run the same command to try again")


def find_pip():
    """A pip for the environment. Borrowing this Python's own saves installing one first."""
    for pip in ([sys.executable, "-m", "pip", "--python", PYTHON], [PYTHON, "-m", "pip"]):
        if succeeds([*pip, "--version"], capture_output=True):
            return pip
    if not succeeds([PYTHON, "-m", "ensurepip"], capture_output=True):
        sys.exit("run.py: this Python has no pip; on Debian or Ubuntu, install python3-venv")
    return [PYTHON, "-m", "pip"]


def succeeds(command, **options):
    return subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, **options).returncode == 0


def hand_over(command):
    """Run the command as if the environment were activated."""
    os.environ["VIRTUAL_ENV"] = str(VENV)
    os.environ["PATH"] = str(SCRIPTS) + os.pathsep + os.environ.get("PATH", os.defpath)
    program = shutil.which(command[0])
    if program is None:
        sys.exit(f"run.py: no command is called {command[0]!r}; try carsim, matchkit or python")
    if os.name != "nt":
        os.execv(program, [program, *command[1:]])
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the command's to handle.
    return subprocess.call([program, *command[1:]])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        print("run.py: interrupted; run the same command to start again", file=sys.stderr)
        sys.exit(130)
