"""What the words in a column's name mean."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_WORDS = {
    "pickup": "pickup pick picked start started starting origin orig departure depart departed dep "
    "begin from source src board boarded boarding pu o",
    "dropoff": "dropoff drop dropped end ended ending stop destination dest arrival arrive arrived "
    "arr finish finished completed to dst alight alighting do d",
    "request": "request requested req rq order ordered booking booked created",
    "lat": "latitude lat",
    "lon": "longitude long lon lng",
    "y": "y northing",
    "x": "x easting",
    "time": "datetime timestamp time epoch unix at on ts dt",
    "date": "date",
    "zone": "zone area tract taz district",
    "place": "location station terminal loc",
    "node": "node",
    "id": "id code number no index",
    "distance": "distance dist length",
    "duration": "duration",
    "miles": "miles mile mi",
    "km": "kilometers kilometres kms km",
    "meters": "meters metres m",
    "seconds": "seconds secs sec s",
    "minutes": "minutes mins min",
    "hours": "hour",
    "": "trip ride travel tpep lpep centroid up off in of utc local community census taxi ms deg "
    "coord",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_ANY_WORD = re.compile("|".join(sorted(_MEANING, key=len, reverse=True)))

# One letter says too little, except in these: `Stime` and `ELng` for start and end, and `treq`.
_ABBREVIATIONS = {
    r"s[_ ]?(time|date|lat|latitude|lng|lon|long|longitude)": r"start \1",
    r"e[_ ]?(time|date|lat|latitude|lng|lon|long|longitude)": r"end \1",
    r"t[_ ]?(req|request|dep|arr|start|end|pickup|dropoff)": r"time \1",
}


class Name(NamedTuple):
    """A column's name, understood.

    Attributes:
        meanings: What its known words mean.
        unknown_words: How many other words it has.
        letters: Its letters and digits, in lower case.
    """

    meanings: frozenset[str]
    unknown_words: int
    letters: str


def read_name(name: str) -> Name:
    """Understand a name in any case, with its words apart or run together."""
    for short, long in _ABBREVIATIONS.items():
        name = re.sub(f"(?i)^{short}$", long, name)
    # Capitals are tried as word breaks only second: `PUlocationID` has them in the wrong place.
    pieces = []
    for part in re.findall(r"[^\W_]+", name):
        pieces += (
            [part] if _known_words(part) else re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^A-Z]+", part)
        )
    words = [_known_words(piece) for piece in pieces]
    meanings = frozenset(_MEANING[word] for known in words for word in known)
    return Name(meanings - {""}, words.count([]), "".join(pieces).lower())


def fit(name: Name, patterns: Sequence[str]) -> tuple[int, int] | None:
    """How well a name has one of these sets of meanings, the most telling first; less is better."""
    ranks = {frozenset(pattern.split()): rank for rank, pattern in enumerate(patterns)}
    # One word among unknown ones, as in `start_city` or `wait_time`, says too little.
    if name.meanings in ranks and (len(name.meanings) > 1 or not name.unknown_words):
        return name.unknown_words, ranks[name.meanings]
    return None


def best_columns(names: Mapping[int, Name], patterns: Sequence[str]) -> list[int]:
    """The positions of the names that `fit` best; several if they tie."""
    scores = {at: score for at, name in names.items() if (score := fit(name, patterns))}
    best = min(scores.values(), default=None)
    return [at for at, score in scores.items() if score == best]


def _known_words(text: str) -> list[str]:
    """The words of `text` when run together, as in `starttime`; none if any is unknown."""
    words = _ANY_WORD.findall(text.lower())
    whole = "".join(words) == text.lower() and sum(len(word) == 1 for word in words) <= 1
    return words if whole else []
