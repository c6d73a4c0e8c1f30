"""The time that a search may take."""

import math
import time
from typing import NamedTuple


class OutOfTimeError(Exception):
    """A solver stopped before it knew the answer."""


class Deadline(NamedTuple):
    """The moment at which a solver must stop, on the clock of `time.monotonic`."""

    moment: float = math.inf
    end: float = math.inf
    """The deadline of the whole call, of whose time this may be a part."""

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        end = math.inf if seconds is None or seconds > 1e9 else time.monotonic() + seconds
        return cls(end, end)

    @property
    def seconds_left(self) -> float:
        return max(self.moment - time.monotonic(), 0)

    def check(self) -> None:
        """Raise `OutOfTimeError` if it has passed."""
        if not self.seconds_left:
            raise OutOfTimeError

    def part(self, share: float) -> "Deadline":
        """An earlier deadline, which allows only this share of the time that is left."""
        return Deadline(time.monotonic() + share * self.seconds_left, self.end)
