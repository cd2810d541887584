"""Bytes to text, whatever saved them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from itertools import islice, pairwise

from ripple_prob.errors import FileError, OptionError, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
]
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,12}[\x80-\xff][A-Za-z\x80-\xff]{0,24}")
_COMMON_LETTERS = set("äöüßéèêáàâãåæíóôõøúñçšžčěřłśż")
_USUAL_SIGNS = set("\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u20ac\xae\u2122\xb0\xba\xaa")


def decode(data: bytes, label: str, encoding: str | None, notes: list[str]) -> str:
    """Text with Unix line ends. A code page has to be guessed, and the guess goes to `notes`."""
    chosen = encoding or _declared(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise OptionError(f"unknown encoding {shown(encoding)}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        lenient = data[: 2**20].decode("utf-8", "replace")
        stray = lenient.count("\ufffd")
        if chosen or len(re.findall("[^\0-\x7f]", lenient)) > 3 * stray > 0:  # mostly UTF-8
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise FileError(
                f"{label}, line {line}: it is not valid {chosen or 'utf-8'}; set --encoding"
            ) from None
        text = _decode_legacy(data, label, notes)
    if "\0" in text:
        raise FileError(
            f"{label}: it holds binary data, expected text; if it is text, set --encoding"
        )
    return (
        text.lstrip("\ufeff")
        .rstrip("\x1a")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if stated := re.match(rb"""<\?xml[^>]*encoding=["']((?i:iso-8859|windows)-\d+)""", head):
        return stated[1].decode()
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(data: bytes, label: str, notes: list[str]) -> str:
    from charset_normalizer import from_bytes

    start = re.search(rb"[\x80-\xff]", data)
    near = max(0, start.start() - 12) if start else 0
    words = [match[0] for match in islice(_FOREIGN_WORD.finditer(data, near, near + 2**20), 500)]
    # Statistical detectors need more text than a list of names has, so Latin pages go first.
    pages = sorted(
        _LATIN_PAGES, key=lambda page: (_odd_words(words, page), _rare_letters(words, page))
    )
    if _odd_words(words, pages[0]) > len(words) / 3:
        guess = from_bytes(b" ".join(words), cp_isolation=_OTHER_PAGES).best()
        pages = ([guess.encoding] if guess else []) + pages
    for page in pages:
        try:
            text = data.decode(page)
        except UnicodeError:
            continue
        notes.append(
            f"{label}: it is not UTF-8, and was read as {page}, giving "
            f"{shown(words[0].decode(page, 'replace'))}; if that looks wrong, set --encoding"
        )
        return text
    raise FileError(f"{label}: its encoding is unknown; set --encoding")


def _rare_letters(words: list[bytes], page: str) -> int:
    text = b"".join(words).decode(page, "replace").lower()
    return sum(c.isalpha() and not c.isascii() and c not in _COMMON_LETTERS for c in text)


def _odd_words(words: list[bytes], page: str) -> int:
    """How many words do not look like words of a Latin alphabet in this code page."""

    def odd(word: str) -> bool:
        letters = [c for c in word if c.isalpha()]
        signs = [c for c in word if not c.isalpha() and c not in _USUAL_SIGNS]
        return (
            "\ufffd" in word
            or bool(signs and (letters or len(signs) > 1))
            or any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
            or any(
                c.isupper() and not c.isascii() and after.islower()
                for c, after in pairwise(word[1:])
            )
            or any(unicodedata.category(c) == "Lm" or c == "\u0192" for c in word)
            or re.search(r"[^\x00-\x7f]{4}|[a-zA-Z][\u201c\u201d][a-z]", word) is not None
        )

    return sum(odd(word.decode(page, "replace")) for word in words)
