"""Work out what the coordinates of trips are, and skip the rows that lie nowhere near the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers import coordinates
from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT, Floats
from carsim.readers.trips.grid import Places, evenly
from carsim.readers.trips.rows import Rows
from carsim.readers.trips.skipping import Mask, Sieve

FAR_OFF = "far-off coordinates"
SWAPPED = "Latitude and longitude are swapped in the file"
PLANAR_ADVICE = (
    "if they lie on a plane, give --unit m, km, mile or ft, or their projection with --crs"
)
# A point is far off beyond this multiple of the radius that holds nine tenths of the points,
# but never within the first distance and always beyond the second.
_FAR_OFF_FACTOR = 5
_FAR_OFF_MILES = (50, 300)
_INHABITED_LATITUDES = (-60, 72)
# The median trip beyond which numbers are not degrees, by whether their columns' names say so.
_LONGEST_USUAL_MILES = {"axes": 30, "zones": 300, "degrees": 300}
_SAMPLE_SIZE = 20_000


class System(NamedTuple):
    """What the user said of the coordinates: their unit on a plane, or their projection."""

    unit: str | None
    crs: str | None

    @property
    def is_planar(self) -> bool:
        """Whether they are known not to be degrees."""
        return bool(self.unit or (self.crs and not coordinates.is_geographic(self.crs)))


def skip_unplaced(rows: Rows, sieve: Sieve, zero_is_a_place: bool) -> None:
    """Skip the rows that lack a coordinate."""
    missing = np.logical_or.reduce([np.isnan(values) for values in rows.places])
    sieve.skip("unknown zone" if rows.placed_by == "zones" else "missing coordinates", missing)
    if not zero_is_a_place:
        sieve.skip("zero coordinates", np.logical_or.reduce([v == 0 for v in rows.places]))


def sample_of(used: Mask) -> NDArray[np.intp]:
    """Enough of the rows in use to judge them all by."""
    rows = np.flatnonzero(used)
    return rows[evenly(len(rows), _SAMPLE_SIZE)]


def could_be_degrees(y: Floats) -> bool:
    """Whether most of these could be latitudes, or longitudes in their place."""
    return bool(2 * np.count_nonzero(np.abs(y) <= 360) >= len(y))


def end_columns(ends: list[tuple[Floats, Floats]], in_degrees: bool) -> dict[str, Floats]:
    """The x and y of the origins and of the destinations, by their names in `Result.trips`."""
    return {
        f"{end}_{axis}": values
        for end, xy in zip(("origin", "destination"), ends, strict=True)
        for axis, values in zip(("lon", "lat") if in_degrees else "xy", xy, strict=True)
    }


def place_on_grid(name: str, rows: Rows, sieve: Sieve, system: System) -> Places:
    """The places of all rows, in degrees or on a plane. Those that cannot be used are skipped."""
    skip_unplaced(rows, sieve, zero_is_a_place=bool(system.unit))
    y, x, to_y, to_x = rows.places
    if system.unit:
        miles = METRES_PER_UNIT[system.unit] / METRES_PER_UNIT["mile"]
        places = Places(y * miles, x * miles, to_y * miles, to_x * miles, is_planar=True)
    elif system.crs:
        lon, lat = coordinates.transformed(x, y, system.crs, DEGREES)
        to_lon, to_lat = coordinates.transformed(to_x, to_y, system.crs, DEGREES)
        places = Places(lat, lon, to_lat, to_lon)
    else:
        places = _checked_degrees(name, rows, sample_of(sieve.used))
    located = np.count_nonzero(sieve.used)
    sieve.skip(FAR_OFF, _far_off(places, sieve.used))
    if 0 < 2 * np.count_nonzero(sieve.used) < located:
        rows.warnings.append(
            "Most trips were skipped as far off. Check that the coordinates are of one region; "
            f"{PLANAR_ADVICE}."
        )
    return places


def _checked_degrees(name: str, rows: Rows, some: NDArray[np.intp]) -> Places:
    """The coordinates as degrees, unless they cannot be that; swapped back if they must be."""
    y, x, to_y, to_x = rows.places
    places = Places(y, x, to_y, to_x)
    some = some[np.logical_and.reduce([np.abs(values[some]) <= 360 for values in rows.places])]
    if not len(some):
        return places
    lat, lon, to_lat, to_lon = (values[some] for values in rows.places)
    middle_lat, middle_lon = float(np.median(lat)), float(np.median(lon))
    metres = coordinates.great_circle_metres(lon, lat, to_lon, to_lat)
    miles = float(np.median(metres)) / METRES_PER_UNIT["mile"]
    are_axes = rows.placed_by == "axes"
    at_origin = abs(middle_lat) < 4 and abs(middle_lon) < 5  # That is open sea.
    is_too_far = miles > _LONGEST_USUAL_MILES[rows.placed_by] and (are_axes or len(some) >= 20)
    if is_too_far or (are_axes and at_origin):
        effect = f"be {miles:,.0f} miles long" if is_too_far else "lie in the sea off Africa"
        raise InputError(
            f"{name}: the coordinates do not look like degrees, as the usual trip would {effect}; "
            f"{PLANAR_ADVICE}. If they are degrees, give --crs {DEGREES}"
        )
    south, north = _INHABITED_LATITUDES
    where = f"the trips would be at latitude {middle_lat:.1f}, longitude {middle_lon:.1f}"
    could_swap = south <= middle_lon <= north and abs(middle_lat) <= 180
    if could_swap and not south <= middle_lat <= 90:
        rows.warnings.append(
            f"{SWAPPED}: {where}, where no one lives. They were swapped back; "
            f"--crs {DEGREES} takes them as they stand."
        )
        return Places(x, y, to_x, to_y)
    by_distances = coordinates.fits_better_swapped(lon, lat, to_lon, to_lat, rows.distances[some])
    if could_swap and (middle_lat > north or by_distances):
        why = "the recorded distances fit better the other way" if by_distances else "in the Arctic"
        rows.warnings.append(
            f"Latitude and longitude may be swapped: {where}, {'and ' * by_distances}{why}. They "
            "were taken as they stand; --columns pickup_lat=NAME,... names them anew."
        )
    return places


def _far_off(places: Places, used: Mask) -> Mask:
    limits = (1e9,) * 4 if places.is_planar else (90, 360) * 2
    far = np.zeros_like(used)
    for values, limit in zip(places[:4], limits, strict=True):
        far |= np.abs(values) > limit
    candidates = np.flatnonzero(used & ~far)
    if not len(candidates):
        return far
    radii: list[Floats] = [np.hypot(*end) for end in places.miles_from_centre(candidates)]
    some = np.concatenate([radius[evenly(len(radius), 100_000)] for radius in radii])
    plausible = some[some <= _FAR_OFF_MILES[1]]
    usual = np.quantile(plausible, 0.9, method="lower") if len(plausible) else 0
    far[candidates] = np.maximum(*radii) > np.clip(_FAR_OFF_FACTOR * usual, *_FAR_OFF_MILES)
    return far
