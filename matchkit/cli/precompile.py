"""`matchkit precompile`."""

import matchkit as mk
from matchkit.console import precompile_with


def precompile() -> None:
    """Compile the native engine now, so that no later call waits for the compiler.

    Examples:
        matchkit precompile
    """
    precompile_with(mk.precompile)
