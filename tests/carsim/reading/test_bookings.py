"""The earliest pickup and the latest drop-off of a trip file."""

import numpy as np
import pandas as pd
import pytest

from carsim import InputError, load_trips
from carsim.study.worlds import world_settings

from .trip_files import PLACES, said

ENDS = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"
HOUR = 3600


def file(header, *rows):
    return "\n".join([f"{header},{ENDS}", *(f"{row},{PLACES}" for row in rows)])


def booked(records):
    """Each request's three times, in seconds from its own midnight, with None for none."""
    found = []
    for day in records.requests(None, 0, 0):
        times = (day.seconds, day.earliest_seconds, day.latest_seconds)
        columns = [np.full(len(day.steps), np.nan) if t is None else t for t in times]
        rows = np.column_stack(columns).tolist()
        found += [tuple(None if np.isnan(time) else time for time in row) for row in rows]
    return found


@pytest.mark.parametrize(
    "header",
    [
        "rq_time,earliest_pickup_time,latest_arrival_time",
        "submissionTime,earliestDepartureTime,latestArrivalTime",
        "pickup_time,earliest_pickup,latest_dropoff",
        "Booked At,Scheduled Pickup,Arrive By",
        "request_time,requested_pickup_time,deadline",
    ],
)
def test_the_usual_names_are_found(load, header):
    records = load(file(header, "25201,28800,30600", "26001,,", "27001,NA,29000"))
    assert booked(records) == [(25201, 28800, 30600), (26001, None, None), (27001, None, 29000)]
    assert (records.booked, records.deadlines, records.warnings) == (1, 2, ())


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ("07:00:01,08:00,8:30 AM", {}),
        ("2024-06-03 07:00:01,2024-06-03T08:00:00,2024-06-03 08:30", {}),
        ("2024-06-03 07:00:01,08:00,08:30", {}),
        ("03/06/2024 07:00:01,03/06/2024 08:00,03/06/2024 08:30", {"date_order": "dmy"}),
        ("1717398001,1717401600,1717403400000", {}),
        ("1717390801,08:00,2024-06-03T06:30Z", {"timezone": "Europe/Berlin"}),
        ("07:00:01,28800,30600", {}),
    ],
)
def test_every_form_of_time_gives_the_same_booking(load, times, options):
    records = load(file("t,a,b", times), columns="pickup_time=t,earliest=a,deadline=b", **options)
    assert booked(records) == [(25201, 28800, 30600)]


def test_a_unit_in_the_name_and_a_column_of_dates_hold(load):
    assert booked(load(file("rq_time,earliest_minute", "25201,480"))) == [(25201, 28800, None)]
    rows = file("booked_at,date,earliest_pickup", "2024-06-01 07:00:01,2024-06-03,08:00")
    assert booked(load(rows)) == [(25201, 56 * HOUR, None)]


def test_a_frame_keeps_its_types_and_gaps(sample):
    sample["earliest_pickup"] = (sample.pickup_time + pd.Timedelta("1h")).where(
        sample.index % 2 > 0
    )
    leads = [(early or asked) - asked for asked, early, _ in booked(load_trips(sample))]
    assert set(leads) == {0, HOUR}


def test_a_time_of_day_may_lie_past_midnight(load):
    rows = ["08:05:01,08:00,", "18:00:01,07:00,07:40", "23:40:01,23:50,00:20", "23:50:01,00:10,"]
    records = load(file("request_time,earliest_pickup,latest_dropoff", *rows))
    assert [times[1:] for times in booked(records)] == [
        (None, None),
        (31 * HOUR, 31 * HOUR + 2400),
        (24 * HOUR - 600, 24 * HOUR + 1200),
        (24 * HOUR + 600, None),
    ]
    assert "(3) mean the next day" in said(records)


def test_contradictory_rows_are_skipped_with_their_lines(load):
    rows = ["07:00,08:00,08:30", "07:00,08:00,07:30", "07:00,soon,", "07:00,2024-06-03 08:00,"]
    header = "request_time,earliest_pickup,latest_dropoff"
    records = load(file(header, *rows))
    assert {reason: some[0][:6] for reason, some in records.examples.items()} == {
        "latest drop-off before the pickup": "line 3",
        "unreadable booking time": "line 4",
        "booked over a year ahead": "line 5",
    }
    with pytest.raises(InputError, match=r"no usable trip .*latest_dropoff= .*line 2"):
        load(file(header, rows[1]))


def test_a_recorded_pickup_gives_way_to_the_request_only_beside_a_booking(load):
    header, row = "request_time,pickup_time,dropoff_time", "07:00:01,08:02:01,08:12:01"
    plain = load(file(header, row))
    assert booked(plain) == [(8 * HOUR + 121, None, None)]
    records = load(file(header + ",earliest_pickup", row + ",08:00"))
    assert booked(records) == [(25201, 28800, None)]
    assert records.minutes.recorded_mean == plain.minutes.recorded_mean == 10


def test_the_hours_before_a_booked_pickup_are_no_part_of_the_ride(load):
    records = load(file("request_time,earliest_pickup,dropoff_time", "06:00:01,08:00,08:10"))
    assert records.minutes.recorded_mean == 10


def test_rounded_times_are_spread_except_those_of_bookings(load):
    rows = ["07:00,07:01"] * 20 + ["08:00,"] * 20
    times = booked(load(file("request_time,earliest_pickup", *rows)))
    assert set(times[:20]) == {(25200, 25260, None)}
    assert len(set(times[20:])) > 10


def test_the_window_goes_by_the_earliest_pickup(load):
    rows = ["06:00:01,06:30", "06:00:01,08:30", "08:10:01,09:30", "08:20:01,"]
    records = load(file("request_time,earliest_pickup", *rows), start="08:00", end="09:00")
    assert booked(records) == [(28800, 30600, None), (30001, None, None)]


def test_the_likely_fleet_goes_by_the_earliest_pickup(load):
    rows = [f"{hour:02}:00:01,20:00" for hour in range(10)]
    content = file("request_time,earliest_pickup", *rows)
    assert (load(content).fleet.size, load(content, columns="earliest_pickup=").fleet.size) == (
        13,
        2,
    )


@pytest.mark.parametrize("name", ["latest_pickup_time", "is_prebooked", "scheduled_pickup_time"])
def test_a_column_that_looks_like_a_booking_gets_a_warning(load, name):
    records = load(file(f"pickup_time,{name}", "25201,28800"))
    assert records.booked == 0
    assert f"{name} may describe bookings" in records.warnings[0]


def test_a_column_without_any_time_gets_a_warning(load):
    records = load(file("pickup_time,deadline", "25201,yes"))
    assert "deadline holds no time" in records.warnings[0]


def test_a_study_notices_a_changed_booking_but_not_an_empty_column(load):
    def stored(header, row):
        return world_settings(load(file(header, row)), None, {})["trips"]

    header = "rq_time,earliest_pickup_time"
    assert stored(header, "25201,") == stored(header, "25201,25201") == stored("rq_time", "25201")
    assert stored(header, "25201,28800")["digest"] != stored(header, "25201,28801")["digest"]
