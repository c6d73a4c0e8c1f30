"""A checksum of everything that goes into a module's kernels.

Numba's own cache notices a change only in a kernel's own file. But the routines, constants and
named tuples that the file imports are compiled into the kernel too.
"""

import functools
import sys
import zlib
from numbers import Number
from typing import Any

from numba.extending import is_jitted


def checksum_of(names: dict[str, Any]) -> int | None:
    """The checksum for the module with these global names, or None if it has no file."""
    try:
        source = names["__loader__"].get_data(names["__file__"])
    except (KeyError, AttributeError, OSError):
        return None
    constants: list[object] = []
    modules: set[str] = set()
    for name, value in names.items():
        if name.isupper() and isinstance(value, Number):
            constants.append((name, value))
        elif isinstance(value, type) and issubclass(value, tuple):
            constants.append((name, getattr(value, "_fields", ())))
        elif callable(value):
            modules.update(routine.__module__ for routine in _routines_in(value))
    checksum = zlib.crc32(source + repr(constants).encode())
    return sum(map(_checksum_of_import, modules - {names["__name__"]}), checksum) % 2**32


@functools.cache
def _checksum_of_import(module_name: str) -> int:
    module = sys.modules.get(module_name)
    return 0 if module is None else checksum_of(vars(module)) or 0


def _routines_in(value: Any) -> list[Any]:
    """The compiled code that a global name stands for, if any."""
    kind = type(value).__module__
    if is_jitted(value) or kind == "numba.core.extending":
        return [value]
    if getattr(value, "__module__", None) == "matchkit.compiled":
        # A decorator's options shape the code, and the result of `by_class` holds routines.
        return [value, *getattr(value, "routines", [])]
    return []
