"""The blocks that a report is made of. The page, the figure files and the terminal draw them."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.study.statistics import Estimate

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
ORANGE, SKY, GREEN, BLUE, RED, PURPLE, GREY = PALETTE = (
    "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7", "#999999",
)  # fmt: skip
DASHES: tuple[tuple[int, ...], ...] = ((), (7, 4), (2, 3), (10, 3, 2, 3))
UNKNOWN = "–"


class Style(NamedTuple):
    """How a series is drawn. Lines differ by their dashes too, so no reader depends on colour."""

    colour: str
    dashes: tuple[int, ...] = ()


def styles(policies: Sequence[str]) -> dict[str, Style]:
    """One style for each policy, the same in every chart."""
    return {
        policy: Style(PALETTE[index % len(PALETTE)], DASHES[index % len(DASHES)])
        for index, policy in enumerate(policies)
    }


class Cell(NamedTuple):
    """A value in a table, with an interval or a remark in smaller print."""

    text: str
    detail: str = ""
    tone: Literal["", "good", "bad", "aside"] = ""


@dataclass(frozen=True)
class Table:
    """A table whose first column names the rows. The others hold numbers, unless it is `prose`."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    prose: bool = False

    @classmethod
    def of(cls, title: str, rows: Sequence[dict[str, Cell]], note: str = "") -> Self:
        """A table from rows that each have their cells by heading. There is at least one row."""
        return cls(title, list(rows[0]), [list(row.values()) for row in rows], note)


class Bar(NamedTuple):
    """A mean with its interval, and perhaps the authors' value to mark beside it."""

    label: str
    colour: str
    value: Estimate
    text: str
    reference: float | None = None


@dataclass(frozen=True)
class Bars:
    """A bar for each policy, from zero, on an axis that is at least `full_scale` long."""

    title: str
    unit: str
    bars: Sequence[Bar]
    full_scale: float = 0

    @property
    def extent(self) -> float:
        """The length of an axis that holds every bar, interval and mark."""
        ends = np.nan_to_num([[*bar.value, bar.reference or 0] for bar in self.bars])
        return float(max(*(ends[:, 0] + ends[:, 1]), *ends[:, 2], self.full_scale)) or 1.0


@dataclass(frozen=True)
class Axis:
    """A range with labelled ticks."""

    label: str
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False

    def percent(self, values: Any) -> Any:
        """How far along the axis the values lie, from 0 to 100."""
        scale: Any = np.log if self.log else np.asarray
        return 100 * (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))


class Series(NamedTuple):
    """A line, with a large dot at `mark` if there is one, and with `dots` one at every point."""

    label: str
    style: Style
    x: NDArray[Any]
    y: NDArray[Any]
    mark: tuple[float, float] | None = None
    dots: bool = False


