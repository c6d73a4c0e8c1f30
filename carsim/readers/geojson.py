"""The features of a GeoJSON file."""

import json
from typing import Any, NamedTuple

from carsim.errors import InputError
from carsim.readers.files import File
from matchkit.io import decode_text

MAX_GEOJSON_BYTES = 2**28
# The whole file is parsed at once, and each value then takes up to 100 bytes.
MAX_GEOJSON_VALUES = 15_000_000
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, RecursionError)
"""What Python raises on a value that lacks the shape that GeoJSON prescribes."""


class Features(NamedTuple):
    """The geometry and the properties of each feature, and the projection if one is stated."""

    geometries: list[Any]
    properties: list[dict[str, Any]]
    crs: str | None


def read_features(file: File) -> Features:
    """Read a FeatureCollection or one Feature. A feature's own id is its property `id`."""
    data = file.read(MAX_GEOJSON_BYTES)
    file.check_count(MAX_GEOJSON_VALUES, sum(data.count(mark) for mark in b",[{"), "values")
    text = decode_text(data, name=file.name)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name} is not valid JSON: {error}") from error
    try:
        features = [content] if content["type"] == "Feature" else content["features"]
        return Features(
            [feature.get("geometry") for feature in features],
            [{"id": each.get("id"), **(each.get("properties") or {})} for each in features],
            (content.get("crs") or {}).get("properties", {}).get("name"),
        )
    except MALFORMED:
        raise InputError(f"{file.name} is JSON, but not a GeoJSON FeatureCollection") from None
