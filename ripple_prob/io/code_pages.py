"""Guess the legacy code page of some text, by how its words come out in each."""

from __future__ import annotations

import re
import unicodedata
from itertools import islice, pairwise

SAMPLE_BYTES = 2**20
_MOST_WORDS = 500
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER_PAGES = (
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
)
_LETTERS_BEFORE = 12  # of a word's first byte outside ASCII
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,%d}[\x80-\xff][A-Za-z\x80-\xff]{0,24}" % _LETTERS_BEFORE)
_COMMON_LETTERS = set("äöüßéèêáàâãåæíóôõøúñçšžčěřłśż")
# A hard space, dashes, quotation marks, the euro, trade marks, the degree and the ordinals.
_USUAL_SIGNS = set("\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u20ac\xae\u2122\xb0\xba\xaa")
_FLORIN = "\u0192"
_RUN_OF_ACCENTS = re.compile(r"[^\x00-\x7f]{4}")
_QUOTE_INSIDE_WORD = re.compile(r"[a-zA-Z][\u201c\u201d][a-z]")


def foreign_words(data: bytes) -> list[bytes]:
    """The first words that hold a byte outside ASCII."""
    first = re.search(rb"[\x80-\xff]", data)
    if first is None:
        return []
    start = max(0, first.start() - _LETTERS_BEFORE)
    matches = _FOREIGN_WORD.finditer(data, start, start + SAMPLE_BYTES)
    return [match[0] for match in islice(matches, _MOST_WORDS)]


def likely_code_pages(words: list[bytes]) -> list[str]:
    """Code pages to try, the likeliest first.

    Statistical detectors need more text than a list of names has. So the Latin pages are judged
    here, and a detector is asked only if the best of them garbles over a third of the words.
    """
    from charset_normalizer import from_bytes

    garbled = {page: _count_garbled(words, page) for page in _LATIN_PAGES}
    pages = sorted(_LATIN_PAGES, key=lambda page: (garbled[page], _count_rare_letters(words, page)))
    if garbled[pages[0]] > len(words) / 3:
        guess = from_bytes(b" ".join(words), cp_isolation=list(_OTHER_PAGES)).best()
        if guess:
            pages.insert(0, guess.encoding)
    return pages


def _count_rare_letters(words: list[bytes], page: str) -> int:
    text = b"".join(words).decode(page, "replace").lower()
    accented = [character for character in text if character.isalpha() and not character.isascii()]
    return sum(letter not in _COMMON_LETTERS for letter in accented)


def _count_garbled(words: list[bytes], page: str) -> int:
    return sum(_is_garbled(word.decode(page, "replace")) for word in words)


def _is_garbled(word: str) -> bool:
    """Whether a word does not look like one of a Latin alphabet."""
    return (
        "\ufffd" in word
        or _has_stray_signs(word)
        or _has_stray_capital(word)
        or _FLORIN in word
        or any(unicodedata.category(character) == "Lm" for character in word)  # a loose accent
        or _RUN_OF_ACCENTS.search(word) is not None
        or _QUOTE_INSIDE_WORD.search(word) is not None
    )


def _has_stray_signs(word: str) -> bool:
    """An unusual sign may stand alone, but not among letters or beside another."""
    others = [character for character in word if not character.isalpha()]
    signs = [character for character in others if character not in _USUAL_SIGNS]
    has_letters = len(others) < len(word)
    return len(signs) > 1 or (len(signs) == 1 and has_letters)


def _has_stray_capital(word: str) -> bool:
    """Whether the case changes inside a word, at a letter outside ASCII."""
    for position, (letter, following) in enumerate(pairwise(word)):
        if letter.islower() and following.isupper() and not (letter + following).isascii():
            return True
        if position > 0 and letter.isupper() and not letter.isascii() and following.islower():
            return True
    return False
