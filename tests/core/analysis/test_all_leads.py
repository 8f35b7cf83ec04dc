"""Axes, derived leads, ST levels and overlays, on a heart whose vector is known."""

import io
from datetime import date

import numpy as np
import pytest

from beatalign import core
from beatalign.core.report import exports, fonts
from beatalign.core.simulate.waves import P_WAVE, QRS, T_WAVE, beat, train
from support import optional

ANGLES = {"P": 55, "QRS": -20, "T": 100}


def heart(fs=500, st_mv=0.0, count=12, name="heart"):
    """I, II, and the same vector as X, Y and Z."""
    peaks = np.cumsum(np.random.default_rng(0).normal(0.9, 0.01, count))

    def lead(degrees):
        def shape(_, times):
            waves = zip(([P_WAVE], QRS, [T_WAVE]), ANGLES.values(), strict=True)
            plateau = st_mv * np.exp(-(((times - 0.13) / 0.08) ** 6)) * np.cos(np.radians(degrees))
            return plateau + sum(beat(times, w) * np.cos(np.radians(a - degrees)) for w, a in waves)

        return train(peaks, fs, shape)

    signals = np.array([lead(0), lead(60), lead(0), lead(90), 0.001 * lead(0)])
    signals += np.random.default_rng(1).normal(0, 0.002, signals.shape)
    return core.Record(signals, fs, ["I", "II", "X", "Y", "Z"], name=name)


@pytest.fixture(scope="module")
def analysis():
    return core.analyse(heart())


def test_the_axes_and_the_angle_are_the_planted_ones(analysis):
    assert analysis.all_leads.axes_degrees == pytest.approx(ANGLES, abs=3)
    assert analysis.all_leads.qrs_t_angle == pytest.approx(120, abs=3)


def test_the_missing_limb_leads_are_derived_and_the_record_is_left_alone(analysis):
    leads = analysis.all_leads
    assert list(leads.means) == ["I", "II", "III", "aVR", "aVL", "aVF", "X", "Y", "Z"]
    assert leads.means["III"] == pytest.approx(leads.means["II"] - leads.means["I"])
    assert leads.means["aVR"] == pytest.approx(-(leads.means["II"] + leads.means["I"]) / 2)
    assert (leads.derived, len(analysis.record.signals)) == (("III", "aVR", "aVL", "aVF"), 5)


def test_a_second_record_at_another_rate_differs_by_its_planted_st_shift(analysis):
    first, second = analysis.all_leads, core.analyse(heart(360, st_mv=0.1)).all_leads
    assert second.st_levels["I"] - first.st_levels["I"] == pytest.approx(0.1, abs=0.015)
    apart = first.laid_over(second, 60).means["I"] - first.means["I"]
    assert np.abs(apart[np.abs(first.times_ms) < 25]).max() < 0.015
    assert np.nanmax(apart) == pytest.approx(0.1, abs=0.015)


def test_a_boundary_set_by_hand_moves_the_numbers_and_is_marked(analysis):
    later = analysis.intervals.t_offset_ms + 30
    before, after = analysis.to_dict(), core.analyse(heart(), t_offset_ms=later).to_dict()
    assert after["intervals"]["qt_ms"] == pytest.approx(before["intervals"]["qt_ms"] + 30)
    assert after["intervals"]["qtc_bazett_ms"] > before["intervals"]["qtc_bazett_ms"] + 30
    assert (before["boundaries_adjusted"], after["boundaries_adjusted"]) == (False, True)
    with pytest.raises(core.InputError, match="their order"):
        core.analyse(heart(), t_offset_ms=0)


def test_the_report_has_the_date_all_leads_the_settings_in_words_and_any_name():
    pdf = exports.report(core.analyse(heart(name="Иванов 张"), block_size=5))
    (page,) = optional("pypdf", "test").PdfReader(io.BytesIO(pdf)).pages
    text = " ".join(page.extract_text().split())
    for words in (date.today().isoformat(), "aVL*", "QRS axis", "Trigano A1 (K: 5;", "500 Hz"):
        assert words in text
    assert f"Иванов {fonts.printable('张')}" in text
    assert fonts.printable("Иванов \U0010fffd") == "Иванов [U+10FFFD]"
