"""The GeoJSON files, as GDAL reads them. QGIS opens files with GDAL too."""

import json
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest

from carsim import load_trips, run_study

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

CRS = "EPSG:32631"


def read_with_gdal(path):
    pyogrio = pytest.importorskip("pyogrio")
    about, table = pyogrio.read_arrow(path)
    assert about["crs"] == "EPSG:4326"
    return about["geometry_type"], table.to_pandas()


def lines_of(folder):
    features = json.loads((folder / "legs.geojson").read_text())["features"]
    return [np.array(feature["geometry"]["coordinates"]) for feature in features]


@pytest.fixture
def copy(street_study, tmp_path):
    return shutil.copytree(street_study, tmp_path / "copy")


def test_legs_follow_the_one_way_ring_with_the_stops_times_and_loads(
    carsim, copy, ring, monkeypatch
):
    monkeypatch.setattr("carsim.study.geojson.FEATURES_AT_A_TIME", 7)
    assert "--crs" in carsim("export", copy).err
    choice = ["--policy", "greedy", "--trial", 1, "--crs", CRS, "--units", "km"]
    assert carsim("export", copy, *choice).status == 0
    kind, legs = read_with_gdal(copy / "legs.geojson")
    stops = pd.read_parquet(copy / "stops.parquet").query("policy == 'greedy' and trial == 1")
    before = stops.groupby("vehicle").shift()
    driven = before["node"].notna() & (before["node"] != stops["node"])
    assert kind == "LineString"
    assert legs["riders"].tolist() == before["riders"][driven].tolist()
    assert legs["purpose"].tolist() == stops["kind"][driven].tolist()
    minutes = (legs["arrive"] - pd.Timestamp("2024-01-01")).dt.total_seconds() / 60
    np.testing.assert_allclose(minutes, stops["arrive"][driven], atol=0.01)

    nodes = pd.read_csv(ring / "nodes.csv")[["x", "y"]].to_numpy()
    to_plane = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True).transform
    ends = zip(before["node"][driven], stops["node"][driven], strict=True)
    for line, (start, end), leg in zip(lines_of(copy), ends, legs.itertuples(), strict=True):
        first, edges = int(start[1:]), (int(end[1:]) - int(start[1:])) % 12
        expected = nodes[(first + np.arange(edges + 1)) % 12]
        np.testing.assert_allclose(np.column_stack(to_plane(*line.T)), expected, atol=2)
        assert (leg.arrive - leg.depart).total_seconds() >= 60 * edges - 1
        assert leg.km >= 0.5 * edges - 1e-6

    kind, requests = read_with_gdal(copy / "requests.geojson")
    trips = pd.read_parquet(copy / "trips.parquet").query("policy == 'greedy' and trial == 1")
    assert kind == "Point"
    assert requests["reason"].fillna("").tolist() == trips["reason"].fillna("").tolist()
    assert 0 < requests["served"].sum() == trips["served"].sum() < len(trips)
    waits = (requests["pickup"] - requests["requested"]).dt.total_seconds() / 60
    np.testing.assert_allclose(waits, trips["wait"], atol=0.02)


@pytest.mark.filterwarnings("ignore:.*too many members")  # GDAL drops the times, and says so.
def test_animated_legs_have_the_four_numbers_that_kepler_needs(carsim, copy):
    assert carsim("export", copy, "--crs", CRS, "--animate").status == 0
    legs = read_with_gdal(copy / "legs.geojson")[1]
    for line, leg in zip(lines_of(copy), legs.itertuples(), strict=True):
        assert line.shape[1] == 4
        assert (line[0, 3], line[-1, 3]) == (leg.depart.timestamp(), leg.arrive.timestamp())
        assert all(earlier < later for earlier, later in pairwise(line[:, 3]))
    assert "0 legs" in carsim("export", copy, "--crs", CRS, "--hours", "7-9", "--animate").out
    assert read_with_gdal(copy / "legs.geojson")[1].empty


def test_a_small_replay_on_the_grid_is_mapped_as_it_is_and_names_stay_text(carsim, tmp_path):
    ids = ["=1+1", '<img src=x onerror="alert(1)">', "Zoë\u2028\\"]
    starts = np.array([[13.40, 52.50], [13.42, 52.52], [13.45, 52.51]])
    trips = pd.DataFrame(
        {
            "request_id": ids,
            "pickup_time": pd.date_range("2025-03-01 08:00:07", periods=3, freq="41min"),
        }
    )
    trips[["pickup_lon", "pickup_lat"]], trips[["dropoff_lon", "dropoff_lat"]] = (
        starts,
        starts[::-1] + 0.01,
    )
    policy = "=<b>mine</b>"
    run_study(load_trips(trips, fleet=1), {policy: "greedy"}, trials=2, workers=1, out=tmp_path)
    assert carsim("export", tmp_path).status == 0
    requests = read_with_gdal(tmp_path / "requests.geojson")[1]
    assert requests["request_id"].tolist() == ids
    assert set(requests["policy"]) == {policy}
    assert requests["requested"][0] == pd.Timestamp("2025-03-01 08:00")
    np.testing.assert_allclose(requests[["origin_lon", "origin_lat"]], starts)
    legs = read_with_gdal(tmp_path / "legs.geojson")[1]
    rides = [line[0] for line, load in zip(lines_of(tmp_path), legs["riders"], strict=True) if load]
    np.testing.assert_allclose(rides, starts, atol=0.001)
    assert "--keep-trips" in carsim("export", tmp_path, "--trial", 1).err


def test_what_cannot_be_exported_is_explained(carsim, study, copy):
    assert "imaginary city" in carsim("export", study).err
    assert (
        "again with --keep-trips" in carsim("export", Path(__file__).parent / "format1/replay").err
    )
    for options, message in {
        "--policy gredy": "did you mean 'greedy'",
        "--trial 2": "from 0 to 1",
        "--hours 9-7": "--hours should be",
        "--crs EPSG:4326": "lie outside",
        "--crs nowhere": "no known map projection",
    }.items():
        assert message in carsim("export", copy, "--crs", CRS, *options.split()).err
    (copy / "legs.geojson").write_text("mine")
    assert "will not replace" in carsim("export", copy, "--crs", CRS).err
