"""A study of a user's own world or policy resumes only while their checksums stay the same."""

from carsim import Fleet, Scenario
from carsim.study import digest


def test_a_fleet_has_the_checksum_that_released_studies_stored(monkeypatch):
    # The versions of libraries count too, and differ between environments.
    monkeypatch.setattr(digest, "_version", lambda _: "")
    released = {
        "7b558d028a828076c6949f35d2bfe6b8": Scenario(),
        "5ca8c59b714fda568231dd076c238450": Fleet(size=3, seats=4, max_wait_minutes=5),
        "5972ce5080c264efd0207b78025ee776": Fleet(size=3).resized(5),
    }
    assert [digest.digest(value) for value in released.values()] == list(released)


def test_a_later_key_counts_once_it_is_used():
    fleets = [Fleet(size=3, boarding_seconds=seconds).resized(5) for seconds in (0, 30, 60)]
    assert len(set(map(digest.digest, fleets))) == 3
