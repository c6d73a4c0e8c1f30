"""Call a kernel in every round without working out its arguments' types each time."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from numba import typeof

from matchkit.compiled import is_interpreted

P = ParamSpec("P")
R = TypeVar("R")


def with_fixed_types(kernel: Callable[P, R]) -> Callable[P, R]:
    """The kernel, for calls whose arguments all have the types and layouts of the first call's.

    Nothing checks that they do. The check takes three microseconds with our named tuples.
    """
    if is_interpreted():
        return kernel
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = cast("Any", kernel).compile(tuple(map(typeof, arguments)))
        return entry(*arguments)

    return cast("Callable[P, R]", call)
