"""Times a day's beats in batches, which keeps memory level.

Every batch ends with the same anchors from all over the day, which tie it to the others.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from beatalign.core.align.alignment import estimate
from beatalign.core.align.method import SHIFT, Estimate, Method, centred_within
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.base.arrays import Floats, Indices, subsample
from beatalign.core.base.progress import in_shares, stage

BATCH_BEATS = 8000
R = TypeVar("R")


def in_batches(work: Callable[[Indices], R], count: int, anchors: Indices) -> list[R]:
    """Apply `work` to the rows of each batch."""
    parts = np.array_split(np.arange(count), -(-count // BATCH_BEATS))
    return in_shares(work, [np.r_[rows, anchors] for rows in parts])


def joined(parts: Sequence[Any], anchors: Indices) -> Any:
    """The batches' values along their last axis, without the anchors'."""
    return np.concatenate([part[..., : -len(anchors)] for part in parts], axis=-1)


def joined_times(parts: Sequence[Floats], anchors: Indices) -> Floats:
    """The same for times, which each batch counts from its own mean. They get a common one."""
    held = [part[..., -len(anchors) :] for part in parts]
    offsets = [np.median(own - held[0], axis=-1, keepdims=True) for own in held]
    times = joined([part - offset for part, offset in zip(parts, offsets, strict=True)], anchors)
    return np.asarray(times - times.mean(axis=-1, keepdims=True))


def estimate_rows(
    read: Callable[[Any], Floats],
    count: int,
    method: Method,
    max_shift: float,
    options: Mapping[str, Any],
) -> Estimate:
    """As `estimate`, for `count` curves that are `read` by row."""
    resolved = method.resolve(options)
    if (
        count <= 2 * BATCH_BEATS
        or method.family(resolved) != SHIFT
        or (resolved.get("reference") or 0) >= count
    ):
        return estimate(read(slice(None)), method, max_shift, options)
    anchors, reference = subsample(count, MANY_BEATS), resolved.get("reference")
    if "reference" in resolved:
        if reference is None:
            with stage(0, 0):
                reference = int(
                    anchors[estimate(read(anchors), method, max_shift, options).reference or 0]
                )
        anchors = np.r_[anchors, reference]

    def of(rows: Indices) -> Estimate:
        shared = {} if reference is None else {"reference": len(rows) - 1}
        return estimate(read(rows), method, max_shift, {**options, **shared})

    parts = in_batches(of, count, anchors)
    found = Estimate(
        centred_within(joined_times([part.shifts for part in parts], anchors), max_shift),
        max(part.passes for part in parts),
        all(part.converged for part in parts),
        reference=reference,
        degree=parts[0].degree,
        weighted=parts[0].weighted,
    )
    for name in ("shift_errors", "beyond_limit", "blocks"):
        columns = [getattr(part, name) for part in parts]
        if all(column is not None for column in columns):
            if name == "blocks":
                firsts = np.cumsum([0, *(own[: -len(anchors)].max() + 1 for own in columns[:-1])])
                columns = [own + first for own, first in zip(columns, firsts, strict=True)]
            found = replace(found, **{name: joined(columns, anchors)})
    return found
