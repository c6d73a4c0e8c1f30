"""The packages that `matchkit-core` can do without, and the extra that installs each."""

import functools
import importlib.util

from matchkit.errors import MatchkitError

_FOR_FILES = "charset_normalizer", "openpyxl", "pandas", "pyarrow"
_FOR_THE_COMMAND = "matplotlib", "psutil", "rich", "typer"
EXTRA_OF_PACKAGE = {
    "numba": "native",
    "ortools": "ortools",
    "networkx": "networkx",
    **dict.fromkeys([*_FOR_FILES, *_FOR_THE_COMMAND], "cli"),
}


class MissingExtraError(MatchkitError, ModuleNotFoundError):
    """What was asked for needs a package that is not installed."""


@functools.cache
def is_installed(package: str) -> bool:
    """Whether a top-level package can be imported. It is not imported to find out."""
    try:
        return importlib.util.find_spec(package) is not None
    except ImportError:
        return False


def require(package: str, purpose: str) -> None:
    """Raise a `MissingExtraError` that names the extra, unless the package is installed."""
    if not is_installed(package):
        raise missing(package, purpose)


def missing(package: str, purpose: str) -> MissingExtraError:
    """The error for a package of an extra that is not installed."""
    return MissingExtraError(
        f"{purpose} needs {package}, which is not installed; "
        f"it comes with the extra matchkit-core[{EXTRA_OF_PACKAGE[package]}]",
        name=package,
    )


def installed_version() -> str:
    """The version of matchkit, from whichever of its two distributions is installed."""
    from importlib.metadata import distributions

    for name in ("matchkit-carsim", "matchkit-core"):
        for distribution in distributions(name=name):
            return distribution.version
    return "unknown"
