"""The functions of `vectors` on NumPy arrays, for when `NUMBA_DISABLE_JIT` is set."""

from typing import Any

import numpy as np

WIDTH = 16


class _Lanes(np.ndarray[Any, Any]):
    """A vector. As in compiled code, a scalar operand takes the type of the lanes."""

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **_: Any) -> Any:
        # `out` is dropped, because `+=` must not change a vector that another name refers to.
        return _lanes(ufunc(*(np.asarray(each).astype(self.dtype) for each in operands)))


def _lanes(values: Any, dtype: Any = None) -> _Lanes:
    values = np.asarray(values)
    return np.full(WIDTH, values.astype(dtype or values.dtype)).view(_Lanes)


def _cells(array: Any, start: int) -> Any:
    return array.reshape(-1)[start : start + WIDTH]


def repeated(scalar: Any) -> Any:
    return _lanes(scalar)


def pointer(array: Any, start: int, like: Any) -> Any:
    dtype, memory = np.asarray(like).dtype, array.reshape(-1)[start:].view(np.uint8)
    return memory[: len(memory) - len(memory) % dtype.itemsize].view(dtype)


def allocate(count: int) -> Any:
    return np.empty(count)


def release(room: Any) -> None:
    """The garbage collector frees the room."""


def counting_from(first: int) -> Any:
    return _lanes(first + np.arange(WIDTH), np.int32)


def load(array: Any, start: int) -> Any:
    return _lanes(_cells(array, start))


def load_or(array: Any, start: int, filler: Any) -> Any:
    lanes, cells = _lanes(filler), _cells(array, start)
    lanes[: len(cells)] = cells
    return lanes


def store(array: Any, start: int, lanes: Any) -> None:
    _cells(array, start)[:] = _lanes(lanes, array.dtype)


def where(mask: Any, chosen: Any, other: Any) -> Any:
    dtype = (chosen if isinstance(chosen, _Lanes) else other).dtype
    return _lanes(np.where(mask, _lanes(chosen, dtype), _lanes(other, dtype)))


def minimum(left: Any, right: Any) -> Any:
    return where(left < right, left, right)


def maximum(left: Any, right: Any) -> Any:
    return where(left > right, left, right)


def square_root(lanes: Any) -> Any:
    return np.sqrt(lanes)


def least(lanes: Any) -> Any:
    return np.asarray(lanes).min()


def greatest(lanes: Any) -> Any:
    return np.asarray(lanes).max()


def bits(mask: Any) -> Any:
    return np.asarray(mask) @ 2 ** np.arange(WIDTH)


def count_bits(number: int) -> int:
    return (int(number) % 2**64).bit_count()


def lowest_bit(number: int) -> int:
    return (int(number) & -int(number)).bit_length() - 1 if number else 64
