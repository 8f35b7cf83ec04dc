"""Finds the factors by which the networks' 90% ranges cover 90% of records that they never saw."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.delineator.boundaries import FEW_LEADS, Delineator
from beatalign.core.measure.delineator.network import CONVENTIONS, ENDS, GLOBAL, P_ONSET, durations
from beatalign.core.training.examples import TIMES_MS, Example, fold

_COVER = 0.9
_SHAPE = (2, len(CONVENTIONS), len(ENDS))


def _lead_sets(example: Example, rng: np.random.Generator) -> Iterator[Floats]:
    yield example.means
    if len(example.means) > FEW_LEADS:
        yield rng.permutation(example.means)[: rng.integers(1, FEW_LEADS)]


def _errors(alone: Delineator, example: Example, means: Floats) -> Floats:
    """(conventions, intervals), in units of the range's own reach on that side."""
    reading, truth = alone.read(means, TIMES_MS, example.rr_ms), [example.typical, example.global_]
    intervals = durations(np.array(truth))
    intervals[GLOBAL, 1:] = example.machine_ms
    if reading.absent[P_ONSET] > 0.5:
        intervals[:, 0] = np.nan
    missed = intervals - durations(reading.times_ms)
    return np.maximum(-missed / reading.margins_ms[..., 0], missed / reading.margins_ms[..., 1])


def calibrated(members: Sequence[Mapping[str, Floats]], examples: Sequence[Example]) -> Delineator:
    """Each member is scored on the fold of its own number, which it was trained without."""
    rng = np.random.default_rng(0)
    errors: list[list[Floats]] = [[], []]
    for number, member in enumerate(members):
        alone = Delineator([member], np.ones(_SHAPE))
        for example in (example for example in examples if fold(example.name) == number):
            for means in _lead_sets(example, rng):
                errors[len(means) > FEW_LEADS].append(_errors(alone, example, means))
    return Delineator(members, np.array([np.nanquantile(own, _COVER, axis=0) for own in errors]))
