"""The files behind a path: itself, or those of a folder or a zip, compressed or not."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import matchkit
from carsim.errors import InputError
from matchkit.io import Table, read_table

MAX_UNPACKED_BYTES = 2**31
MAX_FILES = 10_000
_BLOCK_BYTES = 2**20
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gz", gzip.open),
    b"BZh": ("bz2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
# zipfile raises the last two for a password and for a method of compression that it lacks.
_DAMAGE = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
    *(RuntimeError, NotImplementedError),
)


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
        for suffix, _ in _COMPRESSIONS.values():
            name = name.removesuffix(f".{suffix}")
        return name

    @property
    def compression(self) -> str | None:
        """The usual suffix of the compression that its content has, if any."""
        with self._packed() as stream:
            return _compression(stream.read(8))[0]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, unpacked. Any failure to read it becomes an `InputError`."""
        with self._packed() as stream:
            _, unpack = _compression(stream.read(8))
            stream.seek(0)
            yield unpack(stream)

    @contextmanager
    def _packed(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
                if self.member:
                    stream = stack.enter_context(zipfile.ZipFile(stream).open(self.member))
                yield stream
        except _DAMAGE as error:
            raise _unreadable(self.name, error) from error

    def start(self, size: int) -> bytes:
        """The first bytes of the content."""
        with self.open() as stream:
            return stream.read(size)

    def blocks(self, limit: int = MAX_UNPACKED_BYTES) -> Iterator[bytes]:
        """The content in pieces, which is refused as soon as it is known to pass `limit` bytes."""
        with self.open() as stream:
            size = 0
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                self.check_size(limit, size)
                yield block

    def check_size(self, limit: int, unpacked: int = 0) -> None:
        """Refuse a file that takes more than `limit` bytes on disk, or once `unpacked`."""
        if max(unpacked, 0 if self.member else self.path.stat().st_size) > limit:
            raise InputError(
                f"{self.name} is over the limit of {limit >> 20:,} MiB; cut out a smaller part"
            )

    def read(self, limit: int = MAX_UNPACKED_BYTES) -> bytes:
        """The whole content."""
        return b"".join(self.blocks(limit))

    def table(self, **options: str | None) -> Table:
        """The content as a table. `options` are those of `matchkit.io.read_table`."""
        # A pipe can be read only once, so only `read_table` may look into it.
        if not self.path.is_file() or (not self.member and self.compression in (None, "gz")):
            return read_table(str(self.path), **options)
        stream = io.BytesIO(self.read())
        stream.name = self.name
        return read_table(stream, **options)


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
    try:
        with path.open("rb") as stream:
            if stream.read(4) != b"PK\x03\x04":
                return []
            names = zipfile.ZipFile(stream).namelist()
    except _DAMAGE as error:
        raise _unreadable(str(path), error) from error
    if {"[Content_Types].xml", "mimetype"} & {*names}:  # Excel's and OpenDocument's own files.
        return []
    return sorted(
        name for name in names if not name.endswith("/") and all(map(_is_visible, name.split("/")))
    )


def _is_visible(name: str) -> bool:
    """Whether a name is the user's own, not one that a system or a spreadsheet leaves behind."""
    return not name.startswith((".", "_", "~$")) and name not in ("Thumbs.db", "desktop.ini")


def _compression(start: bytes) -> tuple[str | None, Callable[[IO[bytes]], Any]]:
    known = (found for mark, found in _COMPRESSIONS.items() if start.startswith(mark))
    return next(known, (None, lambda stream: stream))


def _unreadable(name: str, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.strerror:
        return InputError(f"cannot read {name}: {error.strerror}")
    return InputError(f"{name} is damaged, cut short or locked: {error}")
