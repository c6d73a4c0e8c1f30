"""Time matchkit's backends and other packages' solvers on the same problems."""

# ruff: noqa: E402

from matchkit.extras import require

require("rich", __name__)
require("psutil", __name__)

from matchkit.compare.comparison import Comparison, Standing
from matchkit.compare.families import FAMILIES
from matchkit.compare.run import compare, solver_names
from matchkit.compare.solvers import OBJECTIVES
from matchkit.compare.timing import Measurement

__all__ = [
    "FAMILIES",
    "OBJECTIVES",
    "Comparison",
    "Measurement",
    "Standing",
    "compare",
    "solver_names",
]
