"""A binary min-heap of numbered items whose keys can be lowered."""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.support.state import Array, signed, unsigned
from matchkit.compiled import inner

_ABSENT = 0  # Slots count from 1, so that slot i has the children 2i and 2i + 1.


class Heap(NamedTuple):
    keys: Array
    items: Array
    slot_of_item: Array
    size: Array


def new_heap(item_count: int) -> Heap:
    return Heap(
        np.empty(item_count + 2),
        np.empty(item_count + 2, np.uint32),
        np.zeros(item_count, np.uint32),
        np.zeros(1, np.int64),
    )


@inner
def least_key(heap: Heap) -> float:
    return heap.keys[1] if heap.size[0] else np.inf


@inner
def push(heap: Heap, item: int, key: float) -> None:
    """Add an item, or lower its key."""
    slot = signed(heap.slot_of_item[unsigned(item)])
    if slot == _ABSENT:
        heap.size[0] += 1
        slot = heap.size[0]
    _rise(heap, slot, signed(item), key)


@inner
def pop(heap: Heap) -> int:
    """Remove and return the item with the least key."""
    top = heap.items[1]
    last = heap.size[0]
    key, item = heap.keys[last], signed(heap.items[last])
    heap.size[0] = last - 1
    # Sinking the hole to the bottom first takes no hard-to-predict branch.
    slot = signed(1)
    while 2 * slot + 1 < last:
        child = 2 * slot + (heap.keys[unsigned(2 * slot + 1)] < heap.keys[unsigned(2 * slot)])
        _place(heap, slot, signed(heap.items[unsigned(child)]), heap.keys[unsigned(child)])
        slot = child
    if 2 * slot < last:
        _place(heap, slot, signed(heap.items[2 * slot]), heap.keys[2 * slot])
        slot *= 2
    _rise(heap, slot, item, key)
    heap.slot_of_item[top] = _ABSENT
    return signed(top)


@inner
def clear(heap: Heap) -> None:
    while heap.size[0]:
        heap.slot_of_item[heap.items[heap.size[0]]] = _ABSENT
        heap.size[0] -= 1


@inner
def _rise(heap: Heap, slot: int, item: int, key: float) -> None:
    while slot > 1 and heap.keys[unsigned(slot >> 1)] > key:
        parent = unsigned(slot >> 1)
        _place(heap, slot, signed(heap.items[parent]), heap.keys[parent])
        slot >>= 1
    _place(heap, slot, item, key)


@inner
def _place(heap: Heap, slot: int, item: int, key: float) -> None:
    heap.keys[unsigned(slot)] = key
    heap.items[unsigned(slot)] = item
    heap.slot_of_item[unsigned(item)] = slot
