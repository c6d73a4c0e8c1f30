"""Play out one lie, or find a user's best."""

import math
import reprlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from carsim.analyses.incentives.game import Cell, Game, Lie, cells_between
from carsim.errors import InputError, check_backend, check_whole, unknown_choice
from carsim.model.city import Cells, City
from carsim.policies import Policy

Fee = Literal["vcg", "deterrent"] | None
Area = City | tuple[int, int] | tuple[Cell, Cell] | None

MAX_CITY_CELLS = 250_000
MAX_REMEMBERED_PAIRS = 50_000_000
MAX_COORDINATE = 10**8


@dataclass(frozen=True)
class Outcome:
    """What a lie leads to, beside the truth. Times are in steps, and fees in money.

    Attributes:
        report: The cell that the liar reported.
        cancel_after: The steps after which he cancelled.
        truthful_wait: His wait had he told the truth.
        wait: His wait from the false report to the pickup at his true cell.
        gain: `truthful_wait - wait`, before any fee.
        truthful_total: The sum of all users' waits under the truth.
        total: The same after the lie.
        truthful_makespan: The longest wait under the truth.
        makespan: The same after the lie.
        vcg_fee: The value of the time that the report cost the others. It can be negative under a
            policy that does not minimise the total.
        deterrent_fee: The largest gain that a user at any cell of the city could have drawn from
            this report and this cancellation, or zero.
        truthful_vehicles: The index of each user's vehicle under the truth.
        vehicles: The same after the lie.
        drawn_vehicle: The index of the vehicle that was sent to the false cell.
        drawn_to: Its cell at the cancellation.
    """

    report: Cell
    cancel_after: int
    truthful_wait: int
    wait: int
    gain: int
    truthful_total: int
    total: int
    truthful_makespan: int
    makespan: int
    vcg_fee: float
    deterrent_fee: float
    truthful_vehicles: tuple[int, ...]
    vehicles: tuple[int, ...]
    drawn_vehicle: int
    drawn_to: Cell


def misreport(
    vehicles: ArrayLike,
    users: ArrayLike,
    liar: int,
    report: Cell,
    cancel_after: int,
    policy: str | Policy = "hungarian",
    *,
    value_of_time: float = 1,
    city: Area = None,
    backend: Any = "auto",
) -> Outcome:
    """Play out a lie at one cell a step.

    The liar reports a false cell. The vehicle that he gets drives towards it, and waits there if it
    arrives. He cancels, asks again from his true cell, and is matched among the vehicles that no
    one else holds.

    Args:
        vehicles: The cells (x, y) of the free vehicles, at least as many as users.
        users: The users' true cells. Under `decentralized` they choose in this order.
        liar: The index of the user who lies.
        report: The cell that he reports.
        cancel_after: The steps, zero or more, after which he cancels.
        policy: A name, or an object with `assign` that gives every user a vehicle.
        value_of_time: Money per step.
        city: Where a user could be, for the deterrent fee: a `City`, a (width, height), or the
            lowest and the highest cell. By default the smallest box around all the given cells.
        backend: The policy's matchkit backend.

    Returns:
        What the lie leads to beside the truth, and the fees that it would meet.

    Raises:
        InputError: There are too few vehicles, or an argument cannot be used.
    """
    check_whole("cancel_after", cancel_after, 0, MAX_COORDINATE)
    _check_value_of_time(value_of_time)
    reported = _read_cells("report", [report])
    game = new_game(vehicles, users, liar, policy, city, backend, reported)
    x, y = reported[0].tolist()
    return _outcome(game, Lie((x, y), int(cancel_after)), value_of_time)


def best_lie(
    vehicles: ArrayLike,
    users: ArrayLike,
    liar: int,
    policy: str | Policy = "hungarian",
    *,
    fee: Fee = None,
    value_of_time: float = 1,
    city: Area = None,
    backend: Any = "auto",
) -> Outcome | None:
    """The lie that pays a user most, over every cell of the city and every time to cancel.

    `fee` is what a cancellation costs him: nothing, `"vcg"` (when above zero) or `"deterrent"`.
    The other arguments are those of `misreport`.

    Returns:
        The outcome of that lie, or None if no lie pays.
    """
    if fee not in (None, "vcg", "deterrent"):
        raise InputError(unknown_choice("fee", str(fee), ["vcg", "deterrent"]))
    _check_value_of_time(value_of_time)
    game = new_game(vehicles, users, liar, policy, city, backend)
    lie, _ = most_left(game, game.paying_lies(), fee)
    return _outcome(game, lie, value_of_time) if lie else None


