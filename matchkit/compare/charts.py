"""Log-log charts of a comparison, a panel for each family."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from matchkit.compare.solvers import is_rival, label_of
from matchkit.compare.timing import Measurement

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
_NATIVE_COLOUR = "#D55E00"
_MARKERS = "sD^vP*Xhp"
_AXES = {"time": ("seconds", "seconds", 0.0), "memory": ("peak_mb", "peak memory, MB", 0.1)}


def draw(measurements: Sequence[Measurement], quantity: str, caption: str) -> Figure:
    """Chart "time" or "memory" for one objective. A peer package shows its fastest solver."""
    field, label, floor = _AXES[quantity]
    fastest = _fastest_of_each_line(measurements)
    families = list(dict.fromkeys(m.family for m in measurements))
    styles = _styles(list(dict.fromkeys(map(_line, measurements))))
    n_cols = min(len(families), 2)  # More columns could not be read on a phone.
    n_rows = math.ceil(len(families) / n_cols)
    figure = Figure(figsize=(4.8, 2 * n_rows + 2), dpi=150, layout="constrained")
    for index, family in enumerate(families, 1):
        axes = figure.add_subplot(n_rows, n_cols, index, title=family, xscale="log", yscale="log")
        for line, style in styles.items():
            points = sorted(fastest[family, line].items())
            values = [max(getattr(m, field), floor) for _, m in points]
            axes.plot([size for size, _ in points], values, **style)  # type: ignore[arg-type]
        _mark_sizes(axes, sorted({m.size for m in measurements if m.family == family}))
    handles = [Line2D([], [], label=line, **style) for line, style in styles.items()]  # type: ignore[arg-type]
    title = f"{measurements[0].objective}: {quantity} by size (lower is better)"
    figure.legend(handles=handles, title=title, loc="outside upper center", ncols=3, frameon=False)
    figure.supylabel(label)
    wrapped = textwrap.fill(caption, int(15 * figure.get_figwidth()))
    figure.supxlabel(wrapped, fontsize=8, parse_math=False)
    return figure


def _line(measurement: Measurement) -> str:
    solver = measurement.solver
    return f"peer: {solver.partition('.')[0]}" if is_rival(solver) else label_of(solver)


def _fastest_of_each_line(
    measurements: Sequence[Measurement],
) -> dict[tuple[str, str], dict[int, Measurement]]:
    fastest: dict[tuple[str, str], dict[int, Measurement]] = defaultdict(dict)
    for m in sorted(measurements, key=lambda m: m.seconds or 0):
        if m.status == "ok":
            fastest[m.family, _line(m)].setdefault(m.size, m)
    return fastest


def _styles(lines: list[str]) -> dict[str, dict[str, object]]:
    styles: dict[str, dict[str, object]] = {}
    for index, line in enumerate(lines):
        styles[line] = {
            "color": _COLOURS[(index - 1) % len(_COLOURS)],
            "marker": _MARKERS[index % len(_MARKERS)],
            "markersize": 4,
            "linewidth": 1.2,
            "linestyle": "--" if line.startswith("peer") else "-",
        }
    if "native" in styles:
        styles["native"] |= {"color": _NATIVE_COLOUR, "marker": "o", "linewidth": 2.4, "zorder": 3}
    return styles


def _mark_sizes(axes: Axes, sizes: list[int]) -> None:
    axes.set_xticks([max(size, 1) for size in sizes], [f"{size:,}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.25)
