"""Whole numbers with a special meaning in compiled code."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]

NONE = -1
"""The index of no trip and of no vehicle."""
NEVER = 2**62
"""A step that no run reaches."""

wide: Callable[[Any], Any] = np.int64
"""For arguments of compiled functions: a literal or a narrower number would compile them again."""
