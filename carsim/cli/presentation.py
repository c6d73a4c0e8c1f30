"""The options that change how results are shown, and never the trials."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Units and costs"


@dataclasses.dataclass(frozen=True)
class ReportOptions:
    """The arguments `units` and `costs`. None leaves a stored study's as they are."""

    units: Annotated[
        str | None,
        typer.Option(
            help="The unit of distance in all that people read. Stored columns stay in miles.",
            metavar="km|miles",
            show_default="miles, or as stored",
            rich_help_panel=_PANEL,
        ),
    ] = None
    costs: Annotated[
        Path | None,
        typer.Option(
            help="A TOML file of rates, which gives the cost of a day and of a ride. Its keys are"
            " currency, per_vehicle_day, per_vehicle_hour, per_km or per_mile, and per_kwh.",
            metavar="FILE",
            rich_help_panel=_PANEL,
        ),
    ] = None
