"""Where a file's bytes come from: a path, a zip, standard input or a stream, compressed or not."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO

from matchkit.errors import InputError
from matchkit.io import limits
from matchkit.io.text import TextDecoder

FileLike = str | os.PathLike[str] | BinaryIO

_BLOCK_BYTES = 2**23
# How each compressed format starts, and the function that opens it.
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
# zipfile raises RuntimeError for a password, and for a method of compression that it lacks.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


class Source:
    """A file that can be read more than once, with gzip, bzip2 or xz undone.

    Args:
        file: A path, ``"-"`` for standard input, or a binary stream.
        member: The file to read, if `file` is a zip of several.

    Attributes:
        name: What messages call the file.
        compression: ``"gzip"``, ``"bzip2"``, ``"xz"`` or None. The content tells, not the name.

    Raises:
        InputError: The file is missing or damaged. Any later failure to read it raises this too.

    Examples:
        >>> with Source(io.BytesIO(gzip.compress(b"a,b"))).open() as stream:
        ...     stream.read()
        b'a,b'
    """

    def __init__(self, file: FileLike, member: str | None = None) -> None:
        self._content: Path | bytes
        if file == "-":
            self.name = "standard input"
            self._content = self._read_all(sys.stdin.buffer)
        elif isinstance(file, str | os.PathLike):
            self.name = os.fspath(file)
            self._content = self._locate(Path(file))
        else:
            self.name = str(getattr(file, "name", "the file"))
            self._content = self._read_all(file)
        self.name += f"/{member}" if member else ""
        self._member = member
        with self._open_stored() as stream:
            start = stream.read(10)
        known = (kind for kind, (mark, _) in _COMPRESSIONS.items() if re.match(mark, start))
        self.compression = next(known, None)

    def _locate(self, path: Path) -> Path | bytes:
        with self._reading(), path.open("rb") as stream:
            return path if path.is_file() else self._read_all(stream)  # A pipe reads once.

    def _read_all(self, stream: IO[bytes]) -> bytes:
        data = io.BytesIO()
        while block := stream.read(_BLOCK_BYTES):
            data.write(block)
            limits.BYTES_IN_MEMORY.check(self.name, data.tell())
        return data.getvalue()

    @property
    def stored_bytes(self) -> int:
        """The size of the file before its compression is undone."""
        with self._open_stored() as stream:
            return self._member_bytes if self._member else stream.seek(0, os.SEEK_END)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content from its start."""
        with self._open_stored() as stream:
            yield _COMPRESSIONS[self.compression][1](stream) if self.compression else stream

    @contextmanager
    def open_seekable(self) -> Iterator[IO[bytes]]:
        """The content, for formats that jump about in it."""
        with self.open() as stream:
            is_packed = self.compression or self._member
            yield io.BytesIO(self._read_all(stream)) if is_packed else stream

    @contextmanager
    def _open_stored(self) -> Iterator[IO[bytes]]:
        content = self._content
        with self._reading(), ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(
                content.open("rb") if isinstance(content, Path) else io.BytesIO(content)
            )
            if self._member:
                archive = zipfile.ZipFile(stream)
                if self._member not in archive.namelist():
                    raise InputError(f"cannot read {self.name}: the zip has no such file")
                self._member_bytes = archive.getinfo(self._member).file_size
                stream = stack.enter_context(archive.open(self._member))
            yield stream

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"cannot read {self.name}: {error.strerror}") from error
            raise InputError(f"{self.name} is damaged or cut short: {error}") from error

    def starts_with(self, *signatures: bytes) -> bool:
        """Whether the content starts with one of these."""
        with self.open() as stream:
            return stream.read(max(map(len, signatures))).startswith(signatures)

    def text_blocks(self, decoder: TextDecoder) -> Iterator[str]:
        """The content as text, some megabytes of whole lines at a time."""
        unfinished = ""
        with self.open() as stream:
            while data := stream.read(_BLOCK_BYTES):
                text = unfinished + decoder.decode(data, final=len(data) < _BLOCK_BYTES)
                first_end, end = text.find("\n"), text.rfind("\n") + 1
                limits.LINE_LENGTH.check(self.name, first_end if end else len(text))
                if len(data) < _BLOCK_BYTES:
                    unfinished = text
                    break
                unfinished = text[end:]
                if end:
                    yield text[:end]
        if last := unfinished + decoder.decode(b"", final=True):
            yield last if last.endswith("\n") else last + "\n"

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Blame the file for a library's failure on it; those raise all kinds of errors."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise InputError(f"{self.name} cannot be read as {kind}: {error}") from error
