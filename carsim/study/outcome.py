"""What is kept of one trial, and its stored form: named arrays, with no pickle."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


class Film(NamedTuple):
    """The vehicles through one day. `x`, `y` and `state` are indexed by frame and vehicle."""

    minutes: NDArray[np.float64]
    x: NDArray[np.int32]
    y: NDArray[np.int32]
    state: NDArray[np.int8]

    @property
    def vehicles(self) -> int:
        return int(self.state.shape[1])

    def sampled(self, most: int) -> "Film":
        """The film with at most this many vehicles.

        They are taken evenly from the whole fleet, because the first ones win ties and work more.
        """
        chosen = np.linspace(0, self.vehicles, min(most, self.vehicles), endpoint=False, dtype=int)
        return Film(self.minutes, self.x[:, chosen], self.y[:, chosen], self.state[:, chosen])


@dataclass(frozen=True)
class Outcome:
    """The tables of one trial. Unless it keeps `trips`, it grows by only two rows a day.

    A stored trial may lack `stops`, `hours` and `stations`, which format 1 does not require.

    Attributes:
        days: The columns of `days.csv` from `day` on.
        extras: Further measures of the same days.
        waits: Served `users` by their wait in `seconds`, rounded up.
        states: The mean number of vehicles in each state, by `minute` of the day.
        occupancy: If rides are shared, the mean number of vehicles with `riders_0`, `riders_1`
            and so on aboard, by `minute` of the day.
        places: `requests`, `served` and total `wait_minutes` by the square of the map whose
            lowest cell is `x`, `y` and whose `side` is that many cells.
        lies: For `carsim misreport`, a row for each sampled situation.
        film: For a policy's first trial, one day of its vehicles.
        trips: If they are kept, `Result.trips` as the content of a Parquet file.
        stops: If they are kept, `Result.stops` in the same form.
        hours: The columns of `Result.by_hour`, with its `hour`.
        stations: For an electric fleet, `Result.stations`.
    """

    days: pd.DataFrame
    extras: pd.DataFrame
    waits: pd.DataFrame
    states: pd.DataFrame
    occupancy: pd.DataFrame
    places: pd.DataFrame
    lies: pd.DataFrame
    film: Film | None
    trips: bytes | None
    stops: bytes | None = None
    hours: pd.DataFrame = field(default_factory=pd.DataFrame)
    stations: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_arrays(self) -> Arrays:
        """Return every column as an array, under the name `table.column`."""
        tables = {name: getattr(self, name) for name in _TABLES}
        tables["film"] = self.film._asdict() if self.film else {}
        for name in _FILES:
            content = getattr(self, name)
            tables[name] = {"parquet": np.frombuffer(content, np.uint8)} if content else {}
        return {
            f"{name}.{column}": _plain(values)
            for name, table in tables.items()
            for column, values in table.items()
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """Rebuild the outcome that `to_arrays` took apart. A missing table comes back empty."""

        def columns(table: str) -> Arrays:
            prefix = f"{table}."
            return {
                key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)
            }

        film = columns("film")
        tables = {name: pd.DataFrame(columns(name)) for name in _TABLES}
        trips, stops = (
            arrays[f"{name}.parquet"].tobytes() if columns(name) else None for name in _FILES
        )
        return cls(**tables, film=Film(**film) if film else None, trips=trips, stops=stops)


def _plain(values: Any) -> NDArray[Any]:
    """Names become an array of text, since an array of objects could only be pickled."""
    array = np.asarray(values)
    return array.astype(str) if array.dtype == object else array


_FILES = ("trips", "stops")
_TABLES = [each.name for each in fields(Outcome) if each.name not in ("film", *_FILES)]
