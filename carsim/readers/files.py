"""The files behind a path: itself, or those of a folder or a zip, compressed or not."""

import math
import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import matchkit
from carsim.errors import InputError
from matchkit.io import Source, Table, read_table

MAX_UNPACKED_BYTES = 2**31
MAX_SMALL_FILE_BYTES = 2**20
"""The limit on a file of a few settings, such as one that names a projection."""
MAX_FILES = 10_000
MAX_UNPACKING_RATIO = 200
"""How many times its size a file of a map may unpack to, beyond the first `_SPARE_BYTES`."""
_SPARE_BYTES = 2**28
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class File:
    """A file on disk, or the `member` of a zip on disk."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def plain_name(self) -> str:
        """The last part of its name in lower case, without the suffix of a compression."""
        name = PurePosixPath(self.member or self.path.name).name.lower()
        return re.sub(r"\.(gz|bz2|xz)$", "", name)

    @property
    def source(self) -> Source:
        """Its content. A pipe can be read only once, so ask only once for that of a pipe."""
        return Source(str(self.path), self.member)

    def start(self, size: int) -> bytes:
        """The first bytes of the content."""
        with self.source.open() as stream:
            return stream.read(size)

    def first_mark(self) -> bytes:
        """The first character that is not blank, which tells XML and JSON from a table.

        It is empty for a pipe, since looking into one would use it up.
        """
        start = self.start(4096) if self.path.is_file() else b""
        return start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]

    def blocks(self, limit: int = MAX_UNPACKED_BYTES) -> Iterator[bytes]:
        """The content in pieces, which is refused as soon as it is known to pass `limit` bytes."""
        source, size = self.source, 0
        stored = source.stored_bytes
        self.check_size(limit, stored)
        on_disk = self.path.stat().st_size or stored
        with source.open() as stream:
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                self.check_size(limit, size)
                if size > max(_SPARE_BYTES, MAX_UNPACKING_RATIO * on_disk):
                    raise unpacks_too_far(self.name, MAX_UNPACKING_RATIO)
                yield block

    def count_ahead(
        self, limits: Mapping[bytes, tuple[int, str]], limit: int = MAX_UNPACKED_BYTES
    ) -> None:
        """Refuse a file that is too large without parsing it, which takes ten times as long.

        Args:
            limits: For each mark, such as a line end: how many there may be, and what they count.
            limit: The most bytes.
        """
        totals = dict.fromkeys(limits, 0)
        for block in self.blocks(limit):
            for mark, (most, what) in limits.items():
                totals[mark] += block.count(mark)
                self.check_count(most, totals[mark], what)

    def check_count(self, most: int, count: int, what: str) -> None:
        """Refuse the file if it has more of something than it may."""
        if count > most:
            raise InputError(
                f"{self.name} is over the limit of {most:,} {what}; cut out a smaller part"
            )

    def check_size(self, limit: int, size: int) -> None:
        """Refuse the file if its `size` is over `limit` bytes."""
        self.check_count(limit // 2**20, math.ceil(size / 2**20), "MiB")

    def read(self, limit: int = MAX_UNPACKED_BYTES) -> bytes:
        """The whole content."""
        return b"".join(self.blocks(limit))

    def table(self, **options: str | None) -> Table:
        """The content as a table. `options` are those of `matchkit.io.read_table`."""
        return read_table(self.source, **options)


def unpacks_too_far(name: str, ratio: int) -> InputError:
    """The error for a small file that unpacks to a huge one."""
    return InputError(f"{name} is over the limit: it unpacks to more than {ratio} times its size")


@contextmanager
def own_errors() -> Iterator[None]:
    """Raise what matchkit finds wrong with a table as carsim's `InputError`, like all the rest."""
    try:
        yield
    except InputError:
        raise
    except matchkit.InputError as error:
        raise InputError(str(error)) from error


def is_collection(path: Path) -> bool:
    """Whether this is a folder, or a zip other than a workbook."""
    return path.is_dir() or (path.is_file() and bool(_zip_members(path)))


def files_in(path: str | os.PathLike[str]) -> list[File]:
    """The files in a folder or a zip at any depth, hidden ones aside, or else the file itself."""
    path = Path(path)
    if not is_collection(path):
        return [File(path)]
    if not path.is_dir():
        return [File(path, member) for member in _zip_members(path)]
    files: list[File] = []
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(filter(_is_visible, subfolders))
        for name in sorted(filter(_is_visible, names)):
            if Path(folder, name).is_file():
                files += files_in(Path(folder, name))
        if len(files) > MAX_FILES:
            raise InputError(f"{path} is over the limit of {MAX_FILES:,} files")
    return files


def _zip_members(path: Path) -> list[str]:
    source = Source(path)
    if source.compression or not source.starts_with(b"PK\x03\x04"):
        return []
    with source.open() as stream:
        names = zipfile.ZipFile(stream).namelist()
    if {"[Content_Types].xml", "mimetype"} & {*names}:  # Excel's and OpenDocument's own files.
        return []
    return sorted(
        name for name in names if not name.endswith("/") and all(map(_is_visible, name.split("/")))
    )


def _is_visible(name: str) -> bool:
    """Whether a name is the user's own, not one that a system or a spreadsheet leaves behind."""
    return not name.startswith((".", "_", "~$")) and name not in ("Thumbs.db", "desktop.ini")
