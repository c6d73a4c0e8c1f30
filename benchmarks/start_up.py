"""The processor time of a whole new process that makes one call, against one that calls SciPy.

    python benchmarks/start_up.py [--core PYTHON] [--rounds N] [--no-compiling]

PYTHON is the interpreter of an environment that has matchkit-core and no extra. To measure another
version of matchkit, put its folder on PYTHONPATH. Compiling is timed once, on an empty cache; the
other figures are medians of rounds in which the processes take turns. It needs a Unix.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile

PREAMBLE = "import numpy as np; rng = np.random.default_rng(0); "
SCIPY = "from scipy.optimize import linear_sum_assignment as f; f(rng.random((1000, 1000)))"
FLOATS = "import matchkit as mk; mk.min_cost(rng.random((1000, 1000)))"
OTHER_CALLS = {
    "100 x 100 floats": "mk.min_cost(rng.random((100, 100)))",
    "1,000 x 1,000 integers": "mk.min_cost(rng.integers(0, 1000, (1000, 1000)))",
    "1,000 x 1,000 bottleneck": "mk.bottleneck(rng.random((1000, 1000)))",
    "5,000 Points a side": "mk.min_cost(mk.Points(*rng.random((2, 5000, 2))))",
}


def seconds(program, cache, python=sys.executable):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([python, "-P", "-c", PREAMBLE + program], env=environment, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def in_turns(program, cache, rounds, python=sys.executable):
    """The median times of the program and of SciPy's, after a round that is not counted."""
    times = [[seconds(each, cache, python) for each in (program, SCIPY)] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def report(label, own, scipy, target):
    verdict = "met   " if own <= target * scipy else "MISSED"
    figures = f"{own / scipy:.2f}x SciPy's (target {target:g}x): {own:.2f} s and {scipy:.2f} s"
    print(f"{verdict} {label:<32} {figures}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--core", metavar="PYTHON")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--no-compiling", action="store_true", help="leave out the other calls")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        if options.core:
            report(
                "1,000 x 1,000, core", *in_turns(FLOATS, cache, options.rounds, options.core), 1.3
            )
        cold = seconds(FLOATS, cache)
        warm, scipy = in_turns(FLOATS, cache, options.rounds)
    report("1,000 x 1,000, empty cache", cold, scipy, 9)
    report("1,000 x 1,000, from the cache", warm, scipy, 1.2)
    for label, call in {} if options.no_compiling else OTHER_CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (seconds(f"import matchkit as mk; {call}", cache) for _ in range(2))
        print(f"       {label:<32} {cold:.1f} s on an empty cache, then {warm:.2f} s", flush=True)


if __name__ == "__main__":
    main()
