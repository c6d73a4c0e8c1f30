"""The report in a real browser."""

import shutil

import pandas as pd
import pytest

from carsim import Scenario, run_study, simulate, write_sample_town, write_sample_trips

pytestmark = pytest.mark.slow


@pytest.fixture
def visit(browser):
    """Open a folder's report, and fail on any error, dialog or request beyond the page itself."""
    page = browser.new_page()
    problems, addresses = [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url in addresses or problems.append(request.url))

    def open_report(folder):
        addresses.append((folder / "report.html").as_uri())
        page.goto(addresses[-1])
        if (folder / "study.json").exists():
            page.wait_for_selector("#play:enabled")
        return page

    yield open_report
    page.close()
    assert not problems


def picture(page):
    return page.evaluate("document.getElementById('city').toDataURL()")


def test_a_scenario_named_script_shows_as_text_and_fits_a_phone(visit, study):
    page = visit(study)
    assert page.inner_text("h1") == "<script>alert(1)</script> [bold]$x$"
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_the_slider_moves_the_vehicles_as_they_were_simulated(visit, study, town):
    page = visit(study)
    trace = simulate(Scenario.load(town), "decentralized", trace_day=0).trace
    page.select_option("#policy", "decentralized")
    pictures = []
    for frame in (0, 20, 0):
        page.fill("#time", str(frame))
        pictures.append(picture(page))
        minute = int(trace.minutes[frame])
        assert page.inner_text("#clock") == f"{minute // 60:02}:{minute % 60:02}"
        idle = page.inner_text("#states li:has-text('idle') b")
        assert int(idle) == (trace.states[frame] == 0).sum()
    assert pictures[0] == pictures[2] != pictures[1]


def test_play_and_pause(visit, study):
    page = visit(study)
    page.fill("#time", "0")
    page.click("#play")
    page.wait_for_function("() => document.getElementById('time').value > 0")
    page.click("#play:has-text('Pause')")
    paused = picture(page)
    page.wait_for_timeout(150)
    assert picture(page) == paused


def test_a_replay_too_large_for_the_page_shows_a_sample(
    visit, carsim, study, tmp_path, monkeypatch, no_figures
):
    monkeypatch.setattr("carsim.report.replay.BUDGET_BYTES", 2_000)
    folder = shutil.copytree(study, tmp_path / "copy")
    assert carsim("report", folder).status == 0
    page = visit(folder)
    assert "of the 16 vehicles" in page.inner_text("#shown")
    films = page.evaluate("JSON.parse(document.getElementById('films').textContent).films")
    assert sum(len(film["packed"]) for film in films) <= 2_000


def test_text_from_a_trip_file_stays_text(visit, carsim, tmp_path, no_figures):
    markup = "<img src=x onerror=alert(1)>"
    trips = tmp_path / "trips.csv"
    write_sample_trips(trips, 40)
    with trips.open("a") as file:
        file.write(f"{markup},,45,-30,45,-30,1\n")
    assert (
        carsim("replay", trips, "--policies", "greedy", "--workers", 1, "--out", tmp_path)[0] == 0
    )
    page = visit(tmp_path)
    assert markup in page.inner_text("#input")
    assert page.is_hidden("#policy")


def test_on_streets_a_vehicle_goes_round_a_one_way_ring(visit, street_study):
    page = visit(street_study)
    assert "Rides shared" in page.inner_text("#sharing")
    assert page.evaluate("getComputedStyle(city).backgroundImage").startswith('url("data:image/png')
    ring = {"x": [0, 9, 9], "y": [0, 0, 9], "tails": [0, 1, 2], "heads": [1, 2, 0]}
    route = page.evaluate("ring => streetRouter(ring)([9, 0], [0, 0])", ring | {"times": [1, 1, 3]})
    assert route == [[9, 0, 0], [9, 9, 0.25], [0, 0, 1]]
    page.fill("#time", "0")
    page.click("#play")
    page.wait_for_function("() => document.getElementById('time').value > 1")


BROKEN_WORDS = """() => {
  const broken = [], range = document.createRange();
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    for (const word of texts.currentNode.data.matchAll(/[A-Za-z]{2,}/g)) {
      range.setStart(texts.currentNode, word.index);
      range.setEnd(texts.currentNode, word.index + word[0].length);
      if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) broken.push(word[0]);
    }
  }
  return broken;
}"""


