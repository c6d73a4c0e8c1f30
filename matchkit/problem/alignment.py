"""Put values that are given by label into the order of the rows or the columns."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from matchkit.errors import InputError, warn
from matchkit.problem.base import Indices, Labels
from matchkit.problem.libraries import column_values, is_series

_LABELS_IN_MESSAGE = 5


def by_position(name: str, given: Any, labels: Labels, count: int, noun: str) -> Any:
    """An option's values in the order of the labels, if it has labels; otherwise the option.

    Args:
        name: The option, for messages.
        given: What the user gave for it.
        labels: The labels of the side that it is for. Without any, positions are the labels.
        count: The size of that side.
        noun: "row" or "column".

    Raises:
        InputError: A label is unknown, missing or given twice.
    """
    if isinstance(given, Mapping):
        keys, values = list(given), column_values(given.values())
    elif is_series(given):
        keys, values = given.index.tolist(), column_values(given)
        if _is_in_order(name, keys, labels, noun):
            return values
    else:
        return given
    return values[_positions(name, keys, range(count) if labels is None else labels, noun)]


def by_label(name: str, given: Any, labels: Labels, count: int, noun: str) -> Any:
    """As `by_position`, for an option that may leave members out. Those get None.

    It may instead cover more than the members, as a staff list does. With both faults at once, a
    label is likely to be misspelt.
    """
    if not (isinstance(given, Mapping) or is_series(given)):
        return given
    if isinstance(given, Mapping):
        keys, values = list(given), column_values(given.values())
    else:
        keys, values = given.index.tolist(), column_values(given)
        if len(keys) == count and _is_in_order(name, keys, labels, noun):
            return values
    members = range(count) if labels is None else labels
    value_of, known = dict(zip(keys, values.tolist(), strict=True)), set(members)
    if len(value_of) < len(keys) or not (known <= value_of.keys() or known >= value_of.keys()):
        _positions(name, keys, members, noun)  # It raises the error that names the label.
    return [value_of.get(member) for member in members]


def some_of(labels: Sequence[Hashable]) -> str:
    """The first few labels, for a message."""
    more = ", ..." if len(labels) > _LABELS_IN_MESSAGE else ""
    return ", ".join(map(repr, labels[:_LABELS_IN_MESSAGE])) + more


def reordering(old: Labels, new: Labels) -> Indices | None:
    """Where each new label is among the old, if they are the same ones in another order."""
    if old is None or new is None or list(old) == list(new):
        return None
    position_of = {each: position for position, each in enumerate(old)}
    if not len(position_of) == len(old) == len(new) or position_of.keys() != set(new):
        return None
    return np.array([position_of[each] for each in new], np.intp)


def _is_in_order(name: str, index: list[Any], labels: Labels, noun: str) -> bool:
    """Whether a Series is to be read by position."""
    default = list(range(len(index)))
    if labels is None:
        # A sorted frame gives such an index to a column that is in step with its matrix.
        if index != default and set(index) == set(default):
            warn(
                f"the costs have no {noun} labels, so {name} is read by position and its index is "
                "ignored; give .to_dict() to go by the index, or .to_numpy() to silence this"
            )
        return True
    if index != default:
        return index == list(labels)
    # Labels from a file are text, and "1" before "0" is not meant to take the value at 0.
    texts, in_order = list(map(str, labels)), list(map(str, default))
    return texts == in_order or set(texts) != set(in_order)


def _positions(name: str, keys: list[Any], labels: Sequence[Hashable], noun: str) -> list[int]:
    """Where each label is among the keys."""
    known = set(labels)
    position_of: dict[Hashable, int] = {}
    for position, key in enumerate(keys):
        if key in position_of:
            raise InputError(f"{name} has {key!r} twice")
        if key not in known:
            some = some_of(labels)
            raise InputError(f"{name} has {key!r}, which is not among the {noun}s ({some})")
        position_of[key] = position
    try:
        return [position_of[each] for each in labels]
    except KeyError as missing:
        raise InputError(f"{name} has no value for the {noun} {missing.args[0]!r}") from None
