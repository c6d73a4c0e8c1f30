"""Turn a folder's stored trials into its outputs: tables, figures and the page."""

from dataclasses import asdict, dataclass, field
from typing import Any

from carsim.report import (
    comparison,
    energy,
    figure5,
    findings,
    fleet_size,
    lying,
    maps,
    provenance,
    reproduction,
    served,
    service,
    sharing,
)
from carsim.report.assumptions import assumptions, is_electric
from carsim.report.blocks import Report, Section, Table
from carsim.report.figures import draw_charts
from carsim.report.names import OWN_FIGURE, PAGE, output_names
from carsim.report.page import render
from carsim.report.replay import replay_section
from carsim.report.streets import streets_uri
from carsim.report.units import UNITS
from carsim.study import exports
from carsim.study.folder import Folder
from carsim.study.paper import FIGURES, check_claims
from carsim.study.results import Results
from carsim.study.sizing import Sizing


@dataclass(frozen=True)
class CommandOutput:
    """What one command adds to the outputs that all share.

    Attributes:
        policy: If the finding does not say how many are served, the policy for which the
            sentences after it should say so.
    """

    finding: str
    tables: list[Table]
    sections: list[Section] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    policy: str | None = None


def publish(results: Results, sizings: dict[str, Sizing]) -> Report:
    """Write every output and return the report.

    A temporary folder gets only the tables, since no one will see its figures.
    """
    folder = results.folder
    folder.claim(output_names(folder.settings))
    exports.write_days(results)
    own = _command_output(results, sizings)
    service_summary = {"service": served.summary(results)} if served.has_hours(results) else {}
    exports.write_summary(results, own.summary | service_summary)
    report = _report(results, own)
    if not folder.kept:
        return report
    if folder.settings.keep_trips:
        exports.write_kept(results, "trips")
        exports.write_kept(results, "stops")
    if served.has_hours(results):
        exports.write_by_policy(results, "hours.csv", served.by_hour)
    if charts := served.hour_charts(results):
        _write_figure(folder, "hours", draw_charts(charts))
    if is_electric(folder.settings):
        exports.write_by_policy(results, "stations.csv", energy.by_station)
    if folder.settings.seats > 1:
        exports.write_by_policy(results, "occupancy.csv", lambda policy: policy.occupancy)
        _write_figure(folder, "occupancy", draw_charts(sharing.occupancy_charts(results)))
    for figure in FIGURES:
        _write_figure(folder, figure, draw_charts(reproduction.figure_charts(results, figure)))
    with folder.write(PAGE) as stream:
        stream.write(render(report).encode(errors="replace"))
    return report


def _command_output(results: Results, sizings: dict[str, Sizing]) -> CommandOutput:
    folder, settings = results.folder, results.settings
    if target := settings.target:
        exports.write_sizes(folder, sizings)
        curves = fleet_size.curves(results, sizings, target)
        _write_figure(folder, OWN_FIGURE["size"], draw_charts(curves))
        foresight = folder.manifest.foresight
        return CommandOutput(
            fleet_size.finding(sizings, target) + (f" {foresight.note}" if foresight else ""),
            [fleet_size.size_table(results, sizings, target), *served.tables(results)],
            [fleet_size.size_section(results, sizings, target)],
            {
                "target": target.model_dump(),
                "fleets": {policy: sizing.fleet for policy, sizing in sizings.items()},
                **(
                    {"foresight_fleet": foresight.fleet, "foresight": foresight.model_dump()}
                    if foresight
                    else {}
                ),
            },
            fleet_size.ranked(sizings)[0],
        )
    if settings.situations:
        outcome = figure5.play()
        exports.write_lies(results)
        _write_figure(folder, OWN_FIGURE["misreport"], figure5.draw(outcome))
        return CommandOutput(
            lying.finding(results),
            [figure5.example_table(outcome), *lying.lies_tables(results)],
            [figure5.example_section(outcome), lying.lies_section(results)],
            {"misreport": lying.summary(results), "figure5": asdict(outcome)},
            served.best_policy(results),
        )
    tables = [comparison.means_table(results)]
    if settings.command == "reproduce":
        claims = check_claims(results)
        return CommandOutput(
            reproduction.finding(results, claims),
            [*tables, *reproduction.tables(results, claims)],
            [reproduction.paper_section(results, claims)],
            {"claims": [claim._asdict() for claim in claims]},
        )
    if len(results.policies) > 1:
        tables.append(comparison.differences_table(results))
    return CommandOutput(findings.finding(results), [*served.tables(results), *tables])


def _report(results: Results, own: CommandOutput) -> Report:
    settings, trips = results.settings, results.folder.manifest.input
    view, shared = maps.city_view(results), settings.seats > 1
    streets, units = results.folder.find_streets(), UNITS[settings.units]
    electric = is_electric(settings)
    sections = [
        *own.sections,
        served.served_section(results),
        comparison.comparison_section(results, charted=settings.command != "reproduce"),
        *([sharing.sharing_section(results)] if shared else []),
        *([energy.energy_section(results)] if electric else []),
        service.waits_section(results),
        service.fleet_section(results),
        maps.map_section(results, view),
        replay_section(results, view, streets),
        *([provenance.input_section(trips, units)] if trips else []),
        provenance.settings_section(results),
    ]
    tables = [
        *own.tables,
        *([sharing.sharing_table(results)] if shared else []),
        *([energy.energy_table(results)] if electric else []),
    ]
    input_caveats = map(units.restated, provenance.input_caveats(trips) if trips else [])
    name = own.policy or served.best_policy(results)
    return Report(
        settings.command,
        reproduction.TITLE if settings.command == "reproduce" else settings.name,
        own.finding,
        provenance.facts(results),
        [*input_caveats, *findings.caveats(results)],
        sections,
        tables,
        streets_uri(streets, view.left, view.bottom, view.size) if streets else None,
        data_files=f"days.csv{', hours.csv' * served.has_hours(results)} and summary.json",
        service=[
            *([findings.service_of(results, name)] if own.policy else []),
            *served.sentences(results, name),
            *findings.cost_sentences(results, name),
        ],
        assumptions=[*assumptions(results), *(provenance.input_notes(trips) if trips else [])],
    )


def _write_figure(folder: Folder, name: str, files: dict[str, bytes]) -> None:
    for suffix, content in files.items():
        with folder.write(f"{name}.{suffix}") as stream:
            stream.write(content)
