"""How much K and λ matter to the shifts of some epochs."""

from dataclasses import replace

import numpy as np

from beatalign.core.analysis.alignment import align_epochs
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.settings import AlignmentSettings
from beatalign.core.base.cache import cached
from beatalign.core.base.progress import still

_BEATS = 200
# From each beat being matched to the reference alone, to all beats being matched to each other.
_EXTREMES = ({"block_size": 2, "reference_weight": 200}, {"block_size": 200, "reference_weight": 1})
NEGLIGIBLE = 1 / 120
"""Of the QRS half-width, and so 0.5 ms in an adult: such jitter is a low-pass at 265 Hz."""


def block_effect_ms(epochs: Epochs, settings: AlignmentSettings) -> float | None:
    """The SD of the difference between the shifts at the extremes of K and λ.

    None for a method without blocks, and for too few beats to form them.
    """
    own = dict(settings.options)
    if "block_size" not in own or len(epochs.beats.kept) < 3:
        return None
    own.pop("reference", None)
    ends = ({name: end.get(name, value) for name, value in own.items()} for end in _EXTREMES)
    return _apart_ms(epochs, *(replace(settings, options=tuple(end.items())) for end in ends))


@cached
def _apart_ms(epochs: Epochs, one: AlignmentSettings, other: AlignmentSettings) -> float:
    some = replace(epochs, beats=epochs.beats.subsampled(_BEATS))
    with still():
        apart = align_epochs(some, one).shifts - align_epochs(some, other).shifts
    return float(np.std(apart) * 1000 / epochs.beats.fs)
