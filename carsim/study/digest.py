"""A checksum of an object's state and of the user's code behind it.

A pickle will not do: it holds file names, line numbers and the order of sets, which differ
between two runs of the same script, and it names an installed class without its code.
"""

import builtins
import dis
import functools
import hashlib
import importlib.util
import pickle
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from carsim.model.service import Fleet
from carsim.study.pickling import OUR_PACKAGES, is_user_file, package_of, user_packages

_ATOMS = (type(None), bool, int, float, complex, str, bytes)
_READS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")
_MOVED = {
    "carsim.model.city": "carsim.city",
    "carsim.model.settings": "carsim.settings",
    "carsim.model.world": "carsim.world",
    "carsim.model.service:Fleet": "carsim.world",
    "carsim.demand.scenario": "carsim.scenario",
    "carsim.demand.records": "carsim.demand.records.world",
    "carsim.demand.records:RideComparison": "carsim.demand.records.rides",
}
_FIRST_FLEET_KEYS = (
    *("size", "range_miles", "reserve_miles", "refuel_minutes", "patience_minutes"),
    *("seats", "max_wait_minutes", "max_delay_minutes"),
)


def digest(value: object, classes: Iterable[type] = ()) -> str:
    """A checksum that changes with the state of `value` and with the user's code that it reaches.

    The packages that define `classes` count as the user's code even if they are installed. Any
    other library counts by its version. Comments and the position of code in its file do not count.
    """
    defining = {package_of(base.__module__) for each in classes for base in each.__mro__}
    packages = (user_packages() | defining) - {*OUR_PACKAGES, *sys.stdlib_module_names}
    return _Digest(packages | {"__main__"}).of(value).hex()[:32]


class _Digest:
    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        # Keeping each object alive keeps its id from being used again.
        self._seen: dict[int, tuple[object, bytes]] = {}

    def of(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            return hashlib.sha256(ascii(value).encode()).digest()
        if id(value) not in self._seen:
            # What a cycle sees of an object that is not finished.
            self._seen[id(value)] = value, type(value).__name__.encode()
            total = hashlib.sha256(type(value).__name__.encode())
            for chunk in self._chunks(value):
                total.update(chunk)
            self._seen[id(value)] = value, total.digest()
        return self._seen[id(value)][1]

    def _chunks(self, value: Any) -> Iterable[bytes]:
        if type(value) in (set, frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, np.ndarray | np.generic) and _is_plain(value):
            return [repr((value.dtype, value.shape)).encode(), value.tobytes()]
        return map(self.of, self._parts(value))

    def _parts(self, value: Any) -> Iterable[object]:
        if type(value) in (tuple, list):
            return list(value)
        if type(value) is dict:
            return [part for item in value.items() for part in item]
        if isinstance(value, CodeType):
            arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
            return (
                value.co_code,
                value.co_consts,
                value.co_names,
                value.co_exceptiontable,
                arguments,
            )
        if isinstance(value, ModuleType):
            return self._namespace_parts(value.__name__, "", vars(value))
        if isinstance(value, type):
            parts = self._namespace_parts(value.__module__, value.__qualname__, vars(value))
            return *parts, value.__bases__
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, functools.cached_property):
            return [value.func]
        if callable(value) and "__wrapped__" in getattr(value, "__dict__", {}):
            return [value.__wrapped__]  # A cache or a compiler, whose own state does not matter.
        return _pickled_parts(_without_unused_keys(value) if type(value) is Fleet else value)

    def _is_users(self, module: object) -> bool:
        return package_of(module) in self._packages or package_of(module) not in sys.modules

    def _namespace_parts(self, module: str, name: str, members: Any) -> tuple[object, ...]:
        # A class that was made by `exec` without a module claims to be built in.
        stray = module == "builtins" and name and not hasattr(builtins, name)
        if not (stray or self._is_users(module)):
            return _first_home(module, name), name, _version(module)
        return name, {
            key: members[key]
            for key in sorted(members)
            # Python and libraries keep their records, some with addresses, under such names.
            if isinstance(members[key], FunctionType) or not key.startswith(("__", "_abc_"))
        }

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        modules = function.__module__, function.__globals__.get("__name__")
        is_users = any(map(self._is_users, modules))
        if is_users or "<locals>" in function.__qualname__:
            yield function.__defaults__, function.__kwdefaults__, function.__closure__
        if not is_users:
            module, name = function.__module__, function.__qualname__
            yield _first_home(module, name), name, _version(module)
            return
        yield function.__code__, vars(function)
        if not self._is_users(modules[1]):  # A library's wrapper around user code.
            return
        for instruction in _instructions(function.__code__):
            name = instruction.argval
            if instruction.opname in _READS_GLOBAL and name in function.__globals__:
                yield function.__globals__[name]
            elif instruction.opname == "IMPORT_NAME":
                yield _user_sources(name)
                yield _user_sources(function.__globals__.get("__package__") or "")


def _is_plain(array: Any) -> bool:
    """Whether the bytes say it all: no objects, and no subclass with more to it, such as a mask."""
    return not array.dtype.hasobject and (type(array) is np.ndarray or np.isscalar(array))


def _without_unused_keys(fleet: Fleet) -> Fleet:
    """A copy without the later keys that are at their defaults, which stored checksums lack."""
    plain = fleet.model_copy()
    for key, field in Fleet.model_fields.items():
        if key not in _FIRST_FLEET_KEYS and getattr(fleet, key) == field.default:
            del vars(plain)[key]
    return plain


def _pickled_parts(value: Any) -> Iterable[object]:
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    try:
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except (TypeError, ValueError, pickle.PicklingError):  # Such as a lock: it has no state to see.
        return [type(value)]
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _first_home(module: str, name: str) -> str:
    """The module in which a name was first released, so that moving it changes no checksum."""
    return _MOVED.get(f"{module}:{name}") or _MOVED.get(module, module)


def _version(module: object) -> str:
    package = sys.modules.get(package_of(module))
    return str(getattr(package, "__dict__", {}).get("__version__"))


def _user_sources(module: str) -> list[bytes]:
    """The files of a user's package that a function imports only when it runs."""
    package = package_of(module)
    if package in ("", *OUR_PACKAGES, *sys.stdlib_module_names):
        return []
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # A module made in memory.
        return []
    if spec is None:
        return []
    places = [place for place in spec.submodule_search_locations or [] if is_user_file(place)]
    files = sorted(file for place in places for file in Path(place).rglob("*.py"))
    if spec.has_location and spec.origin and is_user_file(spec.origin):
        files.append(Path(spec.origin))
    return [file.read_bytes() for file in files]
