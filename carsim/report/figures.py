"""Draw charts with Matplotlib, as files for papers and slides."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carsim.report.blocks import Bars, Lines
from carsim.report.names import FORMATS

STYLE: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "carsim",  # Without this, the ids in an SVG file are random.
    "text.parse_math": False,
    "text.usetex": False,
}


def draw_charts(charts: Sequence[Bars | Lines]) -> dict[str, bytes]:
    """Draw the charts side by side in one figure. Returns its file in each format."""
    rows = max(len(chart.bars) if isinstance(chart, Bars) else 6 for chart in charts)
    with new_figure(1.6 + 4.2 * len(charts), 1.3 + 0.5 * rows) as figure:
        for axes, chart in zip(
            figure.subplots(1, len(charts), squeeze=False)[0], charts, strict=True
        ):
            axes.set_title(chart.title)
            if isinstance(chart, Bars):
                _draw_bars(axes, chart)
            elif chart.filled:
                _draw_areas(axes, chart)
            else:
                _draw_lines(axes, chart)
        return encoded(figure)


@contextmanager
def new_figure(width_inches: float, height_inches: float) -> Iterator[Figure]:
    """Make a figure in our style. It is made without pyplot, so it needs no screen."""
    with mpl.rc_context(STYLE):
        yield Figure((width_inches, height_inches), dpi=150, layout="constrained")


def encoded(figure: Figure) -> dict[str, bytes]:
    """The figure's file in each format."""
    files = {}
    for suffix in FORMATS:
        content = io.BytesIO()
        figure.savefig(content, format=suffix, metadata={"Date": None})
        figure.set_layout_engine(None)  # The layout is slow, and the next format reuses it.
        files[suffix] = content.getvalue()
    return files


def _draw_bars(axes: Axes, chart: Bars) -> None:
    rows = np.arange(len(chart.bars))
    means, intervals = np.nan_to_num([bar.value for bar in chart.bars]).T
    colours = [bar.colour for bar in chart.bars]
    axes.barh(
        rows, means, 0.65, xerr=intervals if intervals.any() else None, color=colours, capsize=3
    )
    references = np.array([bar.reference for bar in chart.bars], dtype=float)
    if np.isfinite(references).any():
        axes.plot(references, rows, "D", color="black", markerfacecolor="white")
    marks = "; ◇ the authors" if np.isfinite(references).any() else ""
    whiskers = "\nwhiskers: 95% intervals" if intervals.any() else ""
    axes.set(xlim=(0, 1.05 * chart.extent), xlabel=chart.unit + whiskers + marks)
    axes.set_yticks(rows, [f"{bar.label}\n{bar.text}" for bar in chart.bars])
    axes.locator_params("x", nbins=5)
    axes.invert_yaxis()


def _draw_areas(axes: Axes, chart: Lines) -> None:
    for (label, style, x, y, *_), floor in zip(chart.series, chart.floors(), strict=True):
        axes.fill_between(x, y, floor, color=style.colour, lw=0, label=label)
    axes.set_xticks(list(chart.x.ticks), list(chart.x.ticks.values()))
    axes.set(xlabel=chart.x.label, xlim=(chart.x.low, chart.x.high))
    axes.set(ylabel=chart.y.label, ylim=(chart.y.low, chart.y.high))
    if len(chart.series) > 1:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=3)


def _draw_lines(axes: Axes, chart: Lines) -> None:
    for series in chart.series:
        colour, dashes = series.style
        linestyle = (0, [dash / 2 for dash in dashes]) if dashes else "-"
        marker = "." if series.dots else ""
        axes.plot(series.x, series.y, marker=marker, color=colour, ls=linestyle, label=series.label)
        if series.mark:
            axes.plot(*series.mark, "o", color=colour, markeredgecolor="black")
    if chart.target is not None:
        axes.axhline(chart.target, color="black", linewidth=0.7, label="target")
    axes.set_xticks(list(chart.x.ticks), list(chart.x.ticks.values()))
    axes.set_yticks(list(chart.y.ticks), list(chart.y.ticks.values()))
    axes.set(xlabel=chart.x.label, ylabel=chart.y.label)
    axes.legend()
