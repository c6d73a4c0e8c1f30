"""Maps of where riders ask and where they wait."""

import io
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex
from matplotlib.image import imsave
from numpy.typing import NDArray

from carsim.report.blocks import Axis, Map, Section, data_uri, share
from carsim.report.measures import occurs
from carsim.report.units import UNITS
from carsim.study.results import Results

Grid = NDArray[np.float64]

MAX_SQUARES = 80
MIN_SQUARES = 12
REQUESTS_A_SQUARE = 4
# A few far-off requests would shrink the rest of the city to a speck.
OUTLYING_SHARE = 0.01
# Values that reach this many times their median get a logarithmic scale.
SKEW = 8


class View(NamedTuple):
    """The part of the grid that is drawn, and the side of its squares. All are in cells."""

    left: int
    bottom: int
    size: int
    square: int

    def totals(self, places: pd.DataFrame, column: str) -> Grid:
        """A column of `Outcome.places` summed by square, with y down the rows."""
        edges = [
            np.arange(low, low + self.size + 1, self.square) - 0.5
            for low in (self.bottom, self.left)
        ]
        totals, *_ = np.histogram2d(places["y"], places["x"], edges, weights=places[column])
        return np.asarray(totals, dtype=np.float64)


def city_view(results: Results) -> View:
    """A square window on nearly all requests, in squares that hold a few requests each."""
    places = results.policies[results.baseline].places
    if places.empty:
        return View(0, 0, 1, 1)
    side = int(places["side"].iloc[0])
    spans = [_span(places[axis] // side, places["requests"]) for axis in ("x", "y")]
    extent = max(high - low + 1 for low, high in spans)
    distinct = places["requests"].sum() / (results.trial_count if results.settings.trips else 1)
    squares = min(max(math.sqrt(distinct / REQUESTS_A_SQUARE), MIN_SQUARES), MAX_SQUARES)
    square = math.ceil(extent / squares)
    size = math.ceil(extent / square) * square
    left, bottom = ((low + high + 1 - size) // 2 for low, high in spans)
    return View(left * side, bottom * side, size * side, square * side)


def map_section(results: Results, view: View) -> Section:
    """Maps of the demand and of each policy's mean wait, and of the unserved if there are many."""
    places = {name: policy.places for name, policy in results.policies.items()}
    requests = view.totals(places[results.baseline], "requests")
    served = {name: view.totals(table, "served") for name, table in places.items()}
    waits = {
        name: _ratio(view.totals(table, "wait_minutes"), served[name])
        for name, table in places.items()
    }
    daily = results.mean(results.baseline, "requests").mean
    total = max(places[results.baseline]["requests"].sum(), 1)
    demand = np.where(requests > 0, requests * daily / total, np.nan)
    maps = _maps({"Demand": demand}, "requests a day", "Blues")
    if any(grid.any() for grid in served.values()):
        maps += _maps(waits, "mean wait in minutes", "YlOrRd")
    if any(policy.served_share < 0.999 for policy in results.policies.values()):
        unserved = {name: 100 * (1 - _ratio(grid, requests)) for name, grid in served.items()}
        maps += _maps(unserved, "% of requests unserved", "Purples")
    units, cell_miles = (
        UNITS[results.settings.units],
        results.settings.scenario["city"]["cell_miles"],
    )
    lead = (
        f"Requests count where they start. Each map is {units.rounded(view.size * cell_miles)}"
        f" {units.name} across, in squares of {units.of(view.square * cell_miles):.2g}"
        f" {units.name}. Blank squares have no one to count."
    )
    if occurs(results, "walk_metres_mean"):
        lead += " A rider who walks counts at the stop."
    if len(places) > 1:
        lead += " The policies share one scale."
    if requests.any() and (outside := 1 - requests.sum() / total):
        lead += f" {share(outside)} of requests lie beyond the edge."
    return Section("map", "Who waits where", lead, maps)


def image_uri(grid: Grid, colormap: Colormap) -> str:
    """A PNG with a pixel for each value from 0 to 1, and a transparent one for NaN."""
    content = io.BytesIO()
    imsave(content, grid, vmin=0, vmax=1, cmap=colormap, format="png", origin="lower")
    return data_uri(content.getvalue(), "image/png")


def _span(positions: "pd.Series[int]", weights: "pd.Series[int]") -> tuple[int, int]:
    """The range of positions to draw.

    The outlying requests are left out only if that makes the range shorter by a quarter.
    """
    shares = [0, OUTLYING_SHARE, 1 - OUTLYING_SHARE, 1]
    least, low, high, most = np.quantile(positions, shares, weights=weights, method="inverted_cdf")
    margin = (high - low) // 20
    if high - low + 2 * margin < 0.75 * (most - least):
        return int(low - margin), int(high + margin)
    return int(least), int(most)


def _ratio(top: Grid, bottom: Grid) -> Grid:
    return top / np.where(bottom > 0, bottom, np.nan)


def _maps(grids: dict[str, Grid], unit: str, colormap: str) -> list[Map]:
    scale = _scale(np.concatenate([grid[np.isfinite(grid)] for grid in grids.values()]), unit)
    # The palest colours would vanish against the page.
    colours = [to_hex(colour) for colour in colormaps[colormap](np.linspace(0.15, 1, 9))]
    ramp = LinearSegmentedColormap.from_list(colormap, colours)
    positions = {
        title: scale.percent(grid.clip(scale.low, scale.high)) for title, grid in grids.items()
    }
    return [
        Map(title, image_uri(at / 100, ramp), scale, colours) for title, at in positions.items()
    ]


def _scale(values: Grid, unit: str) -> Axis:
    """A colour scale that leaves out the extreme squares, so that the others can be told apart."""
    values = values if values.any() else np.array([0.0, 1.0])
    low, median, high = (_rounded(value) for value in np.quantile(values, [0.02, 0.5, 0.98]))
    if low == high:
        low, high = 0, _rounded(values.max())
    if log := 0 < SKEW * median < high:
        low = max(low, _rounded(median / SKEW))
    middle = _rounded(math.sqrt(low * high)) if log else float(f"{(low + high) / 2:.3g}")
    ticks = {
        low: f"{'≤' if values.min() < low else ''}{low:,g}",
        middle: f"{middle:,g}",
        high: f"{'≥' if values.max() > high else ''}{high:,g}",
    }
    return Axis(unit + (" (log scale)" if log else ""), low, high, ticks, log)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
