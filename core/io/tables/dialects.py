"""Which separator and which decimal mark a table is written with."""

import re
from collections.abc import Sequence
from functools import cache, partial

from beatalign.core.base.errors import InputError
from beatalign.core.io.tables.cells import Dialect, is_clock
from beatalign.core.io.tables.preamble import unit_and_lead

_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
_SAMPLE_LINES = 300


def is_remark(line: str) -> bool:
    """Whether a line is empty or a comment. A lone `""` is how pandas writes a missing sample."""
    empty = not line.strip(' \t,;|"\u00a0') and line != '""'
    return empty or bool(_COMMENT.match(line))


def _score(dialect: Dialect, lines: Sequence[str]) -> float:
    """The share of the lines' characters that this dialect turns into values."""
    cells = [cell for line in lines for cell in dialect.split(line)]
    good = sum(len(cell) for cell in cells if dialect.holds_value(cell) and not _fused(cell))
    return good / (sum(map(len, cells)) or 1)


def _fused(cell: str) -> bool:
    """Whether a clock cell still has other columns stuck to it."""
    return is_clock(cell) and bool(re.search(r"[;|\t]|,.*[,.]|\.\d+,|\d\s+-?[\d.,]+$", cell))


def dialect_of(name: str, lines: Sequence[str]) -> Dialect:
    body = [line for line in lines if not is_remark(line)]
    sample = body[len(body) // 2 :][: max(3, min(_SAMPLE_LINES, 100_000 // len(body[-1])))]
    present = [s for s in "\t;|" if sum(s in line for line in sample) > len(sample) / 2]
    if present:
        candidates = [Dialect(present[0], decimal) for decimal in ".,"]
    else:
        candidates = [Dialect(",", "."), Dialect(",", ","), Dialect(None, "."), Dialect(None, ",")]
    score = cache(partial(_score, lines=sample))
    best = next(
        dialect
        for dialect in candidates
        if score(dialect) == 1 or score(dialect) > max(map(score, candidates)) - 0.02
    )
    if not present and all(
        re.fullmatch(r"\s*[-+−]?\d+(,\d+)?([eE][-+]?\d+)?\s*", line) for line in sample
    ):
        return (
            _one_comma(name, body, sample)
            if any("," in line for line in sample)
            else Dialect(";", ".")
        )
    return best


def _one_comma(name: str, body: Sequence[str], sample: Sequence[str]) -> Dialect:
    """Lines like `27,648` are one number with a decimal comma, or two whole numbers."""
    pairs = [line.strip().partition(",") for line in sample]
    if any(
        not comma or whole == "-0" or re.fullmatch(r"0\d+|.*[eE].*", part)
        for whole, comma, part in pairs
    ):
        return Dialect(";", ",")
    counted = [int(whole.replace("−", "-")) for whole, _, _ in pairs]
    above = [line for line in body[:40] if re.search(r"[^\W\deE]", line)]
    numbered = body[0].strip() in (",0", "0,1")  # as pandas heads its columns
    if (
        numbered
        or counted == sorted(set(counted))
        or (above and "," in above[-1] and not unit_and_lead(above)[0])
    ):
        return Dialect(",", ".")
    if above:
        return Dialect(";", ",")
    raise InputError(
        f"In {name}, {sample[0].strip()} may be one number with a decimal comma, or two columns. "
        "Add a first line that names the columns."
    )


def check_thousands(name: str, dialect: Dialect, rows: Sequence[list[str]]) -> None:
    """Refuse a column like 984, 1.234, in which the mark may separate thousands."""
    for column in zip(*rows, strict=False):
        marked = [cell for cell in column if dialect.decimal in cell]
        grouped = all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
        if marked and grouped and any(re.fullmatch(r"-?\d{3}", cell) for cell in column):
            raise InputError(
                f"In {name}, {marked[0]} may have decimals or a thousands separator. "
                "Save the table without thousands separators."
            )
