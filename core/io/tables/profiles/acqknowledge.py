"""BIOPAC AcqKnowledge's text: `3 channels`, then a line for each one's name and unit."""

import re
from collections.abc import Sequence
from dataclasses import replace

from beatalign.core.base.leads import millivolts_per
from beatalign.core.io.tables.outline import Outline
from beatalign.core.io.tables.source import START, Source

_SAMPLE_COUNTS = re.compile(r"(CH\d.*\n)[\t, ;]*\d{3,}(?:[\t, ;]+\d{3,})*[\t, ;]*(?=\n)")


def _channels(lines: Sequence[str]) -> tuple[list[str], list[str]]:
    for index, line in enumerate(lines):
        if found := re.fullmatch(r"(\d{1,3}) channels?", line.strip(" \t,")):
            listed = [text.strip(" \t,") for text in lines[index + 1 :][: 2 * int(found[1])]]
            if len(listed) == 2 * int(found[1]) and any(map(millivolts_per, listed[1::2])):
                return listed[::2], listed[1::2]
    return [], []


def rewrite(source: Source) -> Source:
    """The row under the headings gives each channel's length, and is no sample."""
    found = _SAMPLE_COUNTS.search(source.first, 0, START)
    if not found or not _channels(source.first[: found.start()].split("\n"))[0]:
        return source
    if len(set(re.findall(r"\d+", found[0].partition("\n")[2]))) > 1:
        return source
    return replace(source, first=source.first[: found.end(1)] + source.first[found.end() :])


def describe(outline: Outline) -> Outline:
    return outline.with_channels(*_channels(outline.above))
