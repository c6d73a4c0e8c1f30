"""The errors that carsim raises."""

import difflib
import os
from collections.abc import Iterable
from numbers import Integral

import matchkit

__all__ = ["CarsimError", "InputError"]


class CarsimError(Exception):
    """Base of every error that carsim raises."""


class InputError(CarsimError, matchkit.InputError):
    """A scenario, a file, a policy or an option cannot be used. The message is one line."""


def unknown_choice(kind: str, given: str, choices: Iterable[str]) -> str:
    """Say that `given` is no `kind`, with the likeliest intended one and all valid ones."""
    valid = list(choices)
    close = difflib.get_close_matches(given.lower(), valid, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return f"unknown {kind} {given!r}{hint}; choose from {', '.join(valid)}"


def check_backend(backend: object) -> None:
    """Refuse a mistyped backend, which the greedy policies never reach and so would let pass."""
    if isinstance(backend, str) and backend not in ("auto", "native"):
        available = matchkit.available_backends()  # Reads the installed plug-ins, which is slow.
        if backend not in available:
            raise InputError(unknown_choice("backend", backend, ["auto", *available]))


def check_path(name: str, value: object) -> None:
    """Refuse an argument that is not a path, such as a table that is already in memory."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} should be the path of a file, not a {type(value).__name__}")


def check_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse an argument that is not a whole number in this range."""
    number = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if number is None or number < least or (most is not None and number > most):
        wanted = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} should be a whole number {wanted}, not {value!r}")
