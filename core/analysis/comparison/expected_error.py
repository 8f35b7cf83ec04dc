"""How wrong a method's average and shifts would be on a twin, where that can be measured."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.align.alignment import estimate, move, summarise
from beatalign.core.align.presets import Entry
from beatalign.core.align.registry import METHODS
from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import stage
from beatalign.core.simulate.surrogate import Draw, Twin

DRAWS = 4
_LUCK_DRAWS = 400
_TWIN_DOUBT = 0.1  # the SD of the log of the error, for all in which a twin is not its record


@dataclass(frozen=True)
class Expected:
    """The RMS error of the average, its level aside, in the lead's unit, and that of the shifts
    in samples. A record's own error falls between `low` and `high` about 9 times in 10."""

    error: float
    low: float
    high: float
    shift_error: float


@dataclass(frozen=True, eq=False)
class _Trial:
    """`noise` is each beat's weighted noise. Its sum would be the `error` of a perfect method."""

    error: Floats
    noise: Floats
    shift_variance: float


def _trial(twin: Twin, draw: Draw, entry: Entry, max_shift: float) -> _Trial:
    method, shown = METHODS[entry.method], draw.curves[:, 0]
    given = draw.curves if method.all_leads else shown
    found = estimate(given, method, max_shift, dict(entry.options))
    alignment = summarise(move(found, shown), found)
    # A record goes on beyond a window, and a twin does not.
    edge = min(int(2 * twin.shifts.std()) + 1, shown.shape[1] // 4)
    error = (alignment.mean - twin.beat[0])[edge:-edge]
    noise = alignment.weights[:, None] * draw.noise[:, 0, edge:-edge]
    noise -= noise.mean(axis=1, keepdims=True)
    return _Trial(error - error.mean(), noise, float(np.var(found.shifts - draw.shifts)))


def expected_error(
    twin: Twin, entry: Entry, max_shift: float, beats: int, draws: int = DRAWS
) -> Expected:
    """For an average of so many `beats`, which may be more than the twin holds.

    The noise's share is known from the residuals, free of a draw's luck, and falls with more
    beats. What the method adds to it is measured on the draws, and is taken to stay.
    """
    trials = []
    for number in range(draws):
        with stage(number / draws, (number + 1) / draws):
            trials.append(_trial(twin, twin.draw(number), entry, max_shift))
    share = len(twin.shifts) / beats
    noise = share * np.mean([np.mean(trial.noise**2, axis=1).sum() for trial in trials])
    added = np.mean([trial.error**2 - trial.noise.sum(axis=0) ** 2 for trial in trials])
    bias = np.mean([trial.error - trial.noise.sum(axis=0) for trial in trials], axis=0)
    error = float(np.sqrt(noise + max(added, np.mean(bias**2) / 2)))

    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], (_LUCK_DRAWS, len(twin.shifts)))
    luck = np.mean((bias + np.sqrt(share) * signs @ trials[0].noise) ** 2, axis=1)
    luck = np.sqrt(luck / (luck.mean() or 1)) * rng.lognormal(0, _TWIN_DOUBT, _LUCK_DRAWS)
    low, high = error * np.quantile(luck, [0.05, 0.95])
    shift_error = np.sqrt(np.mean([trial.shift_variance for trial in trials]))
    return Expected(error, float(low), float(high), float(shift_error))
