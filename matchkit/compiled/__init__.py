"""Compile functions with Numba the way the native engine does, and tell when that happens.

A call that compiles a kernel logs that at the level INFO, to the logger `matchkit.compiled`.
Without Numba, or with `NUMBA_DISABLE_JIT=1`, the functions run as plain Python.
"""

import functools
import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec, TypeVar, cast

from matchkit.compiled.plain import as_plain_python
from matchkit.extras import is_installed

__all__ = ["by_class", "inner", "is_interpreted", "kernel", "on_compile", "outlined", "subroutine"]

P = ParamSpec("P")
R = TypeVar("R")

_TESTED_NUMBA = (0, 68), (0, 68)
_announcers: list[Callable[[], object]] = []
_kernels: list[Any] = []


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, release the GIL while it runs, and cache it on disk."""
    return _kernel(function)


def uncounted_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that, like `inner`, cannot allocate or return an array. It compiles sooner."""
    return _kernel(function, **uncounted(), **_pipeline("UncountedKernel"))


def _kernel(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    if is_interpreted():
        return as_plain_python(function)
    from matchkit.compiled.cache import attach_cache
    from matchkit.compiled.sources import checksum_of

    checksum = checksum_of(function.__globals__)
    if checksum is not None:
        # The name is part of the cache's key and of the symbols in the machine code, so a checksum
        # there keeps the code of two versions apart.
        function.__qualname__ += f"_{checksum:08x}"
    compiled = _jit(function, nogil=True, **options)
    _kernels.append(compiled)
    if checksum is not None:
        attach_cache(compiled)
    return cast("Callable[P, R]", compiled)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` for calls from kernels only, which is quicker to compile."""
    return cast("Callable[P, R]", _jit(function, no_cpython_wrapper=True))


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """A subroutine for inner loops: it is inlined and counts no references, so cannot allocate."""
    compiled = _jit(function, no_cpython_wrapper=True, forceinline=True, **uncounted())
    return cast("Callable[P, R]", compiled)


def outlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `inner`, but too large to copy into each caller."""
    return cast(
        "Callable[P, R]", _jit(function, no_cpython_wrapper=True, forceinline=False, **uncounted())
    )


def by_class(routines: Mapping[type, Any]) -> Callable[..., Any]:
    """An `inner` function that stands for the routine of its first argument's named tuple class.

    The routine is chosen while compiling, so the others are never compiled.
    """

    def call(first: Any, *others: Any) -> Any:
        return routines[type(first)](first, *others)

    def choose(first: Any, *others: Any) -> Any:
        routine = routines[first.instance_class]
        return getattr(routine, "py_func", routine)

    if not is_interpreted():
        options = {
            "error_model": "numpy",
            "forceinline": True,
            **uncounted(),
            **_pipeline("Subroutine"),
        }
        _numba().extending.overload(call, jit_options=options, strict=False)(choose)
    vars(call)["routines"] = list(routines.values())  # The cache's checksum follows these.
    return call


def uncounted() -> dict[str, bool]:
    """Numba's private option not to count references. Without it, kernels are only slower."""
    options = None if is_interpreted() else _numba().core.registry.cpu_target.options
    return {"_nrt": False} if hasattr(options, "_nrt") else {}


def is_interpreted() -> bool:
    """Whether Numba is not installed, or `NUMBA_DISABLE_JIT` has turned it off."""
    return not is_installed("numba") or bool(_numba().config.DISABLE_JIT)


def save_portable() -> bool:
    """Cache every kernel that this process has used for the architecture's other processors too.

    Returns:
        Whether all of them are now on disk. If not, a warning is logged with the reason.
    """
    if not _kernels:  # Numba may not even be installed.
        return True
    from matchkit.compiled.cache import save_portable_copies

    faults = {save_portable_copies(compiled) for compiled in _kernels} - {None}
    for fault in faults:
        _logger().warning("Other processes or machines will have to compile: %s", fault)
    return not faults


@contextmanager
def on_compile(announce: Callable[[], object]) -> Iterator[None]:
    """Within the block, call `announce` once, when a kernel is not in the cache and compiles."""
    _announcers.append(announce)
    try:
        yield
    finally:
        with suppress(ValueError):
            _announcers.remove(announce)


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    if is_interpreted():
        return function
    if options.get("no_cpython_wrapper"):
        options |= _pipeline("Subroutine")
    return _numba().njit(function, error_model="numpy", no_cfunc_wrapper=True, **options)


def _pipeline(name: str) -> dict[str, Any]:
    """The option that chooses a quicker pipeline, where this version of Numba allows it."""
    if is_interpreted() or not _TESTED_NUMBA[0] <= _numba().version_info.short <= _TESTED_NUMBA[1]:
        return {}
    from matchkit.compiled import pipelines

    return {"pipeline_class": getattr(pipelines, name)}


def _logger() -> Any:
    import logging

    return logging.getLogger(__name__)


@functools.cache
def _numba() -> Any:
    """Numba, imported late so that `on_compile` costs nothing where no kernel is used."""
    import numba
    import numba.extending
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        """Announces compiling, and pauses the garbage collector, which would slow it by a third."""

        paused_for: Any = None

        def on_start(self, started: Any) -> None:
            while _announcers:
                _announcers.pop()()
            compiled = started.data["dispatcher"]
            if compiled not in _kernels:
                return
            message = "Compiling %s.%s, which is not in the cache; precompile does this ahead."
            _logger().info(message, compiled.__module__, compiled.__name__)
            if gc.isenabled():
                gc.disable()
                self.paused_for = compiled

        def on_end(self, ended: Any) -> None:
            if ended.data["dispatcher"] is self.paused_for:
                gc.enable()
                self.paused_for = None

    event.register("numba:compile", Listener())
    return numba
