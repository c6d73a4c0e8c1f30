"""The targets of planned stops: `replan` on a Manhattan day, and `carsim plan` on known optima.

    python benchmarks/plans.py DATA [dial_a_ride] [matching] [replan] [hourly]

DATA is described in docs/speed.md. Without a choice, all parts run, for about three minutes each.
The unit is SciPy's all-pairs search of Manhattan.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from streets import hourly_times, manhattan, replay, report

from carsim import write_sample_town

# Ropke, Cordeau and Laporte (2007) proved these.
OPTIMA = {
    **{"a2-16": 294.25, "a2-20": 344.83, "a3-30": 494.85, "a4-40": 557.69, "a5-50": 686.62},
    **{"a6-72": 916.05, "a7-70": 889.12, "a8-96": 1229.66, "b2-16": 309.41, "b3-30": 531.44},
    **{"b4-40": 656.63, "b5-60": 902.04, "b6-72": 978.47, "b8-96": 1185.55},
}


def carsim(*arguments):
    command = [sys.executable, "-m", "carsim", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


def dial_a_ride(data):
    gaps, unserved = [], 0
    for name, optimum in OPTIMA.items():
        file = data / "dial-a-ride" / f"{name}.txt"
        answer = json.loads(carsim("plan", file, "--time-limit", 10, "--json"))
        gaps.append(max(0, answer["length"] / optimum - 1))
        unserved += len(answer["unserved"])
        report(f"  {name}", f"{gaps[-1]:.2%}", "")
    report("unserved", str(unserved), "0")
    report("above the optima on average", f"{np.mean(gaps):.2%}", "at most 0.5%")
    report("at worst", f"{max(gaps):.2%}", "at most 2%")


def pooled_day(data, policy, targets, *more):
    """The whole command. A run on the made-up town first compiles its kernels."""
    options = f"--policies {policy} --seats 4 --max-wait 5 --max-delay 10"
    with tempfile.TemporaryDirectory() as town:
        write_sample_town(town)
        replay(data, f"{town}/trips.csv", town, f"{options} --fleet 20")
    run = replay(data, *manhattan(data), f"{options} --fleet 1400", *more)
    means = run.summary["policies"][policy]
    report(policy, run.cost, targets[0])
    report("  served", f"{means['served_share']['mean']:.2%}", targets[1])
    report("  mean wait", f"{means['wait_mean']['mean'] * 60:.0f} s", "")
    report("  mean delay", f"{means['delay_mean']['mean'] * 60:.0f} s", targets[2])


def matching(data):
    pooled_day(data, "hungarian+rebalance", ("at most 17", "", ""))


def replan(data):
    pooled_day(data, "replan+rebalance", ("at most 120", "at least 94.5%", "at most 342"))


def hourly(data):
    pooled_day(data, "replan+rebalance", ("", "", ""), "--travel-times", hourly_times(data))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (dial_a_ride, matching, replan, hourly)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
