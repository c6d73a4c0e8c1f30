"""Choose among the trips of a file that records their mode of travel, as a survey does."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from carsim.errors import InputError, unknown_choice
from carsim.readers.trips.rows import Rows
from carsim.readers.trips.skipping import Mask, Sieve
from carsim.readers.unused import listing

_NOT_BY_CAR = re.compile(
    r"walk|foot|pedestrian|bike|bicycle|cycl|scooter|transit|public|train|rail|tram|subway|metro"
    r"|ferry|freight|truck|plane|(?<![a-z])(pt|bus)(?![a-z])"
)


def choose_modes(name: str, rows: Rows, sieve: Sieve, wanted: Collection[str]) -> Mask | None:
    """Skip the trips of other modes than the wanted ones, and give those that were not by car.

    With none wanted, all trips are kept. Those not by car then do not count for the speed.
    """
    if rows.modes is None:
        if wanted:
            raise InputError(f"{name} has no column of modes; name it with --columns mode=NAME")
        return None
    mode_of_row, modes = pd.factorize(rows.modes)
    for mode in sorted(set(wanted) - set(modes)):
        raise InputError("--modes: " + unknown_choice("mode", mode, filter(None, modes[:30])))
    if wanted:
        sieve.skip("other mode", ~np.isin(modes, list(wanted))[mode_of_row])
        return None
    not_by_car = np.array([bool(_NOT_BY_CAR.search(mode)) for mode in modes])[mode_of_row]
    counts = pd.Series(np.bincount(mode_of_row[sieve.used], minlength=len(modes)), modes)
    counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
    if len(counts) > 1:
        mixture = listing(f"{mode or 'none'} {count:,}" for mode, count in counts.items())
        rows.warnings.append(
            f"The trips have several modes ({mixture}); choose among them with --modes."
        )
    if (not_by_car & sieve.used).any() and (~not_by_car & sieve.used).any():
        rows.minutes = np.where(not_by_car, np.nan, rows.minutes)
        if rows.durations is not None:
            rows.durations = np.where(not_by_car, np.nan, rows.durations)
        rows.notes.append("The times of trips that were not made by car are not used.")
    return not_by_car
