"""Write files safely: a failure never leaves half of one, and users' text stays text."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

# A spreadsheet runs a cell that starts with one of these marks, unless it is a plain number.
_FORMULA = re.compile(r"(?![-+]?[0-9.]+\Z)[=+\-@\t\r]")


def as_spreadsheet_text(text: str) -> str:
    """Text for a cell of a CSV file, with an apostrophe in front if it would run as a formula.

    Examples:
        >>> [as_spreadsheet_text(cell) for cell in ("=A1", "-3", "Ann")]
        ["'=A1", '-3', 'Ann']
    """
    return f"'{text}" if _FORMULA.match(text) else text


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of `path` only if the block ends without an error.

    Until then an existing file is untouched, and after a failure nothing is left behind. A
    device or a pipe, such as ``/dev/stdout``, cannot be replaced and is written directly.
    """
    path = Path(path)
    if path.exists() and not path.is_file():
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()  # Write through a link rather than replace it.
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        if draft.exists():
            draft.unlink()
