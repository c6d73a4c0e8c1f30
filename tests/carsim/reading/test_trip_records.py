import datetime
import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carsim import load_trips, simulate, write_sample_trips
from matchkit import InputError, MatchkitError
from tests.carsim.reading.trip_files import CHICAGO, HEADER, PLACES, at_times, replayed


def test_the_sample_gives_back_its_streets_and_its_speed(tmp_path):
    write_sample_trips(tmp_path / "trips.csv", 3000)
    records = load_trips(tmp_path / "trips.csv")
    frame = pd.read_csv(tmp_path / "trips.csv")
    assert records.angle_degrees == pytest.approx(20, abs=1)
    assert records.city.speeds[0].mph == pytest.approx(14, abs=0.3)
    assert records.skipped == {"zero coordinates": (frame.pickup_latitude == 0).sum()}
    assert records.rows == 3000
    for measure in (records.miles, records.minutes):
        assert measure.simulated_mean == pytest.approx(measure.recorded_mean, rel=0.04)
        assert np.corrcoef(measure.recorded, measure.simulated)[0, 1] > 0.85


@pytest.mark.parametrize(
    "header",
    [
        "tpep_pickup_datetime,tpep_dropoff_datetime,pickup_latitude,pickup_longitude,"
        "dropoff_latitude,dropoff_longitude,trip_distance",
        "Trip_Pickup_DateTime,Trip_Dropoff_DateTime,Start_Lat,Start_Lon,End_Lat,End_Lon,"
        "Trip_Distance",
        "Trip Start Timestamp,Trip End Timestamp,Pickup Centroid Latitude,"
        "Pickup Centroid Longitude,Dropoff Centroid Latitude,Dropoff Centroid Longitude,Trip Miles",
        "started_at,ended_at,start_lat,start_lng,end_lat,end_lng,distance",
        "starttime,stoptime,start station latitude,start station longitude,end station latitude,"
        "end station longitude,dist",
        "departure_time,arrival_time,o_lat,o_lon,d_lat,d_lon,miles",
        "PICKUPTIME,DROP-OFF TIME,FromY,FromX,ToY,ToX,Distance (mi)",
        "started_on,completed_on,start_location_lat,start_location_long,end_lat,end_long,miles",
        "pickup,dropoff,originLatitude,originLongitude,destLatitude,destLongitude,trip_length",
    ],
)
def test_columns_are_recognised_by_meaning(load, sample, header):
    decoys = {"VendorID": 1, "start_station_name": "A", "wait_time": 3, "Pickup Census Tract": 7}
    renamed = sample.set_axis(header.split(","), axis=1).assign(**decoys).iloc[:, ::-1]
    assert replayed(load(renamed)) == replayed(load(sample))


def test_other_columns_can_be_named(load, sample):
    renamed = sample.rename(columns={"pickup_time": "Abfahrt", "dropoff_latitude": "B, 2"})
    with pytest.raises(InputError, match=r"--columns pickup_time=NAME.*are Abfahrt, dropoff_time"):
        load(renamed)
    named = load(renamed, columns="pickup_time=abfahrt,dropoff_latitude=B, 2")
    assert replayed(named) == replayed(load(sample))


def epoch(times):
    return (times - pd.Timestamp(0)) // pd.Timedelta(seconds=1)


