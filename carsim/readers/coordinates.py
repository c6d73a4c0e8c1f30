"""Units of length, and coordinate reference systems by way of pyproj."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError, unknown_choice

if TYPE_CHECKING:
    import pyproj

Floats = NDArray[np.float64]

DEGREES = "EPSG:4326"
METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "mile": 1609.344, "ft": 0.3048}
UNIT_NAMES = {"m": "metres", "km": "kilometres", "mile": "miles", "ft": "feet"}
_UNIT_SPELLINGS = {
    "m": "m metre metres meter meters",
    "km": "km kms kilometre kilometres kilometer kilometers",
    "mile": "mi mile miles",
    "ft": "ft foot feet",
}
_EARTH_METRES = 6_371_009


def unit_named(word: str) -> str | None:
    """The key in `METRES_PER_UNIT` of a unit in any usual spelling."""
    typed = word.strip().lower()
    return next((unit for unit, words in _UNIT_SPELLINGS.items() if typed in words.split()), None)


def checked_unit(word: object) -> str:
    """The unit that the user gave for `--unit`."""
    if unit := unit_named(str(word)):
        return unit
    raise InputError("--unit: " + unknown_choice("unit", str(word), METRES_PER_UNIT))


def checked_crs(crs: object, where: str) -> str:
    """A coordinate system as text that pyproj knows. `where` names its source in the error."""
    text = str(crs).strip().removeprefix("+init=")
    try:
        system = _system(f"EPSG:{text}" if text.isdecimal() else text)
    except RuntimeError:  # The base of pyproj's errors.
        system = None
    if system is None or not (system.is_geographic or system.is_projected):
        raise InputError(
            f"{where}: {text[:60]!r} is no known map projection; give one like EPSG:32632"
        )
    return str(system.srs)


def is_geographic(crs: str) -> bool:
    """Whether coordinates in this system are a longitude and a latitude."""
    return crs == DEGREES or bool(_system(crs).is_geographic)


def metres_per_unit(crs: str) -> float:
    """The length of the unit of a projected system."""
    return float(_system(crs).axis_info[0].unit_conversion_factor)


def transformed(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """Points in another system, east before north in both. Those it cannot hold are infinite."""
    if source == target:
        return x, y
    # pyproj would take an array of one item for a scalar, which NumPy warns of.
    points: Any = (x.tolist(), y.tolist()) if len(x) == 1 else (x, y)
    east, north = np.asarray(_transformer(source, target).transform(*points), np.float64)
    missing = np.isnan(x) | np.isnan(y)
    return np.where(missing, np.nan, east), np.where(missing, np.nan, north)


def plane_around(lon: float, lat: float) -> str:
    """A projection in metres, with north up, that is true to scale near this point."""
    return f"+proj=tmerc +lat_0={lat:.2f} +lon_0={lon:.2f} +datum=WGS84 +units=m +no_defs"


def great_circle_metres(lon: Floats, lat: Floats, to_lon: Floats, to_lat: Floats) -> Floats:
    """The distance on a sphere of the earth's mean radius, by the haversine formula."""
    lon, lat, to_lon, to_lat = map(np.radians, (lon, lat, to_lon, to_lat))
    across = np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    haversine = np.clip(np.sin((to_lat - lat) / 2) ** 2 + across, 0, 1)
    return np.asarray(2 * _EARTH_METRES * np.arcsin(np.sqrt(haversine)))


def fits_better_swapped(
    lon: Floats, lat: Floats, to_lon: Floats, to_lat: Floats, lengths: Floats
) -> bool:
    """Whether recorded lengths, in any unit, show that latitude and longitude changed places.

    The swap stretches east against north, so lengths stop being in proportion to straight lines.
    """
    as_given = great_circle_metres(lon, lat, to_lon, to_lat)
    swapped = great_circle_metres(lat, lon, to_lat, to_lon)
    usable = (lengths > 0) & np.isfinite(lengths) & (as_given > 1) & (swapped > 1)
    if np.count_nonzero(usable) < 50:
        return False

    def misfit(straight: Floats) -> float:
        errors = np.log(lengths[usable] / straight[usable])
        return float(np.median(np.abs(errors - np.median(errors))))

    # The margins keep chance from deciding where both orders give much the same shape.
    return misfit(swapped) < 0.8 * misfit(as_given) - 0.01


@functools.cache
def _system(crs: str) -> "pyproj.CRS":
    return _pyproj().CRS.from_user_input(crs)  # type: ignore[no-any-return]


@functools.cache
def _transformer(source: str, target: str) -> Any:
    try:
        return _pyproj().Transformer.from_crs(_system(source), _system(target), always_xy=True)
    except RuntimeError as error:
        raise InputError(f"coordinates in {source[:60]} cannot be converted: {error}") from error


def _pyproj() -> Any:
    """pyproj, imported late because that is slow, and kept from fetching datum grids."""
    import pyproj.network

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    return pyproj
