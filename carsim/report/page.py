"""Render a report as one HTML file that needs nothing else."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from carsim.report.blocks import Block, Lines, Report, Series

LONGEST_UNBROKEN = 14
# The joints in names such as scram+rebalance, my_rules:NearestFirst and trips_2024.csv.
_JOINT = re.compile(r"(?=\+)|(?<=[_/\\:])(?=\D)|(?<=_)|(?=\.[a-z])|(?<=[a-z])(?=[A-Z])")
_OPTION = re.compile(r"--[a-z-]{1,20}[.,;]?")


def render(report: Report) -> str:
    """Return the whole page."""
    return _environment().get_template("report.html").render(report=report)


def render_fragment(report: Report, page: Path | None) -> str:
    """The finding and the main tables for a notebook, which supplies the style."""
    return _environment().get_template("notebook.html").render(report=report, page=page)


def _environment() -> Environment:
    """Load the templates. They escape every text, so that names from users' files stay text."""
    environment = Environment(
        loader=PackageLoader("carsim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"dots": _dots, "groups": _groups, "points": _points}
    environment.filters["breakable"] = _breakable
    return environment


def _breakable(text: str) -> Markup:
    """Mark where a long name may wrap, so that it need not break in a word. Options stay whole."""

    def marked(word: str) -> Markup:
        if _OPTION.fullmatch(word):
            return Markup('<span class="option">{}</span>').format(word)
        return Markup("<wbr>").join(_JOINT.split(word) if len(word) > LONGEST_UNBROKEN else [word])

    return Markup().join(map(marked, re.split(r"(\s+)", text)))


def _groups(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Group neighbouring blocks of one kind, which share a grid. Each group names its macro."""
    return [(kind.__name__.lower(), list(run)) for kind, run in groupby(blocks, type)]


def _dots(series: Series) -> list[tuple[str, float, float]]:
    """The CSS classes and the place of each dot on a line."""
    points = zip(series.x, series.y, strict=True) if series.dots else ()
    small = [("small dot", x, y) for x, y in points if np.isfinite([x, y]).all()]
    return [*small, ("dot", *series.mark)] if series.mark else small


def _points(chart: Lines, index: int) -> str:
    """The SVG coordinates of one of the chart's lines or bands, in a box of 100 × 100."""
    x, y = chart.series[index].x, chart.series[index].y
    if chart.filled:
        x, y = np.r_[x, x[::-1]], np.r_[y, chart.floors()[index][::-1]]
    known = np.isfinite(y)
    x, y = chart.x.percent(x[known]), 100 - chart.y.percent(y[known])
    return " ".join(f"{across:.2f},{down:.2f}" for across, down in zip(x, y, strict=True))