@dataclass(frozen=True)
class Lines:
    """A chart of lines. If it is `filled`, they are the tops of bands, the highest first."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    filled: bool = False
    target: float | None = None

    def floors(self) -> list[NDArray[Any]]:
        """The bottom of each band of a filled chart, which is the top of the next."""
        return [*(each.y for each in self.series[1:]), np.zeros_like(self.series[-1].y)]


@dataclass(frozen=True)
class Picture:
    """A drawing to show as it is."""

    title: str
    description: str
    uri: str


@dataclass(frozen=True)
class Map:
    """A value for each part of the city, as an image with a colour scale."""

    title: str
    uri: str
    scale: Axis
    colours: Sequence[str]


@dataclass(frozen=True)
class Player:
    """A day's replay: the data that the page's script reads."""

    data: dict[str, Any]


Block = Table | Bars | Lines | Picture | Map | Player


@dataclass(frozen=True)
class Section:
    """A heading, a few sentences on how to read what follows, and the blocks."""

    anchor: str
    title: str
    lead: str
    blocks: Sequence[Block]
    notes: Sequence[str] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    """Everything that is said about a study.

    Attributes:
        caveats: What could mislead a reader. The page shows each in a warning box.
        tables: The tables that a terminal shows too.
        streets_uri: An image of the streets, which is drawn on every map.
        data_files: The files that hold the numbers, as the page's footer names them.
        service: A few sentences on who was served, which follow the finding.
        assumptions: What the simulation took for granted, in a sentence or two each.
    """

    command: str
    name: str
    finding: str
    facts: Sequence[str]
    caveats: Sequence[str]
    sections: Sequence[Section]
    tables: Sequence[Table]
    streets_uri: str | None
    data_files: str = "days.csv and summary.json"
    service: Sequence[str] = ()
    assumptions: Sequence[str] = ()

    @property
    def headline(self) -> str:
        """The name and the size of the study, on one line."""
        return f"{self.name}: {', '.join(self.facts)}"


def number(value: float, like: float | None = None) -> str:
    """The value to about three figures, or to the decimals that `like` would get.

    No whole digit is dropped, and a value below 1 does not read as zero unless `like` is larger.
    """
    if not math.isfinite(value):
        return UNKNOWN
    value = round(value, 9) + 0.0  # Rounding error around zero shows neither decimals nor a sign.
    size = abs(value if like is None else like)
    decimals = 0 if size >= 100 or size == 0 else 1 if size >= 10 else 2 if size >= 0.01 else 4
    return f"{value:,.{decimals}f}"


def amount(value: float) -> str:
    """A mean of counts, which has no decimals if it is a whole number."""
    return f"{value:,.0f}" if round(value, 9) % 1 == 0 else number(value)


def share(value: float) -> str:
    """A percentage that reads 0% or 100% only when it is exactly that."""
    if not math.isfinite(value):
        return UNKNOWN
    margin = round(min(value, 1 - value), 12)
    decimals = max(1, math.ceil(-math.log10(margin)) - 2) if margin > 0 else 0
    return f"{value:.{decimals}%}"


def signed_share(change: float, decimals: int = 0) -> str:
    """A relative change, which reads 0% or −100% only when it is exactly that."""
    if not math.isfinite(change):
        return UNKNOWN
    size = round(abs(change), 12)
    is_near_an_end = size < 0.01 or (change < 0 and 0.99 < size < 1)
    sign = "" if size == 0 else "+" if change > 0 else "−"
    return sign + (share(size) if is_near_an_end else f"{size:,.{decimals}%}")


def count(how_many: float, noun: str) -> str:
    """A number with its noun, such as "1 trial" or "1,000 vehicles"."""
    return f"{how_many:,.10g} {noun}{'' if how_many == 1 else 's'}"


def clock_text(minutes: float) -> str:
    """Minutes from midnight as a time such as "08:30"."""
    return f"{int(minutes // 60):02}:{int(minutes % 60):02}"


def estimate_cell(value: Estimate, like: float | None = None) -> Cell:
    """A mean as `number` writes it, and its interval to as many decimals."""
    like = like or value.mean or None
    return Cell(number(value.mean, like), _interval(number(value.ci95, like)))


def share_cell(value: Estimate) -> Cell:
    """A mean share and its interval, as percentages."""
    return Cell(share(value.mean), _interval(share(value.ci95)))


def _interval(width: str) -> str:
    """A width that is unknown, or is written as zero, is left out."""
    return f"±{width}" if any(digit in width for digit in "123456789") else ""


def linear_axis(label: str, low: float, high: float, suffix: str = "") -> Axis:
    """The shortest axis that covers `low` to `high` in at most six round steps."""
    high = high if high > low else low + 1
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / power / factor <= 5)
    steps = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    ticks = {index * step: f"{index * step:,.10g}{suffix}" for index in steps}
    return Axis(label, min(ticks), max(ticks), ticks)


def clock_axis(first: float, last: float) -> Axis:
    """An axis of the time of day that covers these two minutes."""
    step = next(step for step in (15, 30, 60, 120, 180, 360) if (last - first) / step <= 4)
    marks = range(int(first // step) * step, (int(last // step) + 1) * step + 1, step)
    ticks = {float(mark): clock_text(mark) for mark in marks}
    return Axis("time of day", min(ticks), max(ticks), ticks)


def stacked(table: pd.DataFrame, colours: dict[str, str]) -> list[Series]:
    """The bands of a filled chart: the columns that `colours` names, stacked upwards."""
    tops = table[list(colours)].cumsum(axis=1)
    return [
        Series(band, Style(colours[band]), tops.index.to_numpy(), tops[band].to_numpy())
        for band in reversed(colours)
    ]


def data_uri(content: bytes, media_type: str) -> str:
    """Put the content into a data URI, so that the page needs no other file."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
