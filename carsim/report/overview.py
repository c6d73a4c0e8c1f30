"""Turn the studies of a sweep or of a comparison into its outputs: a table, a figure and a page."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from carsim.errors import InputError
from carsim.report import side_by_side, sweep
from carsim.report.assumptions import assumptions
from carsim.report.blocks import Report
from carsim.report.figures import draw_charts
from carsim.report.names import PAGE
from carsim.report.page import render
from carsim.report.served import worst_hour
from carsim.study import exports
from carsim.study.collection import Collection, Member
from carsim.study.entries import Entry, entries_of
from carsim.study.errors import UnfinishedError
from carsim.study.results import Results
from carsim.study.stages import run_stages


class Overview(NamedTuple):
    """The content of the CSV file, the report, and the path of its page if the folder is kept."""

    table: pd.DataFrame
    report: Report
    page: Path | None


def publish_overview(collection: Collection) -> Overview:
    """Write every output. A temporary folder gets none."""
    command = collection.manifest.command
    entries, assumed = _load(collection)
    if command == "sweep":
        table = sweep.data_table(entries)
        report = sweep.sweep_report(entries, len(collection.manifest.members))
    else:
        names = side_by_side.study_names(collection)
        table = side_by_side.data_table(entries, names)
        report = side_by_side.comparison_report(entries, names)
    report = replace(report, assumptions=assumed, data_files=f"{command}.csv")
    if not collection.kept:
        return Overview(table.drop(columns="folder"), report, None)
    files = {f"{command}.csv": exports.as_csv(table), PAGE: render(report).encode(errors="replace")}
    if command == "sweep" and (charts := sweep.main_charts(entries)):
        files |= {f"sweep.{suffix}": content for suffix, content in draw_charts(charts).items()}
    for name, content in files.items():
        with collection.write(name) as stream:
            stream.write(content)
    return Overview(table, report, collection.path / PAGE)


def _load(collection: Collection) -> tuple[list[Entry], list[str]]:
    """The entries of the studies, read one at a time, and the assumptions that they share."""
    entries, assumed = [], []
    for member in collection.manifest.members:
        if results := _results(collection, member):
            for entry in entries_of(member, results):
                policy = results.policies[entry.policy]
                worst = None if policy.hours.empty else worst_hour(policy)
                entries.append(entry._replace(worst_hour=worst and worst[:2]))
            assumed.append(assumptions(results))
    if not entries:
        raise InputError(
            f"the sweep in {collection.path} has no finished trial yet; run it again to resume"
        )
    return entries, [line for line in assumed[0] if all(line in lines for lines in assumed)]


def _results(collection: Collection, member: Member) -> Results | None:
    """A study's finished trials. A sweep that was stopped may have studies with none."""
    is_sweep = collection.manifest.command == "sweep"
    if is_sweep and not collection.has_begun(member):
        return None
    folder = collection.study(member)
    try:
        results = run_stages(folder)[0]
    except UnfinishedError:
        if is_sweep:
            return None
        raise
    if is_sweep and folder.settings.keep_trips:
        folder.claim(["trips.parquet", "stops.parquet"])
        exports.write_kept(results, "trips")
        exports.write_kept(results, "stops")
    return results
