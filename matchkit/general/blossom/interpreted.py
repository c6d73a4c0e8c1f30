"""Run a kernel as plain Python, whose integers have any size."""

import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np


@functools.cache
def interpreted(compiled: Callable[..., Any]) -> Callable[..., Any]:
    """The kernel's source function, calling the source of whatever the kernel calls."""
    function = inspect.unwrap(getattr(compiled, "py_func", compiled))
    names = {
        name: _plain(function.__globals__[name])
        for name in function.__code__.co_names
        if name in function.__globals__
    }
    return FunctionType(function.__code__, names)


def _plain(value: Any) -> Any:
    if isinstance(value, np.integer):
        return int(value)
    if value is np.int64 or value is np.uint64:
        return int
    is_function = isinstance(getattr(value, "py_func", value), FunctionType)
    return interpreted(value) if is_function else value
