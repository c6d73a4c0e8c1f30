"""What the heading of a column says about its cells."""

import re
import unicodedata
from collections.abc import Sequence

from matchkit.problem.headings import ROW_NAMES, words_of

# English, and the commonest words of German, French, Spanish, Italian, Portuguese and Dutch forms.
_ORDINALS = {
    word: rank
    for rank, words in enumerate(
        [
            "first one top erste erst premier premiere primera primer prima primeira eerste",
            "second two zweite zweit deuxieme segunda segundo seconda tweede",
            "third three dritte dritt troisieme tercera tercer terza terceira derde",
            "fourth four vierte viert quatrieme cuarta quarta vierde",
            "fifth five funfte cinquieme quinta vijfde",
            *("sixth six", "seventh seven", "eighth eight", "ninth nine", "tenth ten"),
        ],
        1,
    )
    for word in words.split()
}
_NUMERAL = re.compile("([0-9]{1,3})(?:st|nd|rd|th|er|re|ere|e|eme|a|o)?")
_CHOICE = re.compile(
    "choices?|preferences?|prefs?|preferred|picks?|wish(?:es)?|rank(?:ed|ing)?|priority|"
    "favou?rite|wahl|wunsch|choix|v(?:oe|œ)u|eleccion|preferencia|scelta|escolha|keuze"
)
_ABOUT_A_CHOICE = {"why", "reason", "reasons", "motivation", "explain", "score", "points", "cost"}
_REMARKS = {
    *("remark", "remarks", "note", "notes", "comment", "comments", "memo", "description"),
    *("bemerkung", "bemerkungen", "kommentar", "remarque", "remarques", "observaciones"),
}
_FORM_DETAILS = {"timestamp", "time", "date", "submitted", "zeitstempel", "horodateur"}
_TOTALS = {"total", "totals", "grand total", "sum"}
_IDS = {"id", "no", "nr", "number", "code", "payroll", "index"}
_PERSONAL = {
    *("name", "first", "last", "forename", "firstname", "surname", "lastname", "email", "mail"),
    *("who", "pupil", "child", "kid", "member", "participant", "applicant", "candidate", "user"),
    *_FORM_DETAILS,
}
_STANDINGS = {"rank", "ranking", "priority"}
_QUANTITIES = {
    "minimum": {"minimum", "min", "least", "fewest"},
    "capacity": {"capacity", "cap", "places", "seats", "slots", "spots", "maximum", "max", "most"},
    "cost": {"cost", "penalty", "price"},
}


def _words(heading: str) -> list[str]:
    """The words in lower case, without accents, and with ``choice1`` or ``Erstwahl`` as two."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading))
    return words_of(re.sub(r"(?<=[^\W\d])(?=\d)|(?<=t)(?=wahl|wunsch)", " ", plain))


def says_choice(heading: str) -> bool:
    """Whether it has a word such as "choice" or "preference"."""
    words = _words(heading)
    is_about = (_ABOUT_A_CHOICE | _REMARKS) & set(words)
    return any(map(_CHOICE.fullmatch, words)) and not is_about


def is_only_ordinal(heading: str) -> bool:
    """Whether it is "First", "2nd" or the like, and no more."""
    words = _words(heading)
    return len(words) == 1 and not words[0].isdigit() and rank_of(heading) is not None


def states_rank(heading: str) -> bool:
    """Whether it is like "Choice 2" or "Second choice", and unlike "Rank of project 2"."""
    words = _words(heading)
    return says_choice(heading) and any(
        is_only_ordinal(word) or (word.isdigit() and _is_beside_choice(words, at))
        for at, word in enumerate(words)
    )


def _is_beside_choice(words: Sequence[str], at: int) -> bool:
    return any(map(_CHOICE.fullmatch, words[max(at - 1, 0) : at + 2]))


def rank_of(heading: str) -> int | None:
    """The rank that it mentions. Of several, the last that is next to a word for a choice."""
    words = _words(heading)
    found = []
    for at, word in enumerate(words):
        numeral = _NUMERAL.fullmatch(word)
        if (rank := int(numeral[1]) if numeral else _ORDINALS.get(word)) is not None:
            found.append((_is_beside_choice(words, at), at, rank))
    return max(found)[2] if found else None


def ranks(header: Sequence[str]) -> dict[int, int]:
    """The rank, from 1, of each column whose heading is one of a series of choices."""
    saying = [at for at, heading in enumerate(header) if says_choice(heading)]
    numbered = {at: rank for at, name in enumerate(header) if (rank := rank_of(name)) is not None}
    stated = {at: numbered[at] for at in saying if at in numbered}
    are_options = len(stated) < len(saying) and all("[" in header[at] for at in saying)
    if len(set(stated.values())) == len(stated) > 0 and not are_options:
        return {at: rank + (0 in stated.values()) for at, rank in stated.items()}
    if saying:  # A form may number its questions, and so "3." is no rank.
        return {at: rank for rank, at in enumerate(saying, 1)}
    series = {at: rank for at, rank in numbered.items() if not header[at].isdigit()}
    series = {at: rank for at, rank in series.items() if "name" not in _words(header[at])}
    counts_up = len(series) > 1 and list(series.values()) == list(range(1, len(series) + 1))
    return series if counts_up else {}


def naming(header: Sequence[str], candidates: Sequence[int]) -> list[int]:
    """Which of these columns of a form say who answered: one, or a first and a last name."""
    words = {at: set(_words(header[at])) for at in candidates}
    words = {at: said for at, said in words.items() if not said & (_FORM_DETAILS | _REMARKS)}

    def saying(*wanted: set[str]) -> list[int]:
        return [at for at in words if all(words[at] & some for some in wanted)]

    first = saying({"first", "given"}, {"name"}) + saying({"forename", "firstname"})
    last = saying({"last", "family"}, {"name"}) + saying({"surname", "lastname"})
    first += [at for at in words if words[at] == {"first"}]
    last += [at for at in words if words[at] == {"last"}]
    if first and last:
        return [first[0], last[0]]
    exactly = [at for at in words if words[at] and words[at] <= {*ROW_NAMES, "name"}]
    headed = [at for at in words if words[at]]
    return (exactly or saying({"name"}) or saying({"email", "mail"}) or headed or list(words))[:1]


def says_standing(heading: str) -> bool:
    """Whether it is like "Class rank", which may be a person's place and not a choice."""
    return bool(_STANDINGS & set(_words(heading))) and rank_of(heading) is None


def quantity_of(heading: str) -> str | None:
    """Whether it announces a "minimum", a "capacity" or a "cost", or none of them."""
    words = set(_words(heading))
    return next((quantity for quantity, said in _QUANTITIES.items() if words & said), None)


def says_remarks(heading: str) -> bool:
    """Whether it is "Notes", "Comment" or the like."""
    return bool(_REMARKS & set(_words(heading)[-1:]))


def says_id(heading: str) -> bool:
    """Whether it announces numbers that name the rows, as "Staff no." does."""
    return heading == "#" or bool((_IDS | ROW_NAMES) & set(_words(heading)[-1:]))


def says_name(heading: str) -> bool:
    """Whether it announces the names of the rows, as "Name" or "Student" does."""
    return bool({"name", *ROW_NAMES} & set(_words(heading)[-1:]))


def says_person(heading: str) -> bool:
    """Whether it announces who has answered a form, or when: an id, a name, an address, a time."""
    return says_id(heading) or bool(_PERSONAL & set(_words(heading)))


def says_total(label: str) -> bool:
    """Whether it is what a spreadsheet calls a row or a column of sums."""
    return label.lower().rstrip(":") in _TOTALS
