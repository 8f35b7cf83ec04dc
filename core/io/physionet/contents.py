"""Whether a file is what was asked for. A site or a proxy may send any page with status 200."""

import re
from pathlib import Path, PurePosixPath

from beatalign.core.base.errors import InputError
from beatalign.core.io.limits import MAX_HEADER_BYTES
from beatalign.core.io.text import read_text
from beatalign.core.io.wfdb_annotations import ANNOTATORS
from beatalign.core.io.wfdb_header import parse_header

CHECKSUMS = "SHA256SUMS.txt"
_JUDGED_BYTES = 2**14
_WEB_PAGE = re.compile(rb"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|h1|!--)", re.I)
_LINES = {"RECORDS": rb"[^\s<>{}]+", CHECKSUMS: rb"[0-9a-fA-F]+\s+\S.*"}
_SHORTEST_SIGNAL_BYTES = 1000  # a shorter file of plain words is a message


def is_annotations(name: str) -> bool:
    return PurePosixPath(name).suffix[1:] in ANNOTATORS


def fault_of(path: Path, name: str) -> str | None:
    """Why the content at `path` cannot be the file `name`, as a sentence."""
    with path.open("rb") as file:
        start = file.read(_JUDGED_BYTES).removeprefix(b"\xef\xbb\xbf")
    if _WEB_PAGE.match(start):
        return "It is a web page."
    if not start.strip():
        return "It is empty."
    if name in _LINES:
        lines = [line.strip() for line in start.splitlines() if line.strip()]
        fitting = sum(bool(re.fullmatch(_LINES[name], line)) for line in lines)
        return None if fitting > len(lines) / 2 else "It is no list of files."
    if name.endswith(".hea"):
        try:
            parse_header(read_text(path, MAX_HEADER_BYTES), Path(name))
        except InputError as error:
            return str(error).removesuffix(" Correct the header.")
        return None
    # An annotation file ends in zeros.
    brief = is_annotations(name) or len(start) < _SHORTEST_SIGNAL_BYTES
    words = b"\0" not in start and re.search(rb"[A-Za-z]{3} [A-Za-z]{2}", start)
    return "It is a message." if brief and words else None
