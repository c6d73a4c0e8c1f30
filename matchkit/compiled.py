"""Compile functions with Numba the way the native engine does, and tell when that happens."""

import functools
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

__all__ = ["kernel", "on_compile", "subroutine"]

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, release the GIL while it runs, and cache it on disk."""
    # Numba notices a change only in the kernel's own file. The name is part of its cache key, so
    # a checksum there also retires the cache when a file that the kernel calls into changes.
    function.__qualname__ += f"_{_source_checksum(function.__module__):08x}"
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        compiled.enable_caching()
    return cast("Callable[P, R]", compiled)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` for calls from kernels only, which is quicker to compile."""
    compiled = numba.njit(
        function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
    return cast("Callable[P, R]", compiled)


@contextmanager
def on_compile(announce: Callable[[], object]) -> Iterator[None]:
    """Within the block, call `announce` once, when a kernel is not in the cache and compiles."""
    pending = [announce]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@functools.cache
def _source_checksum(module_name: str) -> int:
    """A checksum of a module's source and of the modules whose compiled functions it imports."""
    names = vars(sys.modules[module_name])
    source = Path(names.get("__file__", ""))
    checksum = zlib.crc32(source.read_bytes()) if source.is_file() else 0
    imported = {value.__module__ for value in names.values() if is_jitted(value)} - {module_name}
    return sum(map(_source_checksum, imported), checksum) % 2**32
