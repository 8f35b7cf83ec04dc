"""Names for the array types in signatures, and a way to sample rows."""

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
    golden = (np.sqrt(5) - 1) / 2
    chosen = np.unique((np.arange(min(most, count)) * golden % 1 * count).astype(np.int64))
    chosen = chosen if count > most else np.arange(count)
    return chosen if isinstance(items, int) else items[chosen]