def most_left(game: Game, lies: Iterable[tuple[Lie, int]], fee: Fee) -> tuple[Lie | None, int]:
    """Of these lies and their gains, the one that leaves most after the fee, and what it leaves."""
    charge = game.vcg_fee if fee == "vcg" else game.deterrent_fee
    best, most = None, 0
    for lie, gain in lies:
        if gain > most and (left := gain - (max(0, charge(lie)) if fee else 0)) > most:
            best, most = lie, left
    return best, most


def new_game(
    vehicles: ArrayLike,
    users: ArrayLike,
    liar: int,
    policy: str | Policy,
    city: Area,
    backend: Any,
    *reports: Cells,
) -> Game:
    """Check the arguments that every question about lies shares."""
    vehicles, users = _read_cells("vehicles", vehicles), _read_cells("users", users)
    if len(vehicles) < len(users):
        raise InputError(
            "playing out a lie needs at least as many vehicles as users; "
            f"got {len(vehicles)} for {len(users)} users"
        )
    check_backend(backend)
    check_whole("liar", liar, 0, len(users) - 1)
    low, high = _corners(city, np.concatenate([vehicles, users, *reports]))
    cells = (high[0] - low[0] + 1) * (high[1] - low[1] + 1)
    if cells > MAX_CITY_CELLS or cells * len(users) > MAX_REMEMBERED_PAIRS:
        raise InputError(
            f"a city of {cells:,} cells with {len(users):,} users is too large to try every cell; "
            f"the limits are {MAX_CITY_CELLS:,} cells and {MAX_REMEMBERED_PAIRS:,} cells × users"
        )
    return Game(vehicles, users, int(liar), cells_between(low, high), policy, backend)


def _outcome(game: Game, lie: Lie, value_of_time: float) -> Outcome:
    truthful, played = game.after(game.home), game.played(lie)
    drawn = int(game.after(lie.report).vehicles[game.liar])
    cells, indices = game.at_cancellation(lie)
    x, y = cells[indices == drawn][0].tolist()
    return Outcome(
        *lie,
        truthful_wait=int(truthful.waits[game.liar]),
        wait=int(played.waits[game.liar]),
        gain=game.gain(lie),
        truthful_total=int(truthful.waits.sum()),
        total=int(played.waits.sum()),
        truthful_makespan=int(truthful.waits.max()),
        makespan=int(played.waits.max()),
        vcg_fee=value_of_time * game.vcg_fee(lie),
        deterrent_fee=value_of_time * game.deterrent_fee(lie),
        truthful_vehicles=tuple(truthful.vehicles.tolist()),
        vehicles=tuple(played.vehicles.tolist()),
        drawn_vehicle=drawn,
        drawn_to=(x, y),
    )


def _check_value_of_time(value: object) -> None:
    if not (isinstance(value, int | float | np.integer | np.floating) and 0 <= value < math.inf):
        raise InputError(f"value_of_time should be a number of at least 0, not {value!r}")


def _read_cells(name: str, given: Any) -> Cells:
    problem = InputError(
        f"{name}: expected cells (x, y) of whole numbers within ±{MAX_COORDINATE:,}, "
        f"not {reprlib.repr(given)}"
    )
    try:
        cells = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise problem from None
    valid = (cells == np.floor(cells)) & (np.abs(cells) <= MAX_COORDINATE)
    if cells.ndim != 2 or cells.shape[1] != 2 or not cells.size or not valid.all():
        raise problem
    return np.ascontiguousarray(cells, np.int32)


def _read_box(city: Any) -> Cells:
    with suppress(ValueError):
        box = (
            _read_cells("city", [(1, 1), city]) - 1
            if np.ndim(city) == 1
            else _read_cells("city", city)
        )
        if len(box) == 2 and (box[0] <= box[1]).all():
            return box
    raise InputError(
        "city should be a City, a (width, height), or the lowest and the highest cell, "
        f"not {reprlib.repr(city)}"
    )


def _corners(city: Area, given: Cells) -> tuple[Cell, Cell]:
    if isinstance(city, City):
        city = city.width, city.height
    box = np.array([given.min(axis=0), given.max(axis=0)]) if city is None else _read_box(city)
    low, high = tuple(box[0].tolist()), tuple(box[1].tolist())
    outside = ((given < low) | (given > high)).any(axis=1)
    if outside.any():
        cell = tuple(given[outside][0].tolist())
        raise InputError(f"the cell {cell} lies outside the city, which spans {low} to {high}")
    return low, high
