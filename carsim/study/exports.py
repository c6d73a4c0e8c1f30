"""The files that programs read: days.csv, summary.json and the tables of single commands."""

import io
import json
import logging
import math
import platform
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import pandas as pd

from carsim.study.files import FORMAT
from carsim.study.folder import Folder
from carsim.study.plan import Trial
from carsim.study.results import PolicyResults, Results
from carsim.study.sizing import Sizing
from matchkit.io import as_spreadsheet_text

log = logging.getLogger("carsim")


def write_days(results: Results) -> None:
    """Write `days.csv` a trial at a time."""
    with results.folder.write("days.csv") as stream:
        for index, trial in enumerate(sorted(results.trials)):
            days = results.folder.load(trial).days
            keys = pd.DataFrame({"policy": trial.policy, "trial": trial.number}, days.index)
            stream.write(as_csv(keys.join(days), header=index == 0))


def read_days(folder: Folder) -> pd.DataFrame:
    """`days.csv`, with each policy's name as it was given."""
    names = {as_spreadsheet_text(name): name for name in folder.settings.policies}
    path = folder.path / "days.csv"
    return pd.read_csv(path, converters={"policy": names.get})


def write_kept(results: Results, name: str) -> None:
    """Write `trips.parquet` or `stops.parquet` a trial at a time, in the order of `days.csv`.

    A trial that an earlier version stored has no stops, and its trips lack some columns.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    def content_of(trial: Trial) -> io.BytesIO | None:
        content = getattr(results.folder.load(trial), name)
        return io.BytesIO(content) if content else None

    schemas = {
        trial: pq.read_schema(content) for trial in results.trials if (content := content_of(trial))
    }
    if lacking := len(results.trials) - len(schemas):
        log.warning(
            "%d stored trials are older than %s.parquet, which leaves them out; --overwrite runs "
            "them again.",
            lacking,
            name,
        )
    if not schemas:
        return
    widest = max((schemas[trial] for trial in sorted(schemas)), key=len)
    schema = widest.insert(0, pa.field("trial", pa.int64())).insert(0, pa.field("policy", "string"))
    with (
        results.folder.write(f"{name}.parquet") as stream,
        pq.ParquetWriter(stream, schema) as writer,
    ):
        for trial in sorted(schemas):
            table = pq.read_table(content_of(trial))
            columns = [pa.repeat(trial.policy, len(table)), pa.repeat(trial.number, len(table))]
            for column in widest.names:
                columns.append(
                    table[column] if column in table.schema.names else pa.nulls(len(table))
                )
            writer.write_table(pa.table(columns, schema.names).cast(schema))


def write_sizes(folder: Folder, sizings: dict[str, Sizing]) -> None:
    """Write `size.csv`: every fleet that was tried."""
    rows = [
        {"policy": policy, **point._asdict()}
        for policy in sorted(sizings)
        for point in sizings[policy].curve
    ]
    with folder.write("size.csv") as stream:
        stream.write(as_csv(pd.DataFrame(rows)))


def write_by_policy(
    results: Results, file: str, table_of: Callable[[PolicyResults], pd.DataFrame]
) -> None:
    """Write a table of each policy, with its index, into one CSV file."""
    tables = {name: table_of(results.policies[name]) for name in sorted(results.policies)}
    with results.folder.write(file) as stream:
        stream.write(as_csv(pd.concat(tables, names=["policy"]).reset_index()))


def write_lies(results: Results) -> None:
    """Write `misreport.csv`: every sampled situation."""
    lies = {name: results.policies[name].lies for name in sorted(results.policies)}
    table = pd.concat(lies, names=["policy"]).set_index("trial", append=True).droplevel(1)
    with results.folder.write("misreport.csv") as stream:
        stream.write(as_csv(table.reset_index()))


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
        **({"network": settings.network.model_dump()} if settings.network else {}),
        **settings.model_dump(include={"command", "days", "seed", "backend"}),
        "scenario": settings.scenario_with(results.policies[results.baseline].fleet),
        **({"costs": settings.costs.model_dump()} if settings.costs else {}),
        **({} if settings.target else {"fleet": settings.fleet}),
        "trials": results.trial_count,
        "versions": {"carsim": settings.version, "python": platform.python_version(), **libraries},
    }
    with results.folder.write("summary.json") as stream:
        stream.write(json.dumps(_without_nan(summary), indent=2, allow_nan=False).encode() + b"\n")


def as_csv(table: pd.DataFrame, header: bool = True) -> bytes:
    """A table as a CSV file in which no name runs as a spreadsheet's formula."""

    def as_text(value: Any) -> Any:
        return as_spreadsheet_text(value) if isinstance(value, str) else value

    names = table.select_dtypes(exclude=["number", "bool"]).columns
    table = table.assign(**{name: table[name].map(as_text) for name in names})
    return table.to_csv(index=False, header=header, lineterminator="\n").encode()


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
