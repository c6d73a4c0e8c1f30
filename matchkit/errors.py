"""The errors and warnings that matchkit raises."""

import sys
import warnings
from collections.abc import Hashable, Sequence


class MatchkitError(Exception):
    """Base of every error that matchkit raises."""


class InputError(MatchkitError, ValueError):
    """The costs, a file or an option cannot be used. The message names the cause and the place."""


class InfeasibleError(InputError):
    """No matching is as full as was required, or none meets the minimums or keeps the rules.

    Attributes:
        rows: With `cols`, the proof: one of the two is a set whose allowed partners are all in the
            other, which is too small for it. For rules that conflict, the members that the
            message speaks of.
        cols: See `rows`.
    """

    def __init__(
        self, message: str, rows: Sequence[Hashable] = (), cols: Sequence[Hashable] = ()
    ) -> None:
        super().__init__(message)
        self.rows = list(rows)
        self.cols = list(cols)


class PrecisionError(InputError):
    """This backend cannot solve these costs exactly. The message names one that can."""


class TimeLimitError(MatchkitError, TimeoutError):
    """The `time_limit` passed before any matching was found that keeps every rule."""


def check_choice(what: str, value: object, choices: Sequence[object]) -> None:
    """Raise an `InputError` that lists the choices, unless `value` is one of them."""
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"unknown {what} {value!r}; choose from {', '.join(map(repr, choices))}")


def warn(message: str) -> None:
    """Warn that an input may not mean what its author thinks, at the line that called matchkit."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "matchkit":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
