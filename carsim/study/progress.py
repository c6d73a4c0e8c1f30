"""How far a running trial has got, on its way from the worker to whoever shows it."""

import time
from collections.abc import Callable
from contextvars import ContextVar

from carsim.model.settings import MINUTES_PER_DAY

REPORT_EVERY_SECONDS = 1.0

listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)
"""Where the trials of this thread send their progress, as a few words."""


def reporter(policy: str) -> Callable[[float], None] | None:
    """A `progress` for `simulate` that tells the listener now and then, if there is one."""
    tell, due = listener.get(), time.monotonic() + REPORT_EVERY_SECONDS

    def report(minute: float) -> None:
        nonlocal due
        if tell and time.monotonic() >= due:
            due = time.monotonic() + REPORT_EVERY_SECONDS
            day, minutes = divmod(int(minute), MINUTES_PER_DAY)
            tell(f"{policy[:60]} is at {minutes // 60:02}:{minutes % 60:02} of day {day}")

    return report if tell else None
