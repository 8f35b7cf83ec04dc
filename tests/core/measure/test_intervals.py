from dataclasses import astuple, replace

import numpy as np
import pytest

from beatalign import core
from beatalign.core.align.average import Average, average
from beatalign.core.measure.intervals import Intervals, measure_intervals
from support import planted


def missed(reason):
    """A limit that the delineator does not meet. The mark must go once it does."""
    return pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True)


def times(fs=500, before=350, after=560):
    mark = round(before * fs / 1000)
    return np.arange(-mark, round(after * fs / 1000)) * 1000 / fs, mark


def arch(t, start, end):
    """Half a sine: a wave with a corner at each end, so that its boundaries are beyond dispute."""
    return np.sin(np.pi * np.clip((t - start) / (end - start), 0, 1))


def beat(t, pr=160, qrs=90, qt=400, p=0.15, t_height=0.3):
    """A beat whose QRS begins at -40 ms."""
    corners = -40 + qrs * np.array([0, 0.15, 0.45, 0.75, 1])
    ventricles = np.interp(t, corners, [0, -0.12, 1, -0.3, 0])
    return p * arch(t, -40 - pr, 60 - pr) + ventricles + t_height * arch(t, qt - 220, qt - 40)


def averaged(beats, noise=0.01):
    beats = np.broadcast_to(beats, (30, np.shape(beats)[-1]))
    noisy = beats + np.random.default_rng(0).normal(0, noise, beats.shape)
    return average(noisy, np.full(30, 1 / 30))


def measure(beats, fs=500, rr_ms=950):
    return measure_intervals([averaged(beats)], fs, times(fs)[1], rr_ms)


@pytest.mark.parametrize("fs", [125, 250, 360, 500, 1000, 2000])
@pytest.mark.parametrize(("pr", "qrs", "qt"), [(130, 80, 340), (160, 100, 400), (240, 170, 500)])
def test_planted_boundaries_come_back(fs, pr, qrs, qt):
    found = measure(beat(times(fs)[0], pr, qrs, qt), fs)
    planted = (-40 - pr, 60 - pr, -40, qrs - 40, qt - 40)
    assert astuple(found)[:5] == pytest.approx(planted, abs=10)
    assert all(type(value) is float for value in astuple(found)[:6])


@pytest.mark.parametrize("scale", [-1, 1e-9, -1e9])
def test_scale_and_polarity_do_not_matter(scale):
    t, mark = times()
    one, two = averaged(beat(t)), averaged(beat(t, qrs=110, t_height=-0.2))
    scaled = Average(scale * two.mean, abs(scale) * two.standard_error, None)
    expected = measure_intervals([one, two], 500, mark, 950)
    assert expected.qt_ms is not None
    found = measure_intervals([one, scaled], 500, mark, 950)
    assert astuple(found)[:5] == pytest.approx(astuple(expected)[:5], abs=0.01)


def test_flat_and_noisy_leads_have_no_say():
    t, mark = times()
    leads = [averaged(0 * t, noise=0), averaged(0 * t), averaged(beat(t))]
    found = measure_intervals(leads, 500, mark, 950)
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == pytest.approx((160, 90, 400), abs=15)


@missed("PR follows the odd lead's early P wave, and reads 213 ms")
def test_an_odd_lead_is_outvoted():
    t, mark = times()
    good = averaged(beat(t))
    others = [averaged(0 * t, noise=0), averaged(0 * t), averaged(beat(t, 220, 150, 480))]
    found = measure_intervals([good, good, *others], 500, mark, 950)
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == pytest.approx((160, 90, 400), abs=15)


def test_the_order_of_the_leads_does_not_matter():
    t, mark = times()
    leads = [averaged(beat(t, qt=qt, t_height=height)) for qt, height in ((400, 0.3), (380, -0.1))]
    one, other = (
        astuple(measure_intervals(own, 500, mark, 950))[:5] for own in (leads, leads[::-1])
    )
    assert one == pytest.approx(other, abs=0.01)


def test_the_mark_may_lie_on_the_s_wave():
    t, mark = times()
    leads = [averaged(beat(t))]
    on_r, on_s = (measure_intervals(leads, 500, mark + late, 950) for late in (0, 14))
    assert on_s.qrs_onset_ms == pytest.approx(on_r.qrs_onset_ms - 28, abs=2)
    assert on_s.qt_ms == pytest.approx(on_r.qt_ms, abs=2)


def test_a_tall_p_wave_close_to_the_qrs_is_no_part_of_it():
    found = measure(beat(times()[0], pr=130, p=0.3))
    assert (found.pr_ms, found.qrs_ms) == pytest.approx((130, 90), abs=12)


