"""Build a network's labels, and keep large ones in a file that all processes share."""

import errno
import logging
import math
import os
import shutil
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path
from scipy.sparse import coo_array

from carsim.errors import InputError
from carsim.space.roads.dissection import Tree, dissect
from carsim.space.roads.labels import Labels, fill_labels, label_starts, labels_of
from carsim.space.roads.periods import Floats
from carsim.space.roads.routes import Graph, digest_of

FORMAT = 1
"""Part of each file's name. It changes whenever the layout of the labels does."""
MIN_STORED_BYTES = 32 * 10**6
MAX_UNSTORED_BYTES = 3 * 10**9
MAX_STORED_BYTES = 32 * 10**9
KEPT_BYTES = 8 * 10**9
"""Beyond this total, the files that were used longest ago are deleted."""
MIN_ANNOUNCED_VERTICES = 20_000
LOG_EVERY_SECONDS = 5
_BLOCK_BYTES = 2**22

log = logging.getLogger("carsim")


def hub_labels(graph: Graph, name: str) -> Labels:
    """The labels of every metric, from the store if they are there.

    Raises:
        InputError: The network is too tangled, or its labels are too large.
    """
    path = _folder() / f"{digest_of(graph)}.labels{FORMAT}"
    with suppress(OSError):
        if _is_intact(path):
            os.utime(path)
            return _mapped(path, graph)
    if len(graph.first_edge) > MIN_ANNOUNCED_VERTICES:
        log.info("Finding the fastest routes of %s.", name)
    tree = _tree_of(graph)
    shape = len(graph.seconds), 2, int(label_starts(tree)[-1])
    size = 8 * math.prod(shape)
    if size > MAX_STORED_BYTES:
        raise InputError(
            f"the routes of {name} would take {size / 1e9:.0f} GB, over the limit of "
            f"{MAX_STORED_BYTES / 1e9:.0f}; cut out a part of it, or use fewer periods"
        )
    if size >= MIN_STORED_BYTES:
        try:
            _store(path, graph, tree, name)
            return _mapped(path, graph)
        except OSError as error:
            problem = f"the routes of {name} ({size / 1e9:.2g} GB) cannot be stored in "
            problem += f"{path.parent}: {error.strerror}; set CARSIM_CACHE_DIR to another folder"
            if size > MAX_UNSTORED_BYTES:
                raise InputError(problem) from None
            log.warning("Each process must find its own routes, since %s.", problem)
    seconds = np.empty(shape)
    _fill(graph, tree, iter(seconds), name)
    return labels_of(tree, seconds)


def _folder() -> Path:
    return Path(os.environ.get("CARSIM_CACHE_DIR") or user_cache_path("carsim")) / "routes"


def _tree_of(graph: Graph) -> Tree:
    """The two vertices of a stop-only node are linked too, so that the map is in one piece."""
    count = len(graph.first_edge) - 1
    stops = np.flatnonzero(graph.arrival >= len(graph.arrival))
    tails = np.append(np.arange(count).repeat(np.diff(graph.first_edge)), stops)
    heads = np.append(graph.heads, graph.arrival[stops])
    lengths = np.append(graph.metres[0], np.zeros(len(stops))) + 1
    links = coo_array((lengths, (tails, heads)), (count, count)).tocsr()
    return dissect(links.maximum(links.T))


def _fill(graph: Graph, tree: Tree, labels_by_metric: Iterator[Floats], name: str) -> None:
    next_line = time.monotonic() + LOG_EVERY_SECONDS
    for metric, seconds in enumerate(labels_by_metric):
        for share in fill_labels(graph, metric, tree, seconds):
            if time.monotonic() >= next_line:
                next_line = time.monotonic() + LOG_EVERY_SECONDS
                log.info("Routes of %s: %.0f%%", name, 100 * (metric + share) / len(graph.seconds))


def _store(path: Path, graph: Graph, tree: Tree, name: str) -> None:
    """A file holds the tree, the labels and a checksum. It gets its name once it is complete."""
    header, metrics = np.array(tree).tobytes(), len(graph.seconds)
    shape = 2, int(label_starts(tree)[-1])
    metric_bytes = 8 * math.prod(shape)
    size = len(header) + metrics * metric_bytes
    path.parent.mkdir(parents=True, exist_ok=True)
    _make_room(path.parent, size)
    draft = path.with_suffix(f".labels-{uuid.uuid4().hex}")
    try:
        with draft.open("x+b") as file:
            file.write(header)
            # A full disk is an error while writing, but would be a crash while filling the map.
            for start in range(len(header), size, _BLOCK_BYTES):
                file.write(bytes(min(_BLOCK_BYTES, size - start)))
            file.flush()
            offsets = range(len(header), size, metric_bytes)
            maps = (np.memmap(file, np.float64, "r+", offset, shape) for offset in offsets)
            _fill(graph, tree, map(np.asarray, maps), name)
            file.seek(size)
            file.write(_checksum(draft, size))
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    log.info("The routes are stored for later runs in %s (%.2g GB).", path.parent, size / 1e9)


def _make_room(folder: Path, size: int) -> None:
    files = sorted(folder.glob("*.labels*"), key=os.path.getmtime, reverse=True)
    total = size
    for file in files:
        with suppress(OSError):  # Another process may have deleted it, or have it open.
            total += file.stat().st_size
            if total > KEPT_BYTES:
                file.unlink()
    if shutil.disk_usage(folder).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _is_intact(path: Path) -> bool:
    size = path.stat().st_size - 4
    with path.open("rb") as file:
        file.seek(size)
        return size > 0 and file.read() == _checksum(path, size)


def _checksum(path: Path, size: int) -> bytes:
    checksum = 0
    with path.open("rb") as file:
        for start in range(0, size, _BLOCK_BYTES):
            checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, size - start)), checksum)
    return checksum.to_bytes(4, "little")


def _mapped(path: Path, graph: Graph) -> Labels:
    """Nothing writes to the map, but Numba would compile every kernel again for a read-only one."""
    count = len(graph.first_edge) - 1
    tree = Tree(*np.fromfile(path, np.int64, 2 * count).reshape(2, count))
    shape = len(graph.seconds), 2, int(label_starts(tree)[-1])
    return labels_of(tree, np.asarray(np.memmap(path, np.float64, "r+", 16 * count, shape)))
