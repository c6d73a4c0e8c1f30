"""The commands that work on stored studies, and their help. None of them runs a trial."""

from pathlib import Path
from typing import Annotated

import typer

from carsim.cli.options import with_option_groups
from carsim.cli.presentation import ReportOptions


@with_option_groups
def report(
    shown: ReportOptions,
    folder: Annotated[
        Path,
        typer.Argument(
            help="The output folder of a study, a sweep or a comparison.", metavar="DIR"
        ),
    ],
) -> None:
    """Rebuild the report, tables and figures from the trials stored in a folder.

    No trial is run. The units and costs that you give are stored for later reports.

    Examples:
        carsim report results --units km --costs rates.toml
    """
    from carsim.cli import studies

    studies.rebuild(folder, shown)


@with_option_groups
def compare(
    shown: ReportOptions,
    folders: Annotated[
        list[Path],
        typer.Argument(
            help="Output folders of studies. The first is the baseline.", metavar="DIR DIR..."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            help="The folder for the page and the table.",
            metavar="DIR",
            show_default="under ./carsim-results/",
        ),
    ] = None,
) -> None:
    """Set stored studies side by side, and name the settings in which they differ.

    Trials are paired where they faced the same requests. No trial is run, and no study is changed.

    Examples:
        carsim compare diesel electric --out versus
    """
    from carsim.cli import studies

    studies.compare(folders, out, shown)


def export(
    folder: Annotated[
        Path, typer.Argument(help="The output folder of a study of trips.", metavar="DIR")
    ],
    policy: Annotated[
        str | None,
        typer.Option(help="The policy to map.", metavar="NAME", show_default="the first"),
    ] = None,
    trial: Annotated[int, typer.Option(help="The trial to map, counted from 0.", metavar="N")] = 0,
    hours: Annotated[
        str, typer.Option(help="Map only these hours of each day, as in 7-9.", metavar="FROM-TO")
    ] = "0-24",
    crs: Annotated[
        str | None,
        typer.Option(
            "--crs", help="The projection, if the study's files did not say.", metavar="CRS"
        ),
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(help="The unit of distance.", metavar="km|miles", show_default="the study's"),
    ] = None,
    animate: Annotated[
        bool,
        typer.Option(
            "--animate", help="Give each point of a leg a time, for kepler.gl's trip layer."
        ),
    ] = False,
) -> None:
    """Write a trial's requests and its vehicles' legs as GeoJSON, for QGIS or kepler.gl.

    It writes requests.geojson and legs.geojson into the folder. For over 20,000 trips, a later
    trial, or a setting of a sweep, the study must have been run with --keep-trips.

    Examples:
        carsim export results --policy scram --hours 7-9 --animate
    """
    from carsim.cli import studies

    studies.export(folder, units, hours, policy=policy, number=trial, crs=crs, animate=animate)
