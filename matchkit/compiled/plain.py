"""Run a kernel as plain Python, with the habits of compiled code."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np


def as_plain_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, called with records whose fields are attributes, as they are in Numba."""

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        # Compiled arithmetic overflows and divides by zero without a warning.
        with np.errstate(all="ignore"):
            return function(*map(_with_records, arguments), **named)

    return call


def _with_records(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.recarray)
    if isinstance(value, tuple):
        members = map(_with_records, value)
        return getattr(type(value), "_make", tuple)(members)
    return value
