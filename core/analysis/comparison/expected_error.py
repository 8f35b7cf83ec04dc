"""How wrong a method's average and shifts would be on a surrogate, where that can be measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beatalign.core.align.alignment import estimate, move, summarise
from beatalign.core.align.presets import Entry
from beatalign.core.align.registry import METHODS
from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import still
from beatalign.core.base.threads import map_threads
from beatalign.core.simulate.surrogate import Surrogate

DRAWS = 4
_BOOTSTRAP_DRAWS = 400
_MISFIT_SD = 0.1  # of the log of the error, for the ways in which a surrogate is not its record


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


def _trials(surrogate: Surrogate, entry: Entry, max_shift: float, number: int) -> list[_Trial]:
    """One draw, averaged without and with weights."""
    draw = surrogate.draw(number)
    method, shown = METHODS[entry.method], draw.curves[:, 0]
    given = draw.curves if method.all_leads else shown
    found = estimate(given, method, max_shift, dict(entry.options))
    moved, shift_variance = move(found, shown), float(np.var(found.shifts - draw.shifts))
    # A record goes on beyond a window, and a surrogate does not.
    edge = min(int(2 * surrogate.shifts.std()) + 1, shown.shape[1] // 4)

    def averaged(weighted: bool) -> _Trial:
        alignment = summarise(moved, replace(found, weighted=weighted))
        error = (alignment.mean - surrogate.beat[0])[edge:-edge]
        noise = alignment.weights[:, None] * draw.noise[:, 0, edge:-edge]
        noise -= noise.mean(axis=1, keepdims=True)
        return _Trial(error - error.mean(), noise, shift_variance)

    return [averaged(False), averaged(True)]


def expected_errors(
    surrogate: Surrogate, entry: Entry, max_shift: float, beats: int, draws: int
) -> dict[bool, Expected]:
    """By whether the average is weighted. It has so many `beats`, perhaps more than the surrogate.

    The noise's share is known from the residuals, without sampling error, and falls with more
    beats. What the method adds to it is measured on the draws, and is taken to stay.
    """
    seen = surrogate.first_leads(None if METHODS[entry.method].all_leads else 1)
    pairs = map_threads(partial(_trials, seen, entry, max_shift), range(draws))
    share = len(surrogate.shifts) / beats
    with still():
        plain, weighted = map_threads(partial(_expected, share), list(zip(*pairs, strict=True)))
    return {False: plain, True: weighted}


def _expected(share: float, trials: Sequence[_Trial]) -> Expected:
    noise = share * np.mean([np.mean(trial.noise**2, axis=1).sum() for trial in trials])
    added = np.mean([trial.error**2 - trial.noise.sum(axis=0) ** 2 for trial in trials])
    bias = np.mean([trial.error - trial.noise.sum(axis=0) for trial in trials], axis=0)
    error = float(np.sqrt(noise + max(added, np.mean(bias**2) / 2)))

    # A wild bootstrap gives the sampling error.
    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], (_BOOTSTRAP_DRAWS, len(trials[0].noise)))
    powers = np.mean((bias + np.sqrt(share) * signs @ trials[0].noise) ** 2, axis=1)
    ratios = np.sqrt(powers / (powers.mean() or 1)) * rng.lognormal(0, _MISFIT_SD, len(signs))
    low, high = error * np.quantile(ratios, [0.05, 0.95])
    shift_error = np.sqrt(np.mean([trial.shift_variance for trial in trials]))
    return Expected(error, float(low), float(high), float(shift_error))
