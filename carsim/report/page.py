"""Render a report as one HTML file that needs nothing else."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from carsim.report.blocks import Block, Lines, Report, Series


def render(report: Report) -> str:
    """The page."""
    return _environment().get_template("report.html").render(report=report)


def render_fragment(report: Report, page: Path | None) -> str:
    """The finding and the main tables for a notebook, which supplies the style."""
    return _environment().get_template("notebook.html").render(report=report, page=page)


def _environment() -> Environment:
    """Every text is escaped, so names from users' files stay text."""
    environment = Environment(
        loader=PackageLoader("carsim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"dots": _dots, "groups": _groups, "points": _points}
    return environment


def _groups(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Runs of blocks of one kind, which share a grid, under the name of the kind's macro."""
    return [(kind.__name__.lower(), list(run)) for kind, run in groupby(blocks, type)]


def _dots(series: Series) -> list[tuple[str, float, float]]:
    """The CSS classes and the place of each dot on a line."""
    points = zip(series.x, series.y, strict=True) if series.dots else ()
    small = [("small dot", x, y) for x, y in points if np.isfinite([x, y]).all()]
    return [*small, ("dot", *series.mark)] if series.mark else small


def _points(chart: Lines, series: Series) -> str:
    """A series' SVG coordinates in a box of 100 × 100."""
    known = np.isfinite(series.y)
    x, y = chart.x.percent(series.x[known]), 100 - chart.y.percent(series.y[known])
    if chart.filled and len(x):
        x, y = np.r_[x[0], x, x[-1]], np.r_[100, y, 100]
    return " ".join(f"{across:.2f},{down:.2f}" for across, down in zip(x, y, strict=True))
