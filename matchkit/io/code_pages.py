"""Guess the legacy code page of text that is not Unicode."""

import re
import unicodedata

from matchkit.extras import require

_EAST_ASIAN = ("cp932", "gb18030", "cp949", "cp950")
# The last two are what Excel's "CSV (Macintosh)" and "CSV (MS-DOS)" write.
CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *(*_EAST_ASIAN, "mac_roman", "cp850"),
]
_CYRILLIC_WORD = re.compile("[\u0400-\u045f][\u0430-\u045f]*")
_IDEOGRAPH = re.compile("[\u4e00-\u9fff]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{3}")
_LOOKS_MISDECODED = re.compile(r"[^\W\d_][^\w\s\x00-\x7f\u2013\u2014\u2019\xb7][^\W\d_]|[ƒˆ\ufffd]")
_DOUBLE_BYTES = re.compile(rb"(?:[\xa1-\xf7][\xa1-\xfe]|[A-Za-z ])+")
# GB 2312 has its 3,755 everyday characters in these rows, and KS X 1001 its syllables in the first.
_EVERYDAY_ROWS = range(0xB0, 0xD8)
# A syllable with no doubled first consonant and at most a plain last one, as most are.
_PLAIN_SYLLABLE = re.compile(
    "[\u1100\u1102\u1103\u1105-\u1107\u1109\u110b\u110c\u110e-\u1112][\u1161-\u1175]"
    "[\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)


def guess_code_page(data: bytes) -> str:
    """The likeliest code page, by the words that are not ASCII; numbers would only dilute them."""
    lines = [line for line in data.splitlines() if not line.isascii()][:2000]
    words = b" ".join(word for word in _WORD.findall(b" ".join(lines)) if not word.isascii())
    if page := _chinese_or_korean(words):
        return page
    # Statistics on a few names often pick an exotic page, so the commonest gets the first try.
    western = words.decode("cp1252", errors="replace")
    if not _FOREIGN_RUN.search(words) and not _LOOKS_MISDECODED.search(western):
        return "cp1252"

    require("charset_normalizer", "guessing an encoding")
    from charset_normalizer import from_bytes

    best = from_bytes(b"\n".join(lines), cp_isolation=CODE_PAGES, threshold=1.0).best()
    if best is None or best.encoding not in _EAST_ASIAN:
        return best.encoding if best else "cp1252"
    # Nearly any pair of bytes is a character in these pages, so short texts land there by chance.
    cyrillic = words.decode("cp1251", errors="replace").split()
    if all(_CYRILLIC_WORD.fullmatch(word) for word in cyrillic) and not "".join(cyrillic).islower():
        return "cp1251"
    is_chinese = best.encoding == "cp949" and _IDEOGRAPH.search(str(best))
    return "gb18030" if is_chinese else best.encoding


def _chinese_or_korean(words: bytes) -> str | None:
    """Recognise these by their bytes, since a few short labels are too little for statistics."""
    # Two accents may meet inside a Western word, but they do not start one.
    if not _DOUBLE_BYTES.fullmatch(words) or not re.search(rb"(?:^| )[\xb0-\xd7]", words):
        return None
    characters = [pair for pair in re.findall(rb"[\xa1-\xf7].", words) if pair[0] >= 0xB0]
    if sum(pair[0] in _EVERYDAY_ROWS for pair in characters) < 0.7 * len(characters):
        return None
    syllables = [unicodedata.normalize("NFD", c.decode("cp949", "replace")) for c in characters]
    is_hangul = all("\u1100" <= syllable[0] <= "\u1112" for syllable in syllables)
    plain = sum(bool(_PLAIN_SYLLABLE.fullmatch(syllable)) for syllable in syllables)
    return "cp949" if is_hangul and plain >= 0.8 * len(syllables) else "gb18030"