def test_a_pacing_spike_is_not_the_qrs_onset():
    t, _ = times()
    found = measure(beat(t, qrs=160, qt=460, p=0) + 3.0 * (t == -70))
    assert found.qrs_ms == pytest.approx(160, abs=12)
    assert found.pr_ms is None


def test_fibrillation_and_flutter_have_no_pr():
    t, _ = times()
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, (30, 1))
    for atria in (0, 0.08 * np.sin(t / 25 + phases), 0.08 * np.sin(t / 32)):
        found = measure(beat(t, p=0) + atria)
        assert found.qrs_ms is not None
        assert (found.p_onset_ms, found.p_offset_ms, found.pr_ms) == (None, None, None)


@pytest.mark.parametrize("shape", [{"t_height": 0}, {"qt": 620}])
def test_a_flat_or_cut_off_t_wave_has_no_qt(shape):
    found = measure(beat(times()[0], **shape), rr_ms=1500)
    assert found.qrs_ms is not None
    assert (found.qt_ms, found.qtc_bazett_ms, found.qtc_fridericia_ms) == (None, None, None)


@pytest.mark.parametrize(
    ("shape", "name", "reason"),
    [
        ({"t_height": 0}, "qt_ms", "no T"),
        ({"qt": 620}, "qt_ms", "ends within"),
        ({"p": 0}, "pr_ms", "no P"),
    ],
)
def test_a_withheld_measure_says_why(shape, name, reason):
    found = measure(beat(times()[0], **shape), rr_ms=1500)
    assert list(found.withheld) == [name]
    assert reason in found.withheld[name]


def test_the_reasons_follow_the_boundaries():
    found = measure(beat(times()[0], p=0))
    assert replace(found, p_onset_ms=-200).withheld == {}
    assert list(replace(found, t_offset_ms=None).withheld) == ["pr_ms", "qt_ms"]
    assert list(Intervals().withheld) == ["pr_ms", "qrs_ms", "qt_ms"]


@pytest.mark.parametrize(
    "other", [{"qt": 540, "t_height": 0.05}, {"qt": 320}], ids=["faint", "ends early"]
)
def test_two_leads_that_disagree_on_t(other):
    t, mark = times()
    found = measure_intervals([averaged(beat(t)), averaged(beat(t, **other))], 500, mark, 1200)
    assert found.qt_ms == pytest.approx(400, abs=15)


def test_leads_that_disagree_on_t_widen_its_range_and_ask_for_review():
    t, mark = times()
    agreed, split = (
        measure_intervals([averaged(beat(t)), averaged(beat(t, qt=qt))], 500, mark, 1200)
        for qt in (400, 520)
    )
    assert np.ptp(split.ranges["qt_ms"]) > 2 * np.ptp(agreed.ranges["qt_ms"])
    assert (list(agreed.doubts), list(split.doubts)) == ([], ["qt_ms"])


def inverted_t_and_u():
    t, _ = times()
    waves = np.interp(t, [50, 200, 280, 360, 540], [0, -0.04, -0.07, 0.08, 0.02])
    return measure(beat(t, t_height=0) + waves)


@missed("QT reads 443 ms")
def test_a_u_wave_is_no_part_of_an_inverted_t():
    assert inverted_t_and_u().qt_ms == pytest.approx(400, abs=12)


def test_a_u_wave_that_runs_on_from_an_inverted_t_asks_for_review():
    assert "qt_ms" in inverted_t_and_u().doubts


def test_a_biphasic_t_ends_with_its_second_phase():
    t, _ = times()
    waves = np.interp(t, [100, 200, 280, 360], [0, -0.2, 0.12, 0])
    assert measure(beat(t, t_height=0) + waves).qt_ms == pytest.approx(400, abs=15)


def test_a_very_slow_heart_has_room_for_a_long_qt():
    t = np.arange(15_000) * 2.0
    signal = beat((t + 900) % 1800 - 900, qt=680) + np.random.default_rng(4).normal(0, 0.01, len(t))
    found = core.analyse(core.Record(signal[None], 500, ["II"])).intervals
    assert found.qt_ms == pytest.approx(680, abs=15)


@pytest.fixture(params=[False, True], ids=["alike", "with a stray lead"])
def staggered(request):
    t, mark = times()
    leads = [averaged(beat(t + early)) for early in (-12, -12, 0, 0, 0, 12, 12)]
    stray = [averaged(beat(t, 240, 150, 500))] if request.param else []
    return measure_intervals([*leads, *stray], 500, mark, 950)


