"""A table's text on its way to the reader, and turned on its side if its leads lie in rows."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from beatalign.core.base.leads import named_as_ecg
from beatalign.core.io.reading_options import Given
from beatalign.core.io.tables.cells import name_and_unit
from beatalign.core.io.tables.dialects import dialect_of, is_remark
from beatalign.core.io.tables.grid import curves_in
from beatalign.core.io.tables.preamble import stated_rate

START = 2**16
"""The characters by which a profile knows its program's files."""
_FEW_LINES = 100
_OUTLINE_LINES = 1200


@dataclass(frozen=True, eq=False)
class Source:
    """Blocks of whole lines. `choice` says which of several recordings was taken."""

    name: str
    first: str
    rest: Iterator[str]
    given: Given
    choice: str | None = None

    @classmethod
    def of(cls, name: str, blocks: Iterator[str], given: Given) -> "Source":
        """With a first block that has enough lines to judge the table by."""
        first = next(blocks, "")
        while (
            first.count("\n", 0, 2**26) < _FEW_LINES and (block := next(blocks, None)) is not None
        ):
            first += "\n" + block
        return cls(name, first, blocks, given)

    @property
    def first_lines(self) -> list[str]:
        return self.first.split("\n", _OUTLINE_LINES)[:_OUTLINE_LINES]

    def blocks(self) -> Iterator[str]:
        """All of them. This uses up `rest`."""
        return itertools.chain([self.first], self.rest)

    def changed(self, change: Callable[[str], str]) -> "Source":
        return replace(self, first=change(self.first), rest=map(change, self.rest))


def with_leads_in_columns(source: Source) -> Source:
    """The table turned on its side, if it is a few long rows that are leads."""
    lines, given = source.first_lines, source.given
    filled = [line for line in lines if not is_remark(line)]
    longest = max(filled, key=len, default="")
    if len(longest) <= 100 or len(lines) > _FEW_LINES or given.layout not in ("auto", "leads"):
        return source
    dialect = dialect_of(source.name, [longest[:5000]] * 2)
    width = len(dialect.split(longest))
    above = [line for line in lines if len(dialect.split(line)) <= width / 2]
    rows = [cells for line in filled if len(cells := dialect.split(line)) > width / 2]
    numeric = [row for row in rows if dialect.holds_value(row[width // 2])]
    if width <= max(len(lines), 30) or not numeric:
        return source
    names = [name_and_unit(row[0])[0] for row in numeric]
    named = any(map(named_as_ecg, names)) and len(set(names)) == len(names)  # a class V repeats
    fs = stated_rate(above)[0] or given.fs
    if not named and curves_in((len(numeric), width), fs, given.layout):
        return source
    turned = itertools.zip_longest(*numeric, fillvalue="")
    text = "\n".join([*above, *("\t".join(cells) + "\t" for cells in turned)])
    return replace(source, first=text, given=replace(given, layout="leads"))
