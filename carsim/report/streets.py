"""Draw a road network: under a report's maps, or as a figure of its own."""

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from carsim.report.blocks import BLUE, ORANGE
from carsim.report.figures import new_figure
from carsim.report.maps import image_uri
from carsim.space.roads.graph import RoadNetwork
from carsim.study.streets import Streets

IMAGE_PIXELS = 1_100
# A middle grey shows on a light page, on a dark one and over the colours of the maps.
# With only four shades, even the densest city packs into a megabyte.
STREET_SHADES = ListedColormap(["#6b768600", "#6b768660", "#6b7686a0", "#6b7686f0"])
# Agg refuses a single path with very many more segments.
SEGMENTS_A_PATH = 5_000


def streets_uri(streets: Streets, left: int, bottom: int, size: int) -> str:
    """A transparent PNG of the streets in this square of cells."""
    figure = Figure((1, 1), dpi=IMAGE_PIXELS, frameon=False)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, left + size), ylim=(bottom, bottom + size))
    axes.set_axis_off()
    x, y = (streets.cells - (left, bottom)).T
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < size)
    shown = inside[streets.tails] | inside[streets.heads]
    ends = _undirected(streets.tails[shown], streets.heads[shown])
    points = 72 / IMAGE_PIXELS * _line_pixels(len(ends))
    _draw_edges(axes, streets.cells + 0.5, ends, linewidth=points)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return image_uri(np.asarray(canvas.buffer_rgba())[::-1, :, 3] / 255, STREET_SHADES)


def draw_network(network: RoadNetwork, file_format: str) -> bytes:
    """A map of the network that tells one-way streets from two-way ones."""
    km = (network.xy - network.xy.min(axis=0)) / 1000
    nodes = len(km)
    two_way = np.isin(network.tails * nodes + network.heads, network.heads * nodes + network.tails)
    with new_figure(8, 8) as figure:
        axes = figure.subplots()
        width = 0.6 * _line_pixels(len(two_way))
        for label, colour, chosen in ("two-way", BLUE, two_way), ("one-way", ORANGE, ~two_way):
            ends = _undirected(network.tails[chosen], network.heads[chosen])
            _draw_edges(axes, km, ends, color=colour, linewidth=width)
            axes.plot([], [], color=colour, label=label)
        axes.set(title=network.name, xlabel="km east", ylabel="km north", aspect="equal")
        figure.legend(loc="outside lower center", ncols=2)
        content = io.BytesIO()
        figure.savefig(content, format=file_format, bbox_inches="tight")
    return content.getvalue()


def _undirected(tails: NDArray[Any], heads: NDArray[Any]) -> NDArray[np.int64]:
    """The two nodes of each street, once whichever ways it runs."""
    keys = np.unique(np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads))
    return np.column_stack((keys >> 32, keys & 0xFFFF_FFFF))


def _line_pixels(streets: int) -> float:
    """The width of a street's line. It shrinks as streets get more, so that they do not merge."""
    return float(np.clip(70 / np.sqrt(max(streets, 1)), 0.3, 2.0))


def _draw_edges(axes: Any, xy: NDArray[Any], ends: NDArray[np.int64], **style: Any) -> None:
    for first in range(0, len(ends), SEGMENTS_A_PATH):
        segments = xy[ends[first : first + SEGMENTS_A_PATH]]
        gaps = np.full((len(segments), 1, 2), np.nan)
        axes.plot(*np.concatenate((segments, gaps), axis=1).reshape(-1, 2).T, snap=False, **style)
