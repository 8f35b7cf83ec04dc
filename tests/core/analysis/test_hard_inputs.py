"""Recordings that break other tools, through the whole pipeline."""

from dataclasses import replace

import numpy as np
import pytest

from beatalign import core
from beatalign.core.simulate.waves import P_WAVE, QRS
from support.ecg import planted


def one_lead(record, sign=1):
    return core.Record(sign * record.signals[0], record.fs, ["II"])


def test_an_inverted_qrs_gives_the_mirrored_average():
    record = planted()[0]
    upright, inverted = (core.analyse(one_lead(record, sign)) for sign in (1, -1))
    assert inverted.average.mean == pytest.approx(-upright.average.mean, abs=1e-6)


def test_a_t_wave_taller_than_r_is_not_taken_for_the_beat():
    record, truth = planted(waves=(P_WAVE, *QRS, (1.9, 0.25, 0.04)))
    assert core.analyse(one_lead(record)).beats.samples == pytest.approx(truth, abs=2)


def test_a_flat_first_minute_costs_no_beat_and_adds_none():
    record, truth = planted()
    late = replace(
        record, signals=np.pad(record.signals, ((0, 0), (60 * 360, 0)), constant_values=0.4)
    )
    assert core.analyse(late).beats.found.samples == pytest.approx(truth + 60 * 360, abs=2)


def test_hours_of_noise_have_no_beats():
    noise = np.random.default_rng(0).normal(0, 0.2, 3 * 3600 * 250)
    with pytest.raises(core.InputError, match="No beats were found"):
        core.analyse(core.Record(noise, 250, ["II"]))


def test_50_hz_is_too_low():
    with pytest.raises(core.InputError, match="50 Hz is too low"):
        core.analyse(planted(fs=50)[0])
