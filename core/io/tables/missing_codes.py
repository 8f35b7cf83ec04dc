"""Numbers such as -9999, which stand for a sample that was lost."""

import re

import numpy as np

from beatalign.core.base.arrays import Floats

_CODE = re.compile(r"-?(9{3,}(\.9+)?|3276[78]|65535|838860[78]|214748364[78]|4294967295)")


def _clearance(value: float) -> float:
    """How far a code lies from all true samples at least, in their own range."""
    if _CODE.fullmatch(f"{value:.12g}"):
        return 0.1
    return 0.5 if value in (0, -1) else 10  # a clipped pacing spike is a few ranges tall


def without_codes(values: Floats) -> tuple[Floats, list[str]]:
    """The values with NaN for a code, and a note for each code.

    A code is the lowest or the highest value, and stands clear of all others. A converter that
    saturates reaches its limit by degrees, and so that is kept.
    """
    low, high, notes = np.fmin.reduce(values), np.fmax.reduce(values), []
    between = (values > low) & (values < high)
    if between.sum() < 100:
        return values, []
    least, most = values.min(where=between, initial=high), values.max(where=between, initial=low)
    for code, distance in ((low, least - low), (high, high - most)):
        if distance > _clearance(code) * (most - least) > 0:
            lost = values == code
            values = np.where(lost, np.nan, values)
            notes.append(f"The value {code:.10g} is taken to mark a lost sample, which is a gap.")
    return values, notes
