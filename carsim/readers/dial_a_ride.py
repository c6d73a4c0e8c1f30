"""The dial-a-ride benchmark files of Cordeau (2006).

The header is `vehicles requests longest_route seats longest_ride`, where some copies count the
stops, twice the requests. A row is `id x y service load earliest latest`. Node 0 is the depot,
pickup i goes to node n + i, and a last row may describe the return to the depot.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.files import File, own_errors
from matchkit.io import decode_text

MAX_BYTES = 2**20
MAX_REQUESTS = 2_000
MAX_NUMBER = 1e6
MAX_SEATS = 30_000
_HEADER = "vehicles, requests, longest route, seats and longest ride"
_ROW = "id, x, y, service, load, earliest and latest"


class DialARide(NamedTuple):
    """An instance. Its nodes are the depot, n pickups, their drop-offs, and the depot again."""

    vehicles: int
    seats: int
    longest_route: float
    longest_ride: float
    xy: NDArray[np.float64]
    service: NDArray[np.float64]
    load: NDArray[np.float64]
    earliest: NDArray[np.float64]
    latest: NDArray[np.float64]


def read_dial_a_ride(path: Path) -> DialARide:
    """Read a benchmark file.

    Raises:
        InputError: The file is of another kind, or cut short, or contradicts itself.
    """
    try:
        lines = _lines(path)
        vehicles, stated, longest_route, seats, longest_ride = _numbers(path, *lines[0], _HEADER)
    except InputError as error:
        raise InputError(f"{error}; trip records need --network") from None
    counts_are_whole = all(count >= 1 and count.is_integer() for count in (vehicles, stated, seats))
    if not counts_are_whole or min(longest_route, longest_ride) < 0 or seats > MAX_SEATS:
        raise InputError(
            f"{path}, line {lines[0][0]}: the vehicles, requests and seats should be whole numbers "
            f"from 1, the seats {MAX_SEATS:,} at most, and the longest times not negative"
        )
    requests = (len(lines) - 2) // 2
    if stated not in (requests, 2 * requests):
        raise InputError(
            f"{path}: the header counts {stated:g} requests or stops, but the {len(lines) - 1} "
            f"rows are for {max(requests, 0)} requests; is the file cut short?"
        )
    if requests > MAX_REQUESTS:
        raise InputError(f"{path} has {requests:,} requests, and the limit is {MAX_REQUESTS:,}")
    rows = np.array([_numbers(path, *line, _ROW) for line in lines[1:]])
    for node, (number, _) in enumerate(lines[1:]):
        if problem := _problem_of(rows, node, requests):
            raise InputError(f"{path}, line {number}: {problem}")
    if len(rows) % 2:
        rows = np.vstack([rows, rows[0]])
    limits = int(vehicles), int(seats), longest_route, longest_ride
    return DialARide(*limits, rows[:, 1:3], *rows[:, 3:].T)


def _lines(path: Path) -> list[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    with own_errors():
        text = decode_text(File(path).read(MAX_BYTES), name=str(path)).rstrip("\x1a")
    lines = [line for line in enumerate(text.splitlines(), 1) if line[1].strip()]
    if not lines:
        raise InputError(f"{path} is empty")
    return lines


def _numbers(path: Path, number: int, line: str, names: str) -> list[float]:
    count = names.count(",") + 2
    try:
        values = [float(word) for word in line.split()]
    except ValueError:
        values = []
    if len(values) != count or not all(math.fabs(value) <= MAX_NUMBER for value in values):
        raise InputError(
            f"{path}, line {number}: expected {count} numbers up to a million, for {names}"
        )
    return values


def _problem_of(rows: NDArray[np.float64], node: int, requests: int) -> str | None:
    name, _, _, service, load, earliest, latest = rows[node]
    is_depot = not 1 <= node <= 2 * requests
    if name != node and not (is_depot and name == 0):
        return f"expected node {node}, not {name:g}"
    if service < 0 or not 0 <= earliest <= latest:
        return "times cannot be negative, and a window cannot end before it begins"
    if is_depot:
        is_same_place = (rows[node, 1:3] == rows[0, 1:3]).all()
        return None if is_same_place and not load else "the depot has one place, and no load"
    if node <= requests:
        is_party = 1 <= load <= MAX_SEATS and load.is_integer()
        return None if is_party else f"a pickup's load is a whole number from 1, not {load:g}"
    if load != -rows[node - requests, 4]:
        return f"a drop-off's load should undo that of its pickup, node {node - requests}"
    return None
