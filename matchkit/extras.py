"""The packages that `matchkit-core` can do without, and the extra that installs each."""

import functools
import importlib.util

from matchkit.errors import MatchkitError

EXTRA_OF_PACKAGE = {
    "numba": "native",
    "ortools": "ortools",
    "networkx": "networkx",
    **dict.fromkeys(
        ["charset_normalizer", "matplotlib", "openpyxl", "psutil", "pyarrow", "rich", "typer"],
        "cli",
    ),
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
        error = MissingExtraError(
            f"{purpose} needs {package}, which is not installed; "
            f"install matchkit-core with its extra [{EXTRA_OF_PACKAGE[package]}]"
        )
        error.name = package
        raise error
