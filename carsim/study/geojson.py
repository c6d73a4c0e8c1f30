"""One trial's requests and legs as GeoJSON (RFC 7946), from a study's folder alone."""

import datetime
import io
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.errors import InputError, check_whole, unknown_choice
from carsim.model.service import KM_PER_MILE
from carsim.readers.coordinates import DEGREES, checked_crs, transformed
from carsim.study.folder import Folder
from carsim.study.ground import Ground
from carsim.study.legs import Routes, grid_routes, legs_between, street_routes
from carsim.study.plan import Trial
from carsim.study.stages import chosen_fleets

REQUESTS_FILE, LEGS_FILE = "requests.geojson", "legs.geojson"
STAND_IN_DATE = datetime.date(2024, 1, 1)
"""Day 0 of trips without dates. Map programs need a date to treat a column as times."""
FEATURES_AT_A_TIME = 20_000
DECIMALS = 6
"""A millionth of a degree is about 10 cm."""

Floats = NDArray[np.float64]
log = logging.getLogger("carsim")


class Exported(NamedTuple):
    """Which trial was written, and how many features each file has."""

    trial: Trial
    requests: int
    legs: int


@dataclass(frozen=True)
class _Frame:
    """Turns the simulation's places, minutes and miles into those of the world."""

    ground: Ground
    crs: str
    units: str

    def degrees(self, points: Floats) -> Floats:
        """Longitudes and latitudes, one pair a row."""
        found = np.column_stack(transformed(points[:, 0], points[:, 1], self.crs, DEGREES))
        if not (np.abs(found) <= (180, 90)).all():
            raise InputError(f"the study's coordinates lie outside {self.crs[:60]}: check --crs")
        return found.round(DECIMALS)

    def epoch_seconds(self, minutes: Any) -> Floats:
        """Seconds since 1970, on the local clock."""
        days = (self.ground.first_date or STAND_IN_DATE) - datetime.date(1970, 1, 1)
        return np.rint(days.total_seconds() + 60 * np.asarray(minutes, np.float64))

    def clock(self, minutes: Any) -> Any:
        """ISO 8601 times without a zone, and None for NaN."""
        seconds = self.epoch_seconds(minutes)
        times = np.nan_to_num(seconds).astype("datetime64[s]")
        return np.where(np.isnan(seconds), None, np.datetime_as_string(times))  # type: ignore[call-overload]

    def distance(self, prefix: str, miles: Any) -> dict[str, Any]:
        """A property such as `ride_km`."""
        return {prefix + self.units: miles * (KM_PER_MILE if self.units == "km" else 1)}


