"""No alignment: the baseline against which the other methods are judged."""

import numpy as np

from beatalign.core.align.method import Estimate, Method
from beatalign.core.base.arrays import Floats


def estimate(curves: Floats, max_shift: float) -> Estimate:
    return Estimate(np.zeros(len(curves)), passes=0)


NONE = Method(
    "none",
    "No alignment",
    "Averages the beats where they were found.",
    "",
    estimate,
)
