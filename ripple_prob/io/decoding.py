"""Bytes to text, whatever saved them."""

from __future__ import annotations

import codecs
import re

from ripple_prob.errors import FileError, OptionError, shown
from ripple_prob.io.code_pages import SAMPLE_BYTES, foreign_words, likely_code_pages
from ripple_prob.io.east_asian import east_asian_pages
from ripple_prob.io.notes import note

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_SINGLE_BYTE = re.compile(r"(?i:iso-8859|windows)-\d+")
# Programs that declare the first of each pair write the second, which extends it.
_EXTENSIONS = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
_HEAD_BYTES = 400
# In UTF-16, Latin text has a zero in every other byte. These are shares of all bytes.
_MANY_ZEROS = 1 / 8
_FEW_ZEROS = 1 / 40
# Text is UTF-8 with a fault if under a third of what is not ASCII fails to decode.
_CHARACTERS_PER_FAULT = 3
_DOS_END_OF_FILE = "\x1a"


def decode(data: bytes, label: str, encoding: str | None, notes: list[str]) -> str:
    """Text with Unix line ends. A code page has to be guessed, and the guess goes to `notes`."""
    known = encoding or _evident_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise OptionError(f"unknown encoding {shown(encoding)}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if known or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise FileError(
                f"{label}, line {line}: it is not valid {known or 'utf-8'}; set `encoding=`"
            ) from None
        text = _decode_by_guess(data, label, notes)
    if "\0" in text:
        raise FileError(
            f"{label}: it holds binary data, expected text; if it is text, set `encoding=`"
        )
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, an XML declaration or a pattern of zeros shows."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_HEAD_BYTES]
    if declared := _declared_encoding(data):
        return declared
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more > _MANY_ZEROS * len(head) and fewer < _FEW_ZEROS * len(head):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _declared_encoding(data: bytes) -> str | None:
    """What an XML declaration names, unless the bytes belie it, as after saving in an editor."""
    declaration = _XML_DECLARATION.match(data[:_HEAD_BYTES])
    if declaration is None:
        return None
    name = declaration[1].decode()
    try:
        codec = codecs.lookup(name).name
        if _SINGLE_BYTE.fullmatch(name):
            return name
        if codec.startswith("utf") or _is_east_asian_utf8(data):
            return None
        codec = _EXTENSIONS.get(codec, codec)
        return codec if data.decode(codec).startswith("<?xml") else None
    except (LookupError, UnicodeError):
        return None


def _is_east_asian_utf8(data: bytes) -> bool:
    """Other encodings can pass for UTF-8 in characters of two bytes, but hardly of three."""
    try:
        return re.search("[\u0800-\uffff]", data.decode("utf-8")) is not None
    except UnicodeError:
        return False


def _is_mostly_utf8(data: bytes) -> bool:
    sample = data[:SAMPLE_BYTES].decode("utf-8", "replace")
    faults = sample.count("\ufffd")
    not_ascii = len(re.findall("[^\0-\x7f]", sample))
    return faults > 0 and not_ascii > _CHARACTERS_PER_FAULT * faults


def _decode_by_guess(data: bytes, label: str, notes: list[str]) -> str:
    words = foreign_words(data)
    for page in [*east_asian_pages(data), *likely_code_pages(words)]:
        try:
            text = data.decode(page)
        except UnicodeError:
            continue
        example = words[0].decode(page, "replace")
        remark = f"it is not UTF-8, and was read as {page}, giving {shown(example)}"
        notes.append(note(label, f"{remark}; if that looks wrong, set `encoding=`"))
        return text
    raise FileError(f"{label}: its encoding is unknown; set `encoding=`")
