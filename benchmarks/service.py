"""The pooled Manhattan day with each part of a real service, and with all of them at once.

    python benchmarks/service.py DATA [PART ...]

DATA also holds service/nyc_chargers.csv. Without a choice, the day runs plain and with all parts.
Half the trips are booked 5 minutes to 2 hours ahead, and half of those have a latest drop-off.
Every fourth corner is a stop. 1,400 vehicles are on shift at all times, in shifts of 12 hours.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from streets import POOLED, manhattan, replay

FLEET = 1400


def write_files(data, folder):
    trips_file, network = manhattan(data)
    rng, nodes = np.random.default_rng(0), pd.read_csv(network / "nodes.csv")
    trips = pd.read_parquet(trips_file)
    column = trips.select_dtypes("datetime").columns[0]
    pickups = trips.pop(column)
    is_booked = rng.random(len(trips)) < 0.5
    lead = pd.to_timedelta(rng.integers(300, 7200, len(trips)) * is_booked, "s")
    trips["request_time"] = (pickups - lead).clip(lower=pickups.min())
    trips["earliest_pickup"] = pickups.where(is_booked)
    has_deadline = is_booked & (rng.random(len(trips)) < 0.5)
    trips["latest_dropoff"] = (pickups + pd.Timedelta(minutes=45)).where(has_deadline)
    trips.to_parquet(folder / "bookings.parquet")
    nodes[["lon", "lat"]][::4].to_csv(folder / "stops.csv", index=False)
    starts = np.tile(rng.integers(12, size=FLEET), 2) + np.repeat([0, 12], FLEET)
    vehicles = {
        "node": rng.choice(nodes["id"], 2 * FLEET),
        "seats": rng.choice([4, 4, 6], 2 * FLEET),
        "shift_start": [f"{hour:02}:00" for hour in starts],
        "shift_end": [f"{(hour + 12) % 24:02}:00" for hour in starts],
    }
    pd.DataFrame(vehicles).to_csv(folder / "vehicles.csv", index=False)


def parts(data, folder):
    """The options of each part. Bookings come with the file of trips."""
    chargers = data / "service" / "nyc_chargers.csv"
    return {
        "boarding": "--boarding-seconds 20 --max-ride 60",
        "bookings": "",
        "stops": f"--stops {folder}/stops.csv --max-walk 400",
        "vehicles": f"--vehicles {folder}/vehicles.csv",
        "electric": f"--chargers {chargers} --charger-kw fast=50,level2=7 --battery-kwh 40"
        " --kwh-per-100km 25",
    }


def run(data, folder, chosen):
    """The whole command with these parts. A short run first compiles what they need."""
    trips, network = manhattan(data)
    trips = folder / "bookings.parquet" if "bookings" in chosen else trips
    base = POOLED
    if "vehicles" in chosen:
        base = base.replace(f"--fleet {FLEET}", "").replace("--seats 4", "")
    options = " ".join([base, *(parts(data, folder)[part] for part in chosen)])
    replay(data, trips, network, options, "--end", "2016-04-04 00:20")
    return replay(data, trips, network, options)


def main(data, names):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(data, folder)
        plain = run(data, folder, [])
        print(f"plain: {plain.seconds:.1f} s")
        for chosen in [[name] for name in names] or [list(parts(data, folder))]:
            day = run(data, folder, chosen)
            served = next(iter(day.summary["policies"].values()))["served_share"]["mean"]
            ratio = day.seconds / plain.seconds
            print(f"{', '.join(chosen)}: {day.seconds:.1f} s, {ratio:.2f}x, {served:.1%} served")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
