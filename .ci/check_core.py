"""Build matchkit-core, and run the library's tests on its wheel with NumPy and SciPy alone.

usage: python .ci/check_core.py SCRATCH_FOLDER
"""

import shutil
import subprocess
import sys
from pathlib import Path

from check_wheel import ROOT, build, check_contents, install, run


def main(scratch):
    wheel = build(ROOT / "core", scratch)
    check_contents(wheel, ["matchkit"])
    scripts = install(scratch, wheel)
    program = "import importlib.metadata as m; print(*(d.name for d in m.distributions()))"
    installed = set(run(scripts / "python", "-c", program, cwd=scratch).split())
    assert installed == {"matchkit-core", "numpy", "scipy"}, installed
    refusal = subprocess.run([scripts / "matchkit"], capture_output=True, encoding="utf-8")
    assert refusal.stderr.endswith("matchkit-core[cli]\n"), refusal.stderr

    # The tests are copied away from the source, so that they can import only the wheel.
    install(scratch, "pytest", "pytest-xdist", "hypothesis")
    for name in ("tests", "examples"):
        shutil.copytree(ROOT / name, scratch / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", scratch)
    tests = [scripts / "pytest", "-q", "-rfE", "-n", "auto", "tests/matchkit"]
    sys.exit(subprocess.call(tests, cwd=scratch))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