SPELLINGS = {
    **{
        spelling: lambda times, spelling=spelling: times.dt.strftime(spelling)
        for spelling in (
            *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.250-05:00", "%Y/%m/%d %H:%M:%S UTC"),
            *("%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M:%S", "%d/%m/%Y %H:%M:%S"),
            *("%d.%m.%Y %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%a, %B %d, %Y %I:%M:%S %p +0100"),
            "%Y %b %d %I:%M:%S %p",
        )
    },
    "epoch": epoch,
    "epoch ms": lambda times: epoch(times) * 1000 + 7,
    "epoch ns": lambda times: epoch(times) * 10**9,
    "spreadsheet days": lambda times: epoch(times) / 86400 + 25569,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_times_read_the_same_however_they_are_spelled(load, sample, spelling):
    times = {name: SPELLINGS[spelling](sample[name]) for name in ("pickup_time", "dropoff_time")}
    assert replayed(load(sample.assign(**times))) == replayed(load(sample))


def test_other_formats_and_units_give_the_same_trips(load, sample, tmp_path):
    sample.to_excel(tmp_path / "trips.xlsx", index=False, startrow=2)
    zoned = {name: sample[name].dt.tz_localize("America/Chicago") for name in sample.columns[:2]}
    clocks = {name: sample[name].dt.time for name in sample.columns[:2]}
    in_km = sample.assign(trip_miles=sample.trip_miles * 1.609344)
    seconds = (sample.dropoff_time - sample.pickup_time).dt.total_seconds()
    for content in (
        (tmp_path / "trips.xlsx").read_bytes(),
        sample.to_parquet(),
        sample.assign(**zoned).to_parquet(),
        gzip.compress(sample.to_csv().encode()),
        ("Fahrten im Juni\n\n" + sample.to_csv(sep=";", decimal=",")).encode("utf-16"),
        sample.astype({"trip_miles": str}).to_csv(sep=";", decimal=","),
        sample.assign(trip_miles=sample.trip_miles.astype(str).str.replace(".", ",")),
        sample.assign(date=sample.pickup_time.dt.date, **clocks),
        sample.drop(columns="dropoff_time").assign(trip_seconds=seconds),
        in_km.rename(columns={"trip_miles": "distance_km"}),
        in_km.rename(columns={"trip_miles": "distance"}),
    ):
        assert replayed(load(content)) == replayed(load(sample))


def test_an_ambiguous_day_and_month_is_not_guessed(load):
    text = at_times("03/04/2024 08:00:01")
    with pytest.raises(InputError, match=r"ambiguous.*--date-order"):
        load(text)
    assert load(text, date_order="dmy").first_time == datetime.datetime(2024, 4, 3, 8, 0, 1)
    assert load(text, date_order="mdy").first_time == datetime.datetime(2024, 3, 4, 8, 0, 1)


@pytest.mark.parametrize(
    ("time", "places", "month"),
    [
        ("03/04/2024 08:00:01 AM", CHICAGO, 3),
        ("03/04/2024 08:00:01 AM", "-33.87,151.21,-33.88,151.2", None),
        ("03/04/2024 08:00:01", CHICAGO, None),
        ("03-04-2024 08:00:01 AM", CHICAGO, None),
        ("03.04.2024 08:00:01", PLACES, 4),
        ("03.04.2024 08:00:01 AM", CHICAGO, None),
        ("03.04.24 08:00:01", PLACES, None),
    ],
)
def test_only_a_national_form_settles_the_day_and_month(load, time, places, month):
    text = at_times(time).replace(PLACES, places)
    if month is None:
        with pytest.raises(InputError, match=r"ambiguous.*--date-order"):
            load(text)
    else:
        records = load(text)
        assert records.first_time.month == month
        assert any("--date-order" in note for note in records.notes)


@pytest.mark.parametrize(
    "time",
    [
        "20240304183000",
        "202403041830",
        "20240304T183000Z",
        "20240304T1830-0500",
        "2024-03-04 18:30:00 EST",
        "2024-03-04 06:30 PM CEST",
    ],
)
def test_compact_times_and_named_zones(load, time):
    assert load(at_times(time)).first_time == datetime.datetime(2024, 3, 4, 18, 30)


def test_time_zones(load):
    mixed = at_times("2024-01-05T08:00:01-06:00", "2024-01-05T08:00:02-06:00", "2024-01-05T15:00Z")
    assert load(mixed).last_time == datetime.datetime(2024, 1, 5, 9)
    assert load(mixed, start="2024-01-05T14:00:02Z").used == 2
    seasons = load(at_times(1704463201, 1720184401), timezone="America/Chicago")
    assert (seasons.first_time.hour, seasons.last_time.hour) == (8, 8)


def test_every_skipped_row_has_a_reason_and_an_example(load):
    good = f"2024-06-03 08:00:01,{PLACES}"
    bad = {
        "wrong number of cells": "2024-06-03 08:00:01,45.01",
        "missing or unreadable time": f"2024-02-30 08:00:00,{PLACES}",
        "outside the time window": f"2024-06-03 09:00:00,{PLACES}",
        "missing coordinates": "2024-06-03 08:00:01,45.01,,45.02,-30.03",
        "zero coordinates": "2024-06-03 08:00:01,45.01,-30.01,0,0",
        "far-off coordinates": "2024-06-03 08:00:01,45.01,-30.01,4.502,-30.03",
    }
    text = "\n".join([HEADER, good, "", good, *bad.values()])
    records = load(text, start="2024-06-03", end="2024-06-03 09:00")
    assert (records.rows, records.used, records.skipped) == (8, 2, dict.fromkeys(bad, 1))
    for line, reason in enumerate(bad, 5):
        assert records.examples[reason][0].startswith(
            f"line {line}: pickup_time={bad[reason][:19]}"
        )


def test_rounded_times_are_spread_from_the_seed(load):
    records = load(at_times(*["01/15/2024 08:15:00 AM", "01/15/2024 11:45:00 PM"] * 300))
    (day,) = records.requests(None, 0, 0)
    minutes = set((day.steps * records.city.step_minutes).astype(int))
    assert minutes == {*range(495, 510), *range(1425, 1440)}
    assert any("rounded to 15 minutes" in note for note in records.notes)
    assert replayed(records, seed=1) == replayed(records, seed=1) != replayed(records, seed=2)


def test_the_speed_without_drop_off_times(load):
    text = at_times("2024-06-03 08:00:01")
    assert load(text).city.speeds[0].mph == 15
    assert any("default of 15 mph" in note for note in load(text).notes)
    assert load(text, speed=22).city.speeds[0].mph == 22


@pytest.mark.parametrize("header", ["pickup_time,PUlocationID,DOLocationID", "time,origin,dest"])
def test_zone_ids(load, tmp_path, header):
    zones = tmp_path / "zones.csv"
    zones.write_text("zone;LocationID;lat;lng\nA;001;45,000;-30,000\nB;2;45,100;-30,000\nC;3;;\n")
    rows = [f"2024-06-03 08:00:01,{pair}" for pair in ("1,2.0", "2,2", "1,3", "9,1", ",1")]
    text = "\n".join([header, *rows])
    with pytest.raises(InputError, match="--zones"):
        load(text)
    records = load(text, zones=zones)
    assert (records.used, records.skipped) == (2, {"unknown zone": 3})
    miles = simulate(records, "decentralized").trips.occupied_miles
    assert miles.tolist() == pytest.approx([6.9, 0], abs=0.06)


def test_trips_years_apart_replay(load):
    records = load(at_times("2009-01-01 23:59:59", "2024-06-03 08:00:01"), fleet=1)
    days = simulate(pickle.loads(pickle.dumps(records)), "decentralized").days
    assert days[days.requests > 0][["day", "served"]].to_numpy().tolist() == [[0, 1], [5632, 1]]
    assert records.trips_by_day == {0: 1, 5632: 1}
    assert len(list(records.requests(5632, 0, 0))) == 1


def test_a_city_on_the_date_line_is_one_city(load):
    records = load(f"{HEADER}\n2024-06-03 08:00:01,-16.8,179.99,-16.8,-179.99")
    assert records.longest_ride_cells * records.city.cell_miles == pytest.approx(1.32, abs=0.05)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER, {}, "a header but no trips"),
        (at_times("2024-06-03"), {}, "no time of day"),
        (at_times("noon"), {}, "no usable trip.*line 2: pickup_time=noon"),
        (HEADER + "\n2024-06-03 08:00,4187816,876229,4186261,876344", {}, "must be degrees"),
        (at_times("13/01/2024 08:00", "01/13/2024 08:00"), {}, "some dates day first"),
        (at_times("2024-06-03 08:00"), {"start": "2025-01-01"}, "run from 2024-06-03 08:00"),
        (HEADER + ",start_time", {}, "pickup_time may be 'pickup_time' or 'start_time'"),
        (HEADER, {"start": "soon"}, "--start 'soon' is not a time"),
        (HEADER, {"end": "01/02/2024"}, "ambiguous day and month"),
        (HEADER, {"start": "2024-06-03", "end": "2024-06-02"}, "is not after"),
        (HEADER, {"speed": -1}, "speed"),
        (HEADER, {"fleet": -1}, "fleet.size"),
        (HEADER, {"timezone": "Mars"}, "unknown time zone"),
        (HEADER, {"columns": "colour=a"}, "unknown role 'colour'"),
        (HEADER, {"columns": ["a"]}, "columns should be like"),
        (HEADER, {"columns": {"pickup_time": "t"}}, "no column 't'; it has pickup_time"),
    ],
)
def test_bad_input_gets_a_message_with_the_cause(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **options)