def test_the_global_intervals_take_in_the_earlier_and_the_later_leads(staggered):
    assert staggered.overall.qrs_ms > staggered.qrs_ms + 5
    assert staggered.overall.qrs_onset_ms < staggered.qrs_onset_ms
    assert staggered.overall.t_offset_ms > staggered.t_offset_ms
    assert staggered.overall.pr_ms == pytest.approx(160, abs=12)
    assert measure(beat(times()[0])).overall is None


@missed("the global QRS and QT are only 3 to 8 ms longer than the typical lead's")
def test_the_global_intervals_run_from_the_first_onset_to_the_last_offset(staggered):
    assert staggered.overall.qrs_ms - staggered.qrs_ms == pytest.approx(24, abs=4)
    assert staggered.overall.qt_ms - staggered.qt_ms == pytest.approx(24, abs=4)


def test_one_beat_is_enough():
    t, mark = times()
    found = measure_intervals([Average(beat(t), None, None)], 500, mark, None)
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == pytest.approx((160, 90, 400), abs=15)
    assert found.qtc_bazett_ms is None


@pytest.mark.parametrize("fs", [125, 500, 2000])
@pytest.mark.parametrize("leads", [1, 12])
def test_noise_has_no_intervals(fs, leads):
    rng = np.random.default_rng(2)
    t, mark = times(fs)
    for _ in range(30):
        noise = rng.normal(size=(leads, len(t)))
        for rows in (noise, noise.cumsum(axis=1)):
            averages = [Average(row, None, None) for row in rows]
            assert measure_intervals(averages, fs, mark, 800) == Intervals(rr_ms=800)


def test_any_cut_of_a_beat_gives_ordered_boundaries_or_none():
    rng = np.random.default_rng(3)
    t, mark = times()
    for _ in range(300):
        before, after = rng.integers(0, mark), rng.integers(1, 280)
        lead = Average(beat(t)[mark - before : mark + after], None, None)
        found = measure_intervals([lead], 500, before, rng.choice([0, 100, 400, 900, 5000]))
        edges = [edge for edge in astuple(found)[:5] if edge is not None]
        assert edges == sorted(edges)
        assert found.qrs_ms is None or found.qrs_ms == pytest.approx(90, abs=15)
    assert measure_intervals([], 500, 0, None) == Intervals()


def test_intervals_follow_from_the_boundaries():
    found = Intervals(-200, -100, -40, 50, 320, 640)
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == (160, 90, 360)
    assert found.qtc_bazett_ms == pytest.approx(450)
    assert Intervals(None, None, -40, 50, 320, 512).qtc_fridericia_ms == pytest.approx(450)


@pytest.mark.parametrize(
    ("name", "marked"),
    [("2", (196, 82, 401)), ("4", (162, 94, 402)), ("38", (None, 94, 334))],
)
def test_the_cardiologists_marks_are_met(data, name, marked):
    """The medians of LUDB's marks over leads and beats. Record 38 is atrial fibrillation."""
    record = core.read_record(data / "ludb" / f"{name}.hea")
    analysis = core.analyse(record)
    averages = [analysis.averages[lead] for lead in record.leads]
    rr_ms = 60_000 / analysis.heart_rate_bpm
    found = measure_intervals(averages, record.fs, analysis.beats.window.before, rr_ms)
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == pytest.approx(marked, abs=20)


@pytest.mark.parametrize("rows", [[0], [1], [0, 1]])
def test_the_u_wave_of_mitdb_100_is_left_out(data, rows):
    """The QT database's cardiologist marked about 400 ms in this record."""
    whole = core.read_record(data / "mitdb" / "100.hea")
    record = core.Record(whole.signals[rows], whole.fs, [whole.leads[row] for row in rows])
    found = core.analyse(record, start_s=10, stop_s=70).intervals
    assert found.qt_ms == pytest.approx(400, abs=20)


def test_a_lead_with_a_flat_t_does_not_outvote_a_clear_one(data):
    """The readers of the 2006 Challenge gave this subject 326 ms."""
    record = planted.plant(data, "patient005/s0031lre", gain=0.2).record
    assert core.analyse(record).intervals.qt_ms == pytest.approx(326, abs=20)


@pytest.mark.parametrize(
    ("name", "stated"),
    [
        ("muse/muse-sinus.xml", (144, 86, 402)),
        ("sierra/v1_04_demo.xml", (144, 84, 352)),
        ("dicom/hl7_example.dcm", (148, 120, 420)),
        pytest.param("dicom/mortara_12lead.dcm", (161, 75, 368), marks=missed("QT reads 383.6 ms")),
    ],
)
def test_the_machines_own_values_are_met(data, name, stated):
    found = core.analyse(core.read_record(data / "formats" / name)).intervals.overall
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == pytest.approx(stated, abs=15)
