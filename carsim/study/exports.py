"""The files that programs read: days.csv, summary.json and the tables of single commands."""

import json
import math
import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from carsim.study.folder import FORMAT, Folder
from carsim.study.results import Results
from carsim.study.sizing import Sizing


def write_days(results: Results) -> None:
    """Write `days.csv` a trial at a time."""
    with results.folder.write("days.csv") as stream:
        for index, trial in enumerate(sorted(results.trials)):
            days = results.folder.load(trial).days
            keys = pd.DataFrame({"policy": trial.policy, "trial": trial.number}, days.index)
            stream.write(_csv(keys.join(days), header=index == 0))


def write_sizes(folder: Folder, sizings: dict[str, Sizing]) -> None:
    """Write `size.csv`: every fleet that was tried."""
    rows = [
        {"policy": policy, **point._asdict()}
        for policy in sorted(sizings)
        for point in sizings[policy].curve
    ]
    with folder.write("size.csv") as stream:
        stream.write(_csv(pd.DataFrame(rows)))


def write_lies(results: Results) -> None:
    """Write `misreport.csv`: every sampled situation."""
    lies = {name: results.policies[name].lies for name in sorted(results.policies)}
    table = pd.concat(lies, names=["policy"]).set_index("trial", append=True).droplevel(1)
    with results.folder.write("misreport.csv") as stream:
        stream.write(_csv(table.reset_index()))


def write_summary(results: Results, findings: dict[str, Any]) -> None:
    """Write `summary.json`, with what a single command found besides the means."""
    settings, trip_input = results.settings, results.folder.manifest.input
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "pandas")}
    summary = {
        "format": FORMAT,
        "policies": {
            name: {column: results.mean(name, column)._asdict() for column in policy.trials.columns}
            for name, policy in results.policies.items()
        },
        "baseline": results.baseline,
        "differences": {
            name: {
                column: results.difference(name, results.baseline, column)._asdict()
                for column in policy.trials.columns
            }
            for name, policy in results.policies.items()
            if name != results.baseline
        },
        **findings,
        **({"input": trip_input.model_dump()} if trip_input else {}),
        **settings.model_dump(include={"command", "days", "seed", "backend", "scenario"}),
        **({} if settings.target else {"fleet": settings.fleet}),
        "trials": results.trial_count,
        "versions": {"carsim": settings.version, "python": platform.python_version(), **libraries},
    }
    with results.folder.write("summary.json") as stream:
        stream.write(json.dumps(_without_nan(summary), indent=2, allow_nan=False).encode() + b"\n")


def _csv(table: pd.DataFrame, header: bool = True) -> bytes:
    return table.to_csv(index=False, header=header, lineterminator="\n").encode()


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
