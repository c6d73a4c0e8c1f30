"""Ids of zones and nodes, which must match between files that were saved in different ways."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

WHOLE_NUMBER = "^(0|-?[1-9][0-9]{0,17})$"
"""An id that is the same when it has been a 64-bit number."""


def positions_of(wanted: Any, listed: Any) -> NDArray[np.int64]:
    """Where each wanted id is among the listed ones, or -1. Both are pyarrow arrays of text.

    An id that is not listed as it stands is matched without what saving may change: its case,
    its Unicode form, leading zeros and a fraction of zero.
    """
    encoded = pc.dictionary_encode(wanted)
    found = pc.index_in(encoded.dictionary, listed)
    if found.null_count:
        found = pc.coalesce(found, pc.index_in(loosened(encoded.dictionary), loosened(listed)))
    return np.asarray(found.fill_null(-1).take(encoded.indices), np.int64)


def loosened(ids: Any) -> Any:
    """Ids without what saving may change."""
    plain = pc.utf8_lower(pc.utf8_normalize(ids, "NFKD"))
    return pc.replace_substring_regex(plain, r"^0*([0-9]+)(?:[.,]0*)?$", r"\1")


def as_text(ids: Any) -> Any:
    """A sequence of ids of any type as a pyarrow array of text."""
    if isinstance(ids, np.ndarray) and ids.dtype.kind == "i":
        return pc.cast(pa.array(ids), pa.string())
    return pa.array([str(each) for each in ids], pa.string())


def as_typed(ids: Any) -> NDArray[Any]:
    """Ids as whole numbers if nothing is lost by that, and else as text."""
    digits = pc.replace_substring_regex(ids, "[.,]0$", "")
    are_whole = pc.all(pc.match_substring_regex(digits, WHOLE_NUMBER)).as_py()
    if are_whole and len(pc.unique(digits)) == len(ids):
        return np.asarray(pc.cast(digits, pa.int64()))
    return np.array(ids.to_pylist(), dtype=object)
