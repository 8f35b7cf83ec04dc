"""The one place where bytes become text."""

import codecs
from pathlib import Path

from beatalign.core.base.errors import InputError

SNIFF_BYTES = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first bytes mark or imply.

    Digits and separators are alike in every legacy code page, so only names depend on which one
    is taken. The two in use for Western text are told apart by their bytes for µ and umlauts.
    """
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > 0.8 * len(odd) and 0 not in even:
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) and 0 not in odd:
        return "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    faults = text.count("\ufffd")
    # With fewer faults than that, it is UTF-8 with stray bytes.
    if faults and faults > sum(letter > "\x7f" for letter in text) / 2:
        return "cp850" if b"\xe6V" in start else "cp1252"
    return "utf-8"


def decode(raw: bytes) -> str:
    """Text with plain line ends, and without the marks that editors leave at either end."""
    text = raw.decode(encoding_of(raw[:SNIFF_BYTES]), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00")


def read_text(path: Path, limit: int) -> str:
    """A small text file, however it was saved."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be opened: {error.strerror}. Check the path."
        ) from None
    if len(raw) > limit:
        raise InputError(
            f"{path.name} is over {limit // 2**20} MB, too large for its kind of file."
        )
    return decode(raw)
