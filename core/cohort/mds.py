"""A plane on which distances are kept as well as they can be: classical scaling."""

import numpy as np
from scipy.linalg import eigh

from beatalign.core.base.arrays import Floats

_NEGLIGIBLE = 1e-10  # of the first axis's variance


def mds_map(distances: Floats) -> Floats:
    """(members, 2), in the distances' unit. Each axis points towards its farthest member."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=[len(squares) - 2, len(squares) - 1])
    values = np.where(values > _NEGLIGIBLE * abs(values[-1]), values, 0)
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), [0, 1]])
    return (vectors * signs * np.sqrt(values))[:, ::-1]


def mds_position(distances: Floats, to_members: Floats) -> Floats:
    """Where a newcomer falls on `mds_map(distances)`, which it leaves as it is (Gower 1968)."""
    points = mds_map(distances)
    variances = (points**2).sum(axis=0)
    pull = ((distances**2).mean(axis=0) - to_members**2) @ points / 2
    return np.divide(pull, variances, out=np.zeros(2), where=variances > 0)
