"""The coordinates of zones, for trip files that give only zone ids."""

import os
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carsim.demand.records.columns import zone_columns
from carsim.demand.records.times import Floats
from carsim.errors import InputError
from matchkit.io import read_table


class Zones:
    """A point for each zone id. A zone that is listed in several parts lies at their mean."""

    def __init__(self, file: str | os.PathLike[str]) -> None:
        table = read_table(file)
        parts: dict[str, list[tuple[float, float]]] = {}
        for batch in table.batches(zone_columns(table)):
            ids, *degrees = batch.columns
            lats, lons = (table.numbers(cells, below_thousand=True) for cells in degrees)
            keys = _keys(table.text(ids)).to_pylist()
            rows = zip(keys, lats, lons, strict=True)
            for (key, lat, lon), line, ragged in zip(rows, batch.lines, batch.ragged, strict=True):
                if ragged:
                    raise InputError(f"{table.place(line)}: the row has the wrong number of cells")
                if abs(lat) > 90 or abs(lon) > 360:
                    raise InputError(
                        f"{table.place(line)}: {lat:g}, {lon:g} is not a latitude and a longitude "
                        "in degrees"
                    )
                if key and not np.isnan(lat + lon):
                    parts.setdefault(key, []).append((lat, lon))
        if not parts:
            raise InputError(f"{table.name} has no zone with a latitude and a longitude")
        self._keys = pa.array(list(parts))
        self._points = np.array([*(np.mean(p, axis=0) for p in parts.values()), (np.nan, np.nan)])

    def locate(self, ids: Any) -> tuple[Floats, Floats]:
        """The latitude and the longitude of each id; NaN for one that is not listed."""
        encoded = pc.dictionary_encode(ids)
        index = pc.index_in(_keys(encoded.dictionary), self._keys).fill_null(-1)
        points = self._points[np.asarray(index)[np.asarray(encoded.indices)]]
        return points[:, 0], points[:, 1]


def _keys(ids: Any) -> Any:
    """Ids without what saving may change: their case, leading zeros and a fraction of zero."""
    return pc.replace_substring_regex(pc.utf8_lower(ids), r"^0*([0-9]+)(?:[.,]0*)?$", r"\1")
