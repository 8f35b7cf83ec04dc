"""Shifts that are far apart, or further than they may be."""

import numpy as np
import pytest

from beatalign import core
from beatalign.core.base.record import Annotations
from support.ecg import beat, planted

METHODS = ["trigano-a1", "trigano-a2", "whitened", "woody"]


def copies(shifts, noise):
    curves = beat((np.arange(-96, 160) - shifts[:, None]) / 360)
    return curves + np.random.default_rng(0).normal(0, noise, curves.shape)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", [0.01, 0.05])
def test_marks_in_two_groups_30_ms_to_either_side_come_back(method, noise):
    record, truth = planted(fs=500, noise=noise)
    sides = np.random.default_rng(0).permutation(np.resize([-15, 15], len(truth)))
    marks = Annotations(np.rint(truth).astype(int) + sides, ("N",) * len(truth))
    record = core.Record(record.signals, 500, record.leads, annotations=marks)
    analysis = core.analyse(
        record, method=method, beat_source="annotations", restored=marks.samples
    )
    assert len(analysis.beats.kept) == len(truth)
    assert 2 * np.std(analysis.beats.samples + analysis.alignment.shifts - truth) < 1
    assert analysis.warnings == []


@pytest.mark.parametrize("method", [*METHODS, "landmark", "procrustes"])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_beat_beyond_the_limit_stops_there_and_is_flagged(method, noise):
    truth = np.random.default_rng(1).normal(0, 1.5, 40)
    truth[[3, 17, 30]] = 25, -14, -36
    found = core.align(copies(truth, noise), method, max_shift=10)
    assert np.flatnonzero(found.beyond_limit).tolist() == [3, 17, 30]
    assert found.shifts[[3, 17, 30]] == pytest.approx([10, -10, -10])
    assert np.std((found.shifts - truth)[~found.beyond_limit]) < 0.15


def test_a_beat_that_is_only_noisy_is_not_flagged():
    curves = copies(np.zeros(60), 0.02)
    curves[::6] += np.random.default_rng(2).normal(0, 0.2, curves[::6].shape)
    assert not core.align(curves, "whitened", max_shift=10).beyond_limit.any()
