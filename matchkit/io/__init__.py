"""Read tables and cost files as people save them, and write files safely."""

from matchkit.io.text import decode_text
from matchkit.io.writing import atomic_write

__all__ = ["atomic_write", "decode_text"]
