"""The time that a search may take."""

import math
import time
from typing import NamedTuple


class OutOfTimeError(Exception):
    """A solver stopped before it knew the answer."""


class Deadline(NamedTuple):
    """When to stop, by `time.monotonic`."""

    moment: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        return cls() if seconds is None else cls(time.monotonic() + min(seconds, 1e6))

    @property
    def seconds_left(self) -> float:
        return max(self.moment - time.monotonic(), 0)

    def part(self, share: float) -> "Deadline":
        """The end of this share of the time that is left."""
        return Deadline(time.monotonic() + share * self.seconds_left)
