"""Users' arrays in the few types that kernels take. Numba compiles anew for any other."""

import numpy as np
from numpy.typing import DTypeLike

from matchkit.backends.native.support.state import Array
from matchkit.problem import DenseProblem

_STRIP = 128  # Columns. Their cache lines fit the first-level cache together.
_EXACT_IN_FLOAT32 = 2**24
SEARCHED_DTYPES = frozenset(map(np.dtype, [np.float64, np.float32, np.int64, np.int32]))


def read_only(array: Array, dtype: DTypeLike) -> Array:
    """The array in C order, copied only if it must be. A user's may be read-only, so all are."""
    if array.ndim == 1 or array.flags.c_contiguous:
        view = np.ascontiguousarray(array, dtype).view()
    else:
        # NumPy's own copy misses the cache on every cell of a large matrix.
        view = np.empty(array.shape, dtype)
        for start in range(0, array.shape[1], _STRIP):
            view[:, start : start + _STRIP] = array[:, start : start + _STRIP]
    view.flags.writeable = False
    return view


def for_dense_search(problem: DenseProblem) -> DenseProblem:
    """The problem with a matrix of a common dtype. An easy one is not read whole, nor converted."""
    dtype = problem.matrix.dtype
    if dtype not in SEARCHED_DTYPES:
        dtype = np.dtype(np.int32 if dtype.itemsize < 4 else np.int64)
    return problem.changed(matrix=read_only(problem.matrix, dtype))


def float_cells(problem: DenseProblem) -> Array:
    """The matrix as float32 if that is exact, since it is then read sooner, or else as float64."""
    dtype = problem.matrix.dtype
    is_narrow = (
        dtype.itemsize == 4 if dtype.kind == "f" else problem.largest_cell <= _EXACT_IN_FLOAT32
    )
    return read_only(problem.matrix, np.float32 if is_narrow else np.float64)
