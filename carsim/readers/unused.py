"""Say which columns of a file were not used, and warn of those that could change the answer."""

import re
from collections.abc import Collection, Iterable, Sequence

WARNING = "Warning: "
"""How a note starts if the file may have been misread."""

# Each pattern is for a whole word of a column's name.
_TELLING_WORDS = {
    "a mode": r"(main|travel|trip|transport)?modes?|uses|(veh|vehicle)(type|class)|railway",
    "a direction": r"dir|direction(s|al|ality)?|(un|bi)direct\w*|(one|two)way|reversed?"
    r"|backward|forward",
    "an access rule": r"access\w*|(dis)?allow\w*|closed?|closure|private|restrict\w*|permi[st]\w*"
    r"|prohibit\w*|forbid\w*|banned|barrier|driv(e)?able|motorcar|conditional|blocked",
    "a time": r"\w*times?|timestamp|duration|(wait|delay)(s|ing)?|seconds|secs?|minutes|mins"
    r"|hours?|hourly|h\d\d?|tt\d*|fftt\d*|\w*speeds?\d*|kmh|kph|mph|\d\d?:\d\d(:\d\d)?",
}


def notes_on_unused(file: str, names: Sequence[str], understood: Collection[str] = ()) -> list[str]:
    """A note that lists these columns, and a warning for each kind that could matter.

    Args:
        file: What to call the table.
        names: The columns that were not used.
        understood: Those of them that are known to change nothing.
    """
    names = [name for name in names if name]
    if not names:
        return []
    notes = [f"Not used in {file}: {listing(names)}."]
    kinds = {name: _looks_like(name) for name in names if name not in understood}
    for kind in _TELLING_WORDS:
        if some := [name for name in kinds if kinds[name] == kind]:
            verbs = ("look", "were") if some[1:] else ("looks", "was")
            notes.append(
                f"{WARNING}In {file}, {listing(some)} {verbs[0]} like {kind}, "
                f"but {verbs[1]} not used."
            )
    return notes


def split_warnings(notes: Iterable[str]) -> tuple[list[str], list[str]]:
    """The plain notes, and the warnings without their first word."""
    notes = list(notes)
    warnings = [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)]
    return [note for note in notes if not note.startswith(WARNING)], warnings


def listing(header: Iterable[str]) -> str:
    """The names of a table's columns, for a message."""
    names = [name[:60] for name in header if name]
    return ", ".join(names[:60]) + (", ..." if names[60:] else "")


def _looks_like(name: str) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower()
    words = re.findall(r"\d\d?:[\d:]+|[^\W_]+", spaced)
    words.append("".join(words))  # Some names split a word, as `two_way` does.
    for kind, pattern in _TELLING_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return None
