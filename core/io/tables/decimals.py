"""Reads rows that hold nothing but short decimal numbers, which most recordings do."""

import numpy as np
from numpy.typing import NDArray

from beatalign.core.base.arrays import Floats
from beatalign.core.base.kernels import kernel
from beatalign.core.io.tables.cells import Dialect

_ZERO, _MINUS, _NEWLINE = b"0-\n"
_MOST_DIGITS = 15  # up to here, one division gives the nearest float
_POWERS = 10.0 ** np.arange(_MOST_DIGITS + 1)


def decimal_columns(block: str, dialect: Dialect, width: int) -> list[Floats] | None:
    """None unless every line has `width` cells, each like -12.345."""
    if dialect.separator in (None, dialect.decimal) or not block.isascii():
        return None
    letters = np.frombuffer(block.encode(), np.uint8)
    lines = np.count_nonzero(letters == _NEWLINE) + 1
    if 2 * width * lines > len(letters) + 1:
        return None
    columns, marks = np.empty((width, lines)), map(ord, f"{dialect.separator}{dialect.decimal}")
    return list(columns) if _parse(letters, *marks, columns) else None


@kernel()
def _parse(letters: NDArray[np.uint8], separator: int, point: int, columns: Floats) -> bool:
    at, end = np.uint64(0), np.uint64(len(letters))
    for row in range(columns.shape[1]):
        for column in range(len(columns)):
            negative = at < end and letters[at] == _MINUS
            at += np.uint64(negative)
            number, digits, whole, letter = 0, 0, -1, 0
            while True:
                letter = letters[at] if at < end else _NEWLINE
                at += np.uint64(1)
                if _ZERO <= letter <= _ZERO + 9:
                    number, digits = 10 * number + letter - _ZERO, digits + 1
                elif letter == point and whole < 0:
                    whole = digits
                else:
                    break
            expected = separator if column + 1 < len(columns) else _NEWLINE
            if letter != expected or not 0 < digits <= _MOST_DIGITS:
                return False
            value = number / _POWERS[0 if whole < 0 else digits - whole]
            columns[column, row] = -value if negative else value
    return True
