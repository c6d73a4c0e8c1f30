"""Run auctions with ever smaller steps, until the prices are nearly right."""

import math

import numpy as np

from matchkit.backends import choice
from matchkit.backends.native.bottleneck.threshold import ThresholdMatcher
from matchkit.backends.native.candidates.shortlists import work_done
from matchkit.backends.native.min_cost.auction import STALE_STEPS
from matchkit.backends.native.min_cost.engine import Engine, NoFullMatchingError, StalledError
from matchkit.backends.native.support.state import Array
from matchkit.backends.precision import SLACK_SHARE
from matchkit.problem.base import NO_LIMIT


def approach_prices(engine: Engine, rises: Array) -> None:
    """Bring the prices near their final values, judging the scale by their `rises` so far."""
    largest_bid = float(rises.max())
    matched_share = 1 - engine.free_count() / engine.row_count
    step = 0.7 * float(np.median(rises[rises > 0])) / matched_share
    step = max(step, _finest_step(engine))
    while not _run_phase(engine, step, largest_bid, choice.BIDS_PER_ROW):
        if step > 4 * np.ptp(engine.market.cost_of_row):  # A larger step would be no help.
            _check_feasible(engine)
            if _run_phase(engine, step, largest_bid, choice.PATIENT_BIDS_PER_ROW):
                break
            raise StalledError
        step *= 4
    phase = 0
    while step > (finest := _finest_step(engine)):
        step = max(step / (4 if phase < choice.GENTLE_PHASES else 16), finest / 2)
        phase += 1
        if (
            engine.release(step) <= choice.FEW_ENVIOUS_ROWS
            and engine.release(finest) <= choice.FEW_ENVIOUS_ROWS
        ):
            break
        _run_phase(engine, step, largest_bid, choice.PATIENT_BIDS_PER_ROW)


def allowed_slack(engine: Engine) -> float:
    """How far a row may be from its best value in the answer.

    For floats it is a hundredth of the promised tolerance. With none, costs that tie but for
    rounding, such as distances along a line, would send every search through the whole problem.
    """
    if engine.problem.is_integer:
        return 0.0
    return SLACK_SHARE * engine.matched_magnitude() / engine.row_count


def _finest_step(engine: Engine) -> float:
    wanted = allowed_slack(engine) / (STALE_STEPS + 2)
    if engine.problem.is_integer:
        wanted = choice.FINE_INTEGER_STEP
    return max(wanted, 1e-15 * float(engine.market.prices.max()), 1e-300)


def _check_feasible(engine: Engine) -> None:
    must_match = not len(engine.source.unmatched_costs)
    if must_match and not ThresholdMatcher(engine.problem).grow(NO_LIMIT):
        raise NoFullMatchingError


def _run_phase(engine: Engine, step: float, largest_bid: float, bids_per_row: int) -> bool:
    """Run one phase of the auction. Returns whether its bids matched all but a few rows."""
    # The last few rows would take more bids than all the rest.
    few = math.isqrt(engine.row_count) // 20
    bids_left = bids_per_row * engine.row_count
    work_limit = work_done(engine.lists) + choice.phase_work(engine.problem)
    while bids_left > 0:
        if work_done(engine.lists) > work_limit:
            raise StalledError
        if engine.free_count() > few:
            bids_left -= engine.bid(step, max(largest_bid, 32 * step), few, bids_left, work_limit)
        elif engine.level_spare_columns(step) <= few:
            return True
        else:
            bids_left -= engine.row_count // 16
    return False
