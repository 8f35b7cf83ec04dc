"""Names for the array types in signatures, and ways to sample and sum up rows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Spectra: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
ALL = slice(None)
TINY = 1e-100  # keeps a flat or missing signal from dividing by zero


def subsample(items: int | NDArray[Any], most: int) -> NDArray[Any]:
    """Up to `most` of the items, or of `range(items)`, in order and from all over.

    The steps are uneven, since an even one could keep in step with bigeminy.
    """
    count = items if isinstance(items, int) else len(items)
    chosen = np.arange(min(most, count))
    if count > most:
        golden = (np.sqrt(5) - 1) / 2
        # Without repeats, as from `np.unique`, which takes up to five times as long.
        chosen = np.sort((chosen * golden % 1 * count).astype(np.int64))
        chosen = np.concatenate([chosen[:1], chosen[1:][chosen[1:] > chosen[:-1]]])
    return chosen if isinstance(items, int) else items[chosen]


def median_row(rows: Floats) -> Floats:
    """`np.median(rows, axis=0)` for finite values. A sort is several times quicker than that."""
    ordered = np.sort(rows, axis=0)
    return (ordered[len(rows) // 2] + ordered[(len(rows) - 1) // 2]) / 2


def true_runs(mask: Mask) -> Indices:
    """(runs, 2): where each run of true values begins, and the index after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
