"""Find a backend by its name."""

import functools
import importlib
from collections.abc import Callable
from typing import Any

from matchkit.backends.foreign import checked
from matchkit.backends.protocol import Solver
from matchkit.errors import MatchkitError, check_choice
from matchkit.extras import is_installed, require

_BUILT_IN = {
    "native": "native.backend:NativeBackend",
    "scipy": "scipy:ScipyBackend",
    "ortools": "ortools:OrToolsBackend",
    "networkx": "networkx:NetworkXBackend",
}
PACKAGE_OF_BACKEND = {name: name for name in _BUILT_IN} | {"native": "numba"}


def available_backends() -> list[str]:
    """The names that `backend=` takes besides "auto": those built in, then any plug-ins.

    A backend whose library is not installed is left out.
    """
    installed = [name for name, package in PACKAGE_OF_BACKEND.items() if is_installed(package)]
    return [*installed, *sorted(_plug_ins())]


def check_backend_name(name: str) -> None:
    """Raise an error that lists the choices or names the extra, unless this backend can be used."""
    if name in _BUILT_IN:
        require(PACKAGE_OF_BACKEND[name], f"backend {name!r}")
    elif name != "auto":
        check_choice("backend", name, ["auto", *available_backends()])


@functools.cache
def solver_factory(name: str) -> Callable[[], Solver]:
    """A function that makes a new solver of the backend with this name."""
    check_backend_name(name)
    if name in _BUILT_IN:
        return built_in(_BUILT_IN[name])
    try:
        loaded = _plug_ins()[name].load()
        backend = loaded() if isinstance(loaded, type) else loaded
        checked(backend)
    except Exception as error:
        raise MatchkitError(f"the plug-in backend {name!r} failed to load: {error}") from error
    return functools.partial(checked, backend)


@functools.cache
def built_in(path: str) -> Callable[[], Solver]:
    """The class at "module:Class", imported only now because its library is slow to load."""
    module, _, name = path.partition(":")
    factory: Callable[[], Solver] = vars(importlib.import_module(f"matchkit.backends.{module}"))[
        name
    ]
    return factory


def _plug_ins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    found = entry_points(group="matchkit.backends")
    return {entry.name: entry for entry in found if entry.name not in {"auto", *_BUILT_IN}}
