"""MATSim's populations as trips."""

import gzip

import numpy as np
import pytest

from carsim import InputError, load_network, load_trips

from .network_files import matsim_street
from .trip_files import said, seconds_of

HOME, WORK = 'type="home" x="0" y="50"', 'type="work" x="3000" y="50"'
STAGE = '<activity type="{} interaction" x="{}" y="0" max_dur="00:00:00"/>'


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    return load_network(matsim_street(tmp_path_factory.mktemp("street")))


def population(*plans, start="<population>"):
    people = "".join(f'<person id="p{n}">{plan}</person>\n' for n, plan in enumerate(plans))
    doctype = '<!DOCTYPE population SYSTEM "population_v6.dtd">'
    return f"{doctype}\n{start}\n{people}</population>"


def plan(mode="drt", end="08:00:00", selected="yes", home=HOME, work=WORK):
    return (
        f'<plan selected="{selected}"><activity {home} end_time="{end}"/><leg mode="{mode}"/>'
        f"<activity {work}/></plan>"
    )


def ends(records):
    columns = next(records.requests(None, 0, 0)).columns
    return np.column_stack([columns["origin_x"], columns["destination_x"]]).tolist()


def test_only_the_selected_plan_counts_or_else_the_first(load):
    people = population(
        plan(end="06:00:00", selected="no") + plan() + plan(end="07:00:00", selected="no"),
        plan(end="25:00:00", selected="no") + plan(end="10:00:00", selected="no"),
    )
    records = load(gzip.compress(people.encode()))
    assert seconds_of(records) == [28800, 90000]
    assert next(records.requests(None, 0, 0)).ids.tolist() == ["p0_1"]
    assert "metres on a plane" in said(records)


def test_the_default_modes_are_on_demand_or_else_by_car(load):
    people = population(plan("car", "1"), plan("taxi", "2"), plan("pt", "3"), plan("drt_a", "4"))
    records = load(people)
    assert (seconds_of(records), records.skipped) == ([2, 4], {"other mode": 2})
    assert "the trips by drt_a, taxi are replayed" in said(records)
    assert seconds_of(load(people, modes="pt,car")) == [1, 3]
    assert seconds_of(load(population(plan("car", "1"), plan("pt", "3")))) == [1]


def test_departures_follow_from_durations_in_version_4(load):
    legs = (
        f'<plan><act {HOME} dur="06:00"/><leg mode="car" trav_time="00:10:00"/>'
        f'<act {WORK} dur="01:00:00"/><leg mode="car"><route trav_time="00:20:00">a b</route></leg>'
        f'<act {HOME} dur="00:30:00"/><leg mode="car"/><act {WORK} dur="01:00:00"/>'
        f'<leg mode="car"/><act {HOME}/><leg mode="car" dep_time="20:00:00"/><act {WORK}/></plan>'
    )
    records = load(f'<plans><person id="1">{legs}</person></plans>')
    assert seconds_of(records) == [21600, 25800, 28800, 32400, 72000]
    assert "departures (1) follow from durations" in records.warnings[0]


def test_stage_activities_part_a_trip_only_between_modes(load):
    walk = '<leg mode="walk" trav_time="60"/>'
    ride = f'<activity {HOME} end_time="100"/>{walk}{STAGE.format("drt", 1000)}'
    ride += f'<leg mode="drt" trav_time="200"/>{STAGE.format("drt", 2000)}'
    alone = load(population(f"<plan>{ride}{walk}<activity {WORK}/></plan>"))
    assert (seconds_of(alone), ends(alone)) == ([100], [[0, 3000]])
    feeder = population(f'<plan>{ride}<leg mode="pt"/><activity {WORK}/></plan>')
    both = load(feeder, modes="drt,pt")
    assert (seconds_of(both), ends(both)) == ([100, 360], [[0, 2000], [2000, 3000]])


def test_an_activity_without_coordinates_is_at_the_end_of_its_link(load, street):
    by_link = plan(home='type="h" link="ab"', work='type="w" link="dc"')
    assert ends(load(population(by_link), network=street)) == [[1000, 2000]]
    off_street = plan(home='type="h" link="footpath"')
    mixed = load(population(by_link, off_street, plan(home='link="zz"')), network=street)
    assert (ends(mixed), mixed.skipped) == (
        [[1000, 2000], [1000, 3000]],
        {"missing coordinates": 1},
    )
    assert mixed.examples["missing coordinates"][0].startswith("line 5")


def test_degrees_are_not_taken_for_metres(load):
    records = load(population(plan(home='x="14.3" y="51.7"', work='x="14.4" y="51.7"')))
    assert (records.ground.crs, records.longest_ride_cells) == ("EPSG:4326", 85)


def test_a_stated_projection_and_a_prebooking_are_used(load):
    attribute = '<attributes><attribute name="{}">{}</attribute></attributes>'
    legs = (
        '<plan><activity x="500000" y="5700000" end_time="08:00:00">'
        + attribute.format("prebooking:submissionTime:drt", "25200.0")
        + '</activity><leg mode="drt"/><activity x="501000" y="5700000"/></plan>'
    )
    start = "<population>" + attribute.format("coordinateReferenceSystem", "EPSG:32633")
    day = next(load(population(legs, start=start)).requests(None, 0, 0))
    assert (day.seconds[0], day.earliest_seconds[0]) == (25200, 28800)
    assert day.columns["origin_lon"][0] == pytest.approx(15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<network/>", "root <network>"),
        (population(), "no selected plan"),
        (population(plan(end="soon")), "line 3: the activity has a faulty number"),
        (population('<plan><leg mode="car"/></plan>'), "line 3: the leg does not follow"),
        (population(plan(home='link="ab"')), "only a link; give --network"),
        (population(plan())[:-5], "not well-formed"),
        ('<!DOCTYPE plans [<!ENTITY a "b">]><plans/>', "declares the XML entity"),
    ],
)
def test_a_faulty_population_is_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.slow
def test_cottbus_loads_from_its_four_files(public_data):
    files = {name: public_data / f"service/cottbus_{name}.xml" for name in ("stops", "vehicles")}
    network = public_data / "networks/cottbus_network.xml.gz"
    records = load_trips(public_data / "service/cottbus_plans.xml.gz", network=network, **files)
    assert (records.used, records.stops, records.warnings) == (5214, 371, ())
    assert (records.fleet.size, records.fleet.seats) == (200, 8)