def export(
    folder: Folder,
    policy: str | None,
    number: int,
    crs: str | None,
    hours: range,
    units: str,
    animate: bool,
) -> Exported:
    """Write both files into the folder, for the requests and arrivals in these hours of each day.

    Args:
        folder: The study.
        policy: By default the first.
        number: The number of the trial.
        crs: The projection of the study's coordinates, if it does not know that.
        hours: Which hours of the day to include.
        units: The unit of the distances.
        animate: Give each point of a leg a height of 0 and a time, as kepler.gl's trip layer needs.
    """
    if not (folder.settings.trips or folder.settings.network):
        raise InputError(
            f"{folder.path} is a study of an imaginary city, which has no place on a map; export"
            " a study of trip records"
        )
    trial, trips, stops = _kept_tables(folder, policy, number)
    frame = _frame(folder, crs, units)
    if not frame.ground.first_date:
        log.info("The trips have no dates, so day 0 is written as %s.", STAND_IN_DATE)
    label: dict[str, Any] = {"policy": trial.policy, "trial": trial.number}

    trips = trips[(trips["minute"] // 60).isin(hours)].reset_index(drop=True)
    legs = legs_between(stops)
    legs = legs[(legs["arrive"] // 60 % 24).isin(hours)].reset_index(drop=True)
    routes = _routes(folder, legs)
    places = frame.degrees(frame.ground.points(routes.cells))
    # The stops do not say how long an empty vehicle stood before it set off.
    latest = legs["arrive"] - routes.total_seconds / 60
    legs["depart"] = legs["free"].where(legs["riders"] > 0, np.maximum(legs["free"], latest))
    for kind in "pickup", "dropoff":
        made = stops[stops["kind"] == kind]
        trips[kind] = trips["rider"].map(made.set_index("rider")["start"])

    def request_features(rows: slice) -> Iterable[str]:
        table = _request_properties(trips[rows], frame).assign(**label)
        points = zip(table["origin_lon"].tolist(), table["origin_lat"].tolist(), strict=True)
        return _features("Point", (f"[{lon},{lat}]" for lon, lat in points), table)

    def leg_features(rows: slice) -> Iterable[str]:
        lines = _lines(routes, rows, places, legs[rows] if animate else None, frame)
        return _features("LineString", lines, _leg_properties(legs[rows], frame).assign(**label))

    folder.claim([REQUESTS_FILE, LEGS_FILE])
    _write(folder, REQUESTS_FILE, len(trips), request_features)
    _write(folder, LEGS_FILE, len(legs), leg_features)
    return Exported(trial, len(trips), len(legs))


def _frame(folder: Folder, crs: str | None, units: str) -> _Frame:
    settings, ground = folder.settings, folder.manifest.ground
    if ground is None:
        raise InputError(
            f"{folder.path} does not say where its trips lie: run its `carsim {settings.command}`"
            " command, or its script, again, which reuses the stored trials"
        )
    given = None if crs is None else checked_crs(crs, "--crs")
    if given and ground.crs:
        log.warning("--crs is not used, because the study knows where it lies.")
    if not (known := ground.crs or given or (settings.trips or {}).get("crs")):
        x, y = ground.origin
        raise InputError(
            f"the study's files state no projection for their coordinates (near x = {x:,.0f},"
            f" y = {y:,.0f}), and GeoJSON needs degrees: name it with --crs EPSG:NUMBER"
        )
    return _Frame(ground, checked_crs(known, "the study"), units)


def _kept_tables(
    folder: Folder, policy: str | None, number: int
) -> tuple[Trial, pd.DataFrame, pd.DataFrame]:
    settings = folder.settings
    policy = settings.policies[0] if policy is None else policy
    if policy not in settings.policies:
        raise InputError("--policy: " + unknown_choice("policy", policy, settings.policies))
    check_whole("--trial", number, 0, settings.trials - 1)
    trial = Trial(policy, chosen_fleets(folder)[0][policy], number, filmed=number == 0)
    outcome = folder.load(trial)
    if not (outcome.trips and outcome.stops):
        raise InputError(
            f"trial {number} in {folder.path} did not keep its stops: run its `carsim"
            f" {settings.command}` command again with --keep-trips"
            + (" --overwrite" if outcome.trips else " (in Python, keep_trips=True)")
        )
    trips, stops = (pd.read_parquet(io.BytesIO(each)) for each in (outcome.trips, outcome.stops))
    return trial, trips, stops


def _routes(folder: Folder, legs: pd.DataFrame) -> Routes:
    starts, ends = (legs[names].to_numpy(np.int32) for names in (["from_x", "from_y"], ["x", "y"]))
    if not folder.settings.network:
        return grid_routes(starts, ends, folder.settings.scenario["city"])
    if streets := folder.find_streets():
        return street_routes(starts, ends, streets)
    raise InputError(
        f"the streets in {folder.path} are missing or damaged: run its command again to store them"
    )


def _request_properties(trips: pd.DataFrame, frame: _Frame) -> pd.DataFrame:
    midnight = trips["day"] * 24 * 60
    table = {
        **trips[["rider", "request_id", "passengers", "served", "reason", "vehicle"]],
        "requested": frame.clock(midnight + trips["minute"]),
        "hour": (trips["minute"] // 60).astype(int),
        **{name: frame.clock(trips[name]) for name in ("pickup", "dropoff")},
        **{f"{name}_minutes": trips[name].round(2) for name in ("wait", "ride", "delay")},
        **frame.distance("ride_", trips["occupied_miles"].where(trips["served"])),
        "shared": trips["shared"],
    }
    if "earliest_minute" in trips:
        table["earliest_pickup"] = frame.clock(midnight + trips["earliest_minute"])
    if "walk_metres" in trips:
        table["walk_metres"] = trips["walk_metres"].round()
    for end, cell in ("origin", ["x", "y"]), ("destination", ["to_x", "to_y"]):
        table[f"{end}_lon"], table[f"{end}_lat"] = _ends(trips, end, cell, frame).T
    return pd.DataFrame(table)


def _ends(trips: pd.DataFrame, end: str, cell: list[str], frame: _Frame) -> Floats:
    """Where the riders were by their file, or else the centre of their cell."""
    if f"{end}_lon" in trips:
        return trips[[f"{end}_lon", f"{end}_lat"]].to_numpy(np.float64).round(DECIMALS)
    if f"{end}_x" in trips:
        return frame.degrees(trips[[f"{end}_x", f"{end}_y"]].to_numpy(np.float64))
    return frame.degrees(frame.ground.points(trips[cell]))


def _leg_properties(legs: pd.DataFrame, frame: _Frame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "vehicle": legs["vehicle"],
            **{name: frame.clock(legs[name]) for name in ("depart", "arrive")},
            "hour": (legs["arrive"] // 60 % 24).astype(int),
            "riders": legs["riders"],
            "purpose": legs["kind"],
            "rider": legs["rider"],
            **(frame.distance("", legs["miles"]) if "miles" in legs else {}),
            **{
                name: legs[name]
                for name in ("vehicle_id", "station", "battery_kwh")
                if name in legs
            },
        }
    )


def _lines(
    routes: Routes, rows: slice, places: Floats, timed: pd.DataFrame | None, frame: _Frame
) -> Iterable[str]:
    """The coordinates of some routes as JSON, with times if their legs are given as `timed`."""
    first = routes.first[rows.start : rows.stop + 1]
    span = slice(first[0], first[-1])
    used, points = np.unique(routes.points[span], return_inverse=True)
    texts = np.array([f"{lon},{lat}" for lon, lat in places[used].tolist()], object)[points]
    if timed is not None:
        leg = np.arange(len(timed)).repeat(np.diff(first))
        done = routes.seconds[span] / routes.total_seconds[rows][leg]
        depart, arrive = (timed[name].to_numpy()[leg] for name in ("depart", "arrive"))
        seconds = frame.epoch_seconds(depart + done * (arrive - depart)).astype(np.int64)
        texts = texts + ",0," + seconds.astype(str).astype(object)
    listed = texts.tolist()
    return (f"[[{'],['.join(listed[a:b])}]]" for a, b in pairwise((first - first[0]).tolist()))


def _features(kind: str, coordinates: Iterable[str], table: pd.DataFrame) -> Iterable[str]:
    properties = table.to_json(orient="records", lines=True, double_precision=DECIMALS)
    start = f'{{"type":"Feature","geometry":{{"type":"{kind}","coordinates":'
    for place, values in zip(coordinates, properties.splitlines(), strict=True):
        yield f'{start}{place}}},"properties":{values}}}'


def _write(
    folder: Folder, name: str, count: int, features: Callable[[slice], Iterable[str]]
) -> None:
    """Write a feature a line, and hold the text of only a few at a time."""
    with folder.write(name) as stream:
        stream.write(b'{"type":"FeatureCollection","features":[')
        for first in range(0, count, FEATURES_AT_A_TIME):
            text = ",\n".join(features(slice(first, first + FEATURES_AT_A_TIME)))
            stream.write(f"{',' if first else ''}\n{text}".encode())
        stream.write(b"\n]}\n")
