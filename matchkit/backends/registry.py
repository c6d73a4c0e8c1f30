"""Find a backend by its name, or choose one for a problem."""

import functools
import importlib
from typing import Any

from matchkit.backends.foreign import CheckedBackend
from matchkit.backends.protocol import Backend
from matchkit.errors import MatchkitError, check_choice

_BUILT_IN = {
    "native": "NativeBackend",
    "scipy": "ScipyBackend",
    "ortools": "OrToolsBackend",
    "networkx": "NetworkXBackend",
}
# Up to these sizes SciPy takes a few milliseconds at worst, and nothing has to compile.
_SCIPY_CELLS = 100_000
_SCIPY_STEPS = 200**3


def available_backends() -> list[str]:
    """The names that `backend=` takes besides "auto": the four built in, then any plug-ins."""
    return [*_BUILT_IN, *sorted(_plug_ins())]


def choose_backend(backend: str | Backend, shape: tuple[int, int]) -> Backend:
    """The backend that the user asked for. "auto" depends on the problem's shape alone."""
    if not isinstance(backend, str):
        return CheckedBackend(backend)
    if backend == "auto":
        cells = shape[0] * shape[1]
        is_small = cells <= _SCIPY_CELLS and cells * min(shape) <= _SCIPY_STEPS
        backend = "scipy" if is_small else "native"
    return _load(backend)


@functools.cache
def _load(name: str) -> Backend:
    if name in _BUILT_IN:
        module = importlib.import_module(f"matchkit.backends.{name}")
        built_in: Backend = getattr(module, _BUILT_IN[name])()
        return built_in
    check_choice("backend", name, ["auto", *available_backends()])
    try:
        loaded = _plug_ins()[name].load()
        return CheckedBackend(loaded() if isinstance(loaded, type) else loaded)
    except Exception as error:
        raise MatchkitError(f"the plug-in backend {name!r} failed to load: {error}") from error


def _plug_ins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    found = entry_points(group="matchkit.backends")
    return {entry.name: entry for entry in found if entry.name not in {"auto", *_BUILT_IN}}
