"""What is copied from Arduino's serial monitor, or was printed for its serial plotter."""

import re
from dataclasses import replace

from beatalign.core.io.tables.source import START, Source

_ARROW = re.compile(r"^[\d:.]{8,} -> (.*)", re.MULTILINE)
_LABEL = re.compile(r"\b[^\W\d]\w*: ?(?=-?\d)")


def rewrite(source: Source) -> Source:
    return _without_labels(_without_arrows(source))


def _without_arrows(source: Source) -> Source:
    """The monitor writes `10:00:00.000 -> ` before each line, whatever separates its cells."""
    after = _ARROW.findall(source.first[:START])
    if not after:
        return source
    separator = next((mark for mark in "\t;," if mark in after[len(after) // 2]), " ")
    return source.changed(lambda block: block.replace(" -> ", separator))


def _without_labels(source: Source) -> Source:
    """The plotter's lines name each value, as in `ecg:512,resp:20`. That makes a heading."""
    lines = source.first[:START].split("\n")[:-1]
    headings = (re.sub(r"[-\d.]", "", line) for line in lines)
    if len(lines) < 50 or not _LABEL.search(lines[0]) or len(set(headings)) > 1:
        return source
    heading = re.sub(r": ?-?[\d.]+", "", re.sub(r"^[\d:.]{8,}", "time", lines[0]))
    plain = source.changed(lambda block: _LABEL.sub("", block))
    return replace(plain, first=f"{heading}\n{plain.first}")