def test_long_names_stay_text_and_wrap_between_their_words(visit, town, tmp_path, no_figures):
    names = ["decentralized", "=decentralized+lookahead+rebalance", "<b>my_rules:NearestFirst</b>"]
    name = "manhattan_yellow_tripdata_2015_january.parquet"
    world = Scenario.load(town).replace(name=name, fleet={"size": 9, "max_wait_minutes": 5})
    costs = {"currency": "<i>", "per_km": 1}
    run_study(world, dict.fromkeys(names, "greedy"), trials=2, workers=1, out=tmp_path, costs=costs)
    page = visit(tmp_path)
    assert page.locator("#served tbody th").all_inner_texts() == names * 2
    assert page.inner_text("#service").endswith("<i>.")
    assert f"'{names[1]},8," in (tmp_path / "hours.csv").read_text()
    for width in (320, 360, 414, 768):
        page.set_viewport_size({"width": width, "height": 640})
        assert page.evaluate(BROKEN_WORDS) == []
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_sweep_charts_each_setting_and_its_names_stay_text(visit, sweep):
    page = visit(sweep)
    assert page.inner_text("h1") == "<script>alert(1)</script> [bold]$x$"
    assert "<i>$</i> a day" in page.inner_text("#finding")
    served = page.locator("#charts figure").first
    assert served.locator(".legend li").all_inner_texts() == ["1 seat", "3 seats"]
    assert served.locator(".dot").count() == 4
    assert "Served against cost" in page.inner_text("#charts")
    assert "mile" not in page.inner_text("body")
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_a_comparison_shows_the_names_of_folders_as_text(visit, carsim, study, sweep, tmp_path):
    name = "=&lt;b&gt; &amp; a long name that has no room on a phone"
    other = shutil.copytree(next((sweep / "settings").iterdir()), tmp_path / name)
    assert carsim("compare", study, other, "--out", tmp_path / "versus").status == 0
    page = visit(tmp_path / "versus")
    assert name in page.inner_text("#changes")
    assert "<i>$</i>" in page.inner_text("#changes")
    assert "not paired" in page.inner_text("#results")
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_an_electric_service_is_reported_as_its_stops_add_up(visit, carsim, tmp_path, no_figures):
    write_sample_town(tmp_path, 200, service=True)
    names = ["=SUM(A1)", "<img src=x onerror=alert(1)>"]
    chargers = pd.read_csv(tmp_path / "chargers.csv").assign(id=names, plugs=1)
    chargers.to_csv(tmp_path / "chargers.csv", index=False)
    out, args = tmp_path / "out", ["replay", tmp_path / "bookings.csv", "--network", tmp_path]
    for name in ("stops", "vehicles", "chargers"):
        args += [f"--{name}", tmp_path / f"{name}.csv"]
    options = "--battery-kwh 15 --kwh-per-100km 25 --fleet 4 --policies greedy --trials 1"
    finished = carsim(*args, *options.split(), "--workers", 1, "--keep-trips", "--out", out)
    assert finished.status == 0, finished.err

    stops, trips = (pd.read_parquet(out / f"{name}.parquet") for name in ("stops", "trips"))
    charges = stops[stops.kind == "charge"].assign(queue=stops.start - stops.arrive)
    expected = charges.groupby("station").agg(
        charges=("queue", "size"),
        charged_kwh=("charged_kwh", "sum"),
        queue_minutes_mean=("queue", "mean"),
        queue_minutes_max=("queue", "max"),
    )
    stations = pd.read_csv(out / "stations.csv", index_col="station")
    assert list(stations.index) == ["'" + names[0], names[1]]
    stations = stations.set_axis(names).loc[expected.index, expected.columns]
    assert stations.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-6)

    page = visit(out)
    assert set(names) < set(page.locator("#energy tbody th").all_inner_texts())
    booked = pd.read_csv(tmp_path / "bookings.csv").earliest_pickup.notna()
    served = page.inner_text("#served")
    assert f"{trips.walk_metres[trips.served].mean():.0f} m" in served
    assert page.inner_text("[data-label=Bookings]") == str(booked.sum())
    for text in (page.inner_text("#assumptions"), finished.out):
        assert "2 stations with 2 plugs of 22 to 50 kW, only while on shift" in text
        assert f"Bookings are {booked.mean():.1%} of the requests" in text
        assert "up to 500 m each" in text
        assert "patience of 30 minutes" in text
        assert "4 shifts a day (05:00 to 15:00, 06:00 to 20:00, 14:00 to 24:00, 20:00 to" in text
    assert "refuel" not in page.inner_text("body") + finished.out
    assert {"charging", "off shift"} < set(page.locator("#fleet .legend li").all_inner_texts())
    page.fill("#time", "0")  # Only the night shift is at work.
    assert page.inner_text("#states li:has-text('off shift') b") == "3"
