"""Tables whose samples run along the rows: cut curves, or the packets of one signal."""

from collections.abc import Sequence

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.io.tables.roles import Column, is_whole, named_as_time, role_of

_MOST_AT_AN_EDGE = 6
_JUDGED_ROWS = 2000


def _distance(a: Floats, b: Floats) -> float:
    differences = np.abs(a[:_JUDGED_ROWS].astype(float) - b[:_JUDGED_ROWS])
    filled = differences[np.isfinite(differences)]
    return float(filled.mean()) if filled.size else 0.0


def _edge_role(column: Column, inner: Sequence[Column], whole: bool) -> str:
    """What a column at the edge is. `inner` is the next two, and `whole` is true of the samples."""
    role = role_of(column)
    stated = named_as_time(column.name) or column.name == "format_version"
    if column.kind != "number" or role == "index" or stated:
        return role
    near, next_near = inner[0].values, inner[1].values
    apart = _distance(column.values, near) > 3 * _distance(near, next_near)
    if role in ("time", "counter"):
        return role if apart or role_of(inner[0]) != role or is_whole(column.values) else "signal"
    levels = len(np.unique(column.values))
    if role == "text" or not is_whole(column.values):
        return "signal"
    if whole:
        return "marker" if apart and levels <= max(2, len(near) / 5) else "signal"
    return "marker" if levels > 1 or (apart and column.values[0] != 0) else "signal"


def roles_along_rows(columns: Sequence[Column]) -> list[str]:
    """Only columns at the edges can be labels or times. One of padding is a sample all the same."""
    roles = ["signal"] * len(columns)
    whole = is_whole(columns[len(columns) // 2].values) and is_whole(
        columns[len(columns) // 3].values
    )
    for order in (range(len(columns)), range(len(columns) - 1, -1, -1)):
        for place in range(min(_MOST_AT_AN_EDGE, len(columns) - 2)):
            inner = [columns[index] for index in order[place + 1 : place + 3]]
            role = _edge_role(columns[order[place]], inner, whole)
            if role == "signal":
                break
            roles[order[place]] = role
    return roles


def are_packets(columns: Sequence[Column]) -> bool:
    """Whether each row goes on where the last one ended, and the rows share no shape."""
    if len(columns) < 3 or len(columns[0].values) < 8:
        return False
    block = np.array([column.values[:_JUDGED_ROWS] for column in columns], dtype=float).T
    block = block[np.isfinite(block).all(axis=1)]
    if len(block) < 8:
        return False
    along = _distance(block[:, 1:], block[:, :-1])
    seam = _distance(block[1:, 0], block[:-1, -1])
    down = _distance(block[1:, [0, -1]], block[:-1, [0, -1]])
    shapes = block - block.mean(axis=1, keepdims=True)
    alike = shapes.mean(axis=0).var() > (0.1 + 2 / len(block)) * shapes.var()
    return max(seam, along) < 0.6 * down and seam < 2.5 * along and not alike
