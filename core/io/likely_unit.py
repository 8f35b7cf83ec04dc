"""Which unit the size of a signal suggests. It is offered to the user, and never assumed."""

import numpy as np

from beatalign.core.base.arrays import Floats

_WINDOW_S = 2.0  # which holds a beat
_WINDOW_SAMPLES = 1000  # where the rate is not known
_JUDGED_WINDOWS = 100
_QRS_MV = (0.15, 8.0)


def likely_unit(values: Floats, fs: float | None) -> tuple[str, str] | None:
    """A value for the option `unit`, and the evidence for it as a sentence."""
    length = max(round(_WINDOW_S * fs), 50) if fs else _WINDOW_SAMPLES
    filled = values[: _JUDGED_WINDOWS * length].astype(float)
    filled = filled[np.isfinite(filled)]
    if not len(filled) or not np.ptp(filled):
        return None
    windows = np.array_split(filled, max(len(filled) // length, 1))
    height = float(np.median([np.ptp(window) for window in windows]) or np.ptp(filled))
    size = f"Its beats are about {float(f'{height:.2g}'):g} tall"
    if (filled == np.rint(filled)).all() and filled.min() >= 0:
        return "au", "Its values are whole and never negative, like the steps of a converter."
    if (filled.min(), filled.max()) in ((0, 1), (-1, 1)):
        return "au", f"Its values reach from exactly {filled.min():g} to 1, as scaled ones do."
    for unit, per_mv in (("mV", 1), ("uV", 1000), ("V", 0.001)):
        if _QRS_MV[0] <= height / per_mv <= _QRS_MV[1]:
            return unit, f"{size}, and a QRS is about {per_mv:g} {unit}."
    return "au", f"{size}, which fits a QRS in none of V, mV and uV."
