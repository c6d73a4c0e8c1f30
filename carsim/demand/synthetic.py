"""Draw a scenario's requests: outbound trips and their returns."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.demand.settings import Demand
from carsim.model.city import ROUNDING, Cells, City
from carsim.model.settings import MINUTES_PER_DAY, minute_of_day
from carsim.model.world import Requests
from matchkit.compiled import inner, kernel, subroutine

Floats = NDArray[np.float64]

TRIES_PER_LENGTH = 20


def cell_rates(city: City, demand: Demand) -> Floats:
    """The mean number of outbound trips a day from each cell, by x and y."""
    x, y = np.ogrid[: city.width, : city.height]
    from_centre = np.hypot(x - (city.width - 1) / 2, y - (city.height - 1) / 2)
    distances, rates = np.array(demand.rates).T
    # A cell exactly on a jump belongs to the inner side.
    return np.asarray(np.interp(from_centre - ROUNDING, distances, rates))


def length_shares(city: City, demand: Demand) -> Floats:
    """The share of outbound trips by length in cells, up to the longest that occurs."""
    miles = np.arange(1, len(demand.mile_shares) + 1)
    longest = np.maximum(1, np.rint(miles / city.cell_miles)).astype(int)
    shortest = np.minimum(longest, np.append(longest[0], longest[:-1] + 1))
    shares = np.zeros(longest[-1] + 1)
    for low, high, share in zip(shortest, longest, demand.mile_shares, strict=True):
        shares[low : high + 1] += share / (high + 1 - low)
    return np.asarray(shares[: np.flatnonzero(shares)[-1] + 1] / shares.sum())


def step_shares(city: City, demand: Demand) -> Floats:
    """The share of outbound trips that start in each step of the day."""
    slots = np.outer(_normalised(demand.hour_shares), _normalised(demand.within_hour_shares))
    slot_edges = np.linspace(0, MINUTES_PER_DAY, slots.size + 1)
    step_edges = np.linspace(0, MINUTES_PER_DAY, city.steps_per_day + 1)
    so_far = np.interp(step_edges, slot_edges, np.append(0, slots.cumsum()))
    return _normalised(np.diff(so_far).clip(0))


def _normalised(shares: tuple[float, ...] | Floats) -> Floats:
    return np.asarray(shares, dtype=np.float64) / np.sum(shares)


class _Habits(NamedTuple):
    """The demand settings in cells and steps."""

    width: int
    height: int
    steps_per_day: int
    last_early_step: int
    early_scatter: float
    return_share: float
    nominal_cells_per_step: float


class Generator:
    """A scenario's demand, with the tables that every day's draw shares."""

    def __init__(self, city: City, demand: Demand) -> None:
        self._rates = cell_rates(city, demand).ravel()
        self._step_shares = step_shares(city, demand)
        self._length_cdf = length_shares(city, demand).cumsum()
        self._dwell_steps = np.array(demand.dwell_minutes) / city.step_minutes
        self._habits = _Habits(
            city.width,
            city.height,
            city.steps_per_day,
            math.floor(minute_of_day(demand.early_until) / city.step_minutes + ROUNDING),
            float(demand.early_scatter),
            float(demand.return_share),
            city.cells_per_step(demand.nominal_mph),
        )

    def draw_cells(self, count: int, rng: np.random.Generator) -> Cells:
        """Cells in proportion to their request rates."""
        return self._cells(rng.multinomial(count, _normalised(self._rates)), rng)

    def draw_day(self, day: int, rng: np.random.Generator) -> Requests:
        """All requests of one day."""
        origins = self._cells(rng.poisson(self._rates), rng)
        starts = np.arange(len(self._step_shares), dtype=np.int32)
        starts = starts.repeat(rng.multinomial(len(origins), self._step_shares))
        trips = _draw_trips(starts, origins, self._habits, self._length_cdf, self._dwell_steps, rng)
        trips = _in_step_order(trips, self._habits.steps_per_day)
        return Requests(day, trips[:, 0], trips[:, 1:3], trips[:, 3:5])

    def _cells(self, counts: NDArray[np.int64], rng: np.random.Generator) -> Cells:
        """Each cell as often as its count, in random order."""
        flat = rng.permutation(np.arange(len(counts)).repeat(counts))
        return np.stack(np.divmod(flat, self._habits.height), axis=1, dtype=np.int32)


@kernel
def _draw_trips(
    starts: NDArray[np.int32],
    origins: Cells,
    habits: _Habits,
    length_cdf: Floats,
    dwell_steps: Floats,
    rng: np.random.Generator,
) -> NDArray[np.int32]:
    """Rows of (step, x, y, to_x, to_y): each outbound trip, then its return if it has one."""
    trips = np.empty((2 * len(starts), 5), np.int32)
    count = 0
    for outbound in range(len(starts)):
        start, x, y = starts[outbound], origins[outbound, 0], origins[outbound, 1]
        scatter = habits.early_scatter if start <= habits.last_early_step else 0.0
        to_x, to_y = _draw_destination(x, y, scatter, habits, length_cdf, rng)
        for column, value in enumerate((start, x, y, to_x, to_y)):
            trips[count, column] = value
        count += 1
        length = abs(to_x - x) + abs(to_y - y)
        arrival = start + math.ceil(length / habits.nominal_cells_per_step - ROUNDING)
        if arrival >= habits.steps_per_day or rng.random() >= habits.return_share:
            continue
        period = arrival * len(dwell_steps) // habits.steps_per_day
        back = arrival + _dwell(dwell_steps[period], rng.random())
        if back < habits.steps_per_day:
            for column, value in enumerate((np.int32(back), to_x, to_y, x, y)):
                trips[count, column] = value
            count += 1
    return trips[:count]


@subroutine
def _draw_destination(
    x: int, y: int, scatter: float, habits: _Habits, length_cdf: Floats, rng: np.random.Generator
) -> tuple[np.int32, np.int32]:
    east = _chance_of_heading_up(x, habits.width, scatter)
    north = _chance_of_heading_up(y, habits.height, scatter)
    while True:
        length = _first_above(length_cdf, rng.random())
        for _ in range(TRIES_PER_LENGTH):
            along_x = int(rng.random() * (length + 1))
            along_y = length - along_x
            # Arithmetic in place of branches, which chance would defeat.
            to_x = x + along_x * (2 * (rng.random() < east) - 1)
            to_y = y + along_y * (2 * (rng.random() < north) - 1)
            if (to_x >= 0) & (to_x < habits.width) & (to_y >= 0) & (to_y < habits.height):
                return np.int32(to_x), np.int32(to_y)


@inner
def _chance_of_heading_up(position: int, side: int, scatter: float) -> float:
    return 1 - ((1 - scatter) * position / max(side - 1, 1) + scatter / 2)


@inner
def _first_above(cdf: Floats, level: float) -> int:
    low, size = 0, len(cdf)
    while size > 1:
        half = size // 2
        low += half * (cdf[low + half - 1] <= level)
        size -= half
    return low


@inner
def _dwell(quantiles: Floats, level: float) -> int:
    position = level * (len(quantiles) - 1)
    below = int(position)
    dwell = quantiles[below] + (position - below) * (quantiles[below + 1] - quantiles[below])
    return int(dwell + 0.5)


@kernel
def _in_step_order(trips: NDArray[np.int32], steps_per_day: int) -> NDArray[np.int32]:
    """A stable counting sort on the first column."""
    next_row = np.zeros(steps_per_day + 1, np.int64)
    for trip in range(len(trips)):
        next_row[trips[trip, 0] + 1] += 1
    for step in range(steps_per_day):
        next_row[step + 1] += next_row[step]
    ordered = np.empty(trips.shape, np.int32)
    for trip in range(len(trips)):
        step = trips[trip, 0]
        for column in range(trips.shape[1]):
            ordered[next_row[step], column] = trips[trip, column]
        next_row[step] += 1
    return ordered