TIME = st.sampled_from(["2024-06-03 08:00", "2024-06-03T09:00:01+99", "1/2/24 8:00 PM", "1e9", ""])
NUMBER = st.sampled_from(["45", "45.01", "45.3", "-89.9", "0", "", "inf", "nan", "1e308", "x"])


@given(st.lists(st.tuples(TIME, *[NUMBER] * 5, TIME), min_size=1, max_size=5))
@pytest.mark.filterwarnings("error")
def test_odd_cells_give_a_count_that_adds_up_or_a_message(load, rows):
    try:
        records = load("\n".join([HEADER + ",distance,dropoff_time", *map(",".join, rows)]))
    except MatchkitError as error:
        assert "trips.dat" in str(error)
    else:
        assert records.rows == sum(map(any, rows))
        assert sum(len(day.steps) for day in records.requests(None, 0, 0)) == records.used


@pytest.mark.parametrize(
    ("name", "rows", "skipped"),
    [
        ("nyc_yellow_2016-01_tpep.csv", 1999, {"zero coordinates": 39}),
        ("nyc_yellow_2013_tlc.csv", 997, {"zero coordinates": 21}),
        ("nyc_green_2014-03_lpep.csv", 97, {"zero coordinates": 32}),
        ("nyc_yellow_2019-06_zones.csv", 1000, {"unknown zone": 5}),
    ],
)
def test_new_york_files_replay(public_data, name, rows, skipped):
    zones = public_data / "trips" / "nyc_taxi_zone_centroids.csv" if "zones" in name else None
    records = load_trips(public_data / "trips" / name, zones=zones)
    assert (records.rows, records.skipped) == (rows, skipped)
    assert simulate(records, "decentralized").days.requests.sum() == records.used


def test_the_dense_hour_finds_the_angle_of_manhattan(public_data):
    path = public_data / "trips" / "nyc_yellow_2015-01-10_dense.csv"
    records = load_trips(path, start="2015-01-10 00:00")
    assert (records.rows, records.used) == (32615, 25970)
    assert records.angle_degrees == pytest.approx(29, abs=2)
    assert records.city.speeds[0].mph == pytest.approx(12.8, abs=0.2)
