"""Policies from outside carsim: `module:Class`, or an entry point of `carsim.policies`."""

import os
import pkgutil
import sys
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from carsim.errors import InputError
from carsim.policies.situation import Policy
from carsim.policies.state import Planner, is_policy

ENTRY_POINT_GROUP = "carsim.policies"


def installed_policies() -> dict[str, EntryPoint]:
    """The entry points that installed packages offer, by name."""
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def load_policy(name: str) -> Policy | Planner | None:
    """The policy that `module:Class`, `file.py:Class` or an entry point names, or else None.

    A class or a function is called without arguments; a policy object is taken as it is.
    """
    entry = None if ":" in name else installed_policies().get(name)
    if entry is None and ":" not in name:
        return None
    try:
        found = entry.load() if entry else _imported(name)
        needs_call = callable(found) and not is_policy(found)
        policy: Policy | Planner = found() if needs_call else found
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the policy {name!r} cannot be loaded: {cause}") from error
    if not is_policy(policy):
        raise InputError(f"{name!r} is no policy: it has no method assign or plan")
    return policy


def _imported(name: str) -> Any:
    """Look first in the working folder, or in the file's own, as `python -m` would."""
    module, _, attribute = name.rpartition(":")
    folder = Path.cwd()
    if module.endswith(".py"):
        file = Path(module).resolve(strict=True)
        folder, module = file.parent, file.stem
    sys.path.insert(0, os.fspath(folder))
    try:
        return pkgutil.resolve_name(f"{module}:{attribute}")
    finally:
        # The policy may import its neighbours later, but they must not hide the libraries.
        sys.path.remove(os.fspath(folder))
        if os.fspath(folder) not in sys.path:
            sys.path.append(os.fspath(folder))
