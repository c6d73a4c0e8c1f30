"""Build the sdist, build the wheel from it, and use that wheel as a stranger would.

usage: python .ci/check_wheel.py SCRATCH_FOLDER
"""

import json
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("matchkit", "carsim")


def main(scratch):
    wheel = build(ROOT, scratch)
    check_contents(wheel, PACKAGES)
    check_commands(install(scratch, wheel), scratch)
    print(f"{wheel.name} is complete and runs outside the checkout")


def build(project, scratch):
    """The project's wheel, built from its sdist."""
    scratch.mkdir(exist_ok=True)
    run(sys.executable, "-m", "build", "--outdir", scratch / "dist", project, cwd=scratch)
    (wheel,) = (scratch / "dist").glob("*.whl")
    return wheel


def install(scratch, *requirements):
    """Install into an environment in the scratch folder. Returns the folder of its scripts."""
    venv.create(scratch / "env", symlinks=True)
    scripts = scratch / "env" / "bin"
    pip = [sys.executable, "-m", "pip", "--python", scripts / "python"]
    run(*pip, "install", "--no-compile", *requirements, cwd=scratch)
    return scripts


def check_contents(wheel, packages):
    """The wheel holds the packages' files, data included, and nothing else."""
    tracked = set(run("git", "ls-files", *packages, cwd=ROOT).splitlines())
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == tracked, f"missing: {tracked - packed}, stray: {packed - tracked}"
    assert {f"{package}/py.typed" for package in packages} <= packed


def check_commands(scripts, folder):
    for package in PACKAGES:
        version = run(scripts / package, "--version", cwd=folder)
        assert version == run(scripts / "python", "-m", package, "--version", cwd=folder)
    (folder / "costs.csv").write_text(",wash,dry\nAnn,1,4\nBob,4,5\n")
    answer = run(scripts / "matchkit", "solve", "costs.csv", "--json", cwd=folder)
    assert json.loads(answer)["pairs"] == [["Ann", "wash", 1], ["Bob", "dry", 5]]
    run(scripts / "carsim", "reproduce", "--trials=2", "--days=1", "--out=study", cwd=folder)
    assert "scram" in (folder / "study" / "report.html").read_text(encoding="utf-8")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
