"""A result depends on its settings alone, and never on what was asked before."""

import random
from dataclasses import is_dataclass, replace
from operator import attrgetter

import numpy as np
import pytest

from beatalign import core
from beatalign.core.align.presets import PRESETS
from beatalign.core.analysis.block_effect import block_effect_ms
from beatalign.core.analysis.comparison.methods import run_entry
from beatalign.core.analysis.pipeline import run
from beatalign.core.analysis.settings import OPTIONS, for_method, make_settings
from beatalign.core.analysis.variability.trend import trend_of
from beatalign.core.base.cache import MemoryCache
from beatalign.core.base.record import Annotations
from beatalign.core.simulate.xyz import xyz_record
from support.ecg import planted

ECG, CENTRES = planted(24, fs=250)
BEATS = np.rint(CENTRES).astype(int)
HUM = 0.05 * np.sin(2 * np.pi * 50 * np.arange(ECG.signals.shape[1]) / 250)
BREATHS, XYZ = core.read_record("example:respiration"), xyz_record(12)
CURVES = np.array([ECG.signals[0, beat - 60 : beat + 90] for beat in BEATS])
RECORDS = {
    "ecg": replace(ECG, signals=ECG.signals + HUM, annotations=Annotations(BEATS + 2, ("N",) * 24)),
    "xyz": replace(XYZ, signals=XYZ.signals[:, :11_000]),
    "breaths": replace(BREATHS, signals=BREATHS.signals[:, : round(90 * BREATHS.fs)]),
    "curves": core.Record(CURVES.ravel(), 250, curve_length=150),
}
CHANGES = [
    *({"lead": "1"}, {"start_s": 1.3}, {"stop_s": 10}, {"time_scale": 1.2}, {"family": 0}),
    *({"beat_source": source} for source in ("annotations", "maxima", "cycles")),
    *({"template_start_s": 4, "template_stop_s": 7.5}, {"template_cycles": 3}),
    *({"baseline_hz": 0.5}, {"baseline_hz": 2}, {"notch_hz": 50}, {"max_shift_ms": 4}),
    *({"before_ms": 200}, {"after_ms": 380}, {"dropped": BEATS[3:5]}, {"restored": BEATS[:1]}),
    *({"edits": f"delete:{BEATS[6]}"}, {"reference_sample": BEATS[8]}, {"reference": 2}),
    *({"add_jitter_ms": 5}, {"add_noise": "white"}, {"add_noise_uv": 30}, {"stress_seed": 2}),
    *({"method": "whitened"}, {"weighted": True}, {"block_size": 5}, {"reference_weight": 2}),
    *(
        {"variant": "published"},
        {"start": "correlation"},
        {"method": "woody-generalised", "degree": 2},
    ),
    {"method": "frechet", "operator": "translation", "smoother": "wavelet"},
    {"method": "elastic", "band": 3, "penalty": 5, "follow_noise": False, "displacement_at_ms": 90},
    *({"align_on": "t"}, {"align_on": "span", "span_start_ms": -90}, {"span_stop_ms": 150}),
    *({"bandwidth_rule": "silverman"}, {"bandwidth_ms": 2}, {"xyz": "derived"}, {"rule": "arvc"}),
    *({"high_pass_hz": 25}, {"min_correlation": 0.5}, {"noise_target_uv": 5}),
    *({"onset_ms": -40}, {"offset_ms": 70}, {"p_onset_ms": -230, "p_offset_ms": -100}),
    *({"qrs_onset_ms": -50, "qrs_offset_ms": 55}, {"t_offset_ms": 350}),
]
READINGS = [
    core.Analysis.to_dict,
    attrgetter("shifts_ms", "unaligned", "shift_floor_ms", "steepening"),
    lambda analysis: analysis.density and analysis.density.values,
    lambda analysis: [(one.mean, one.standard_error) for one in analysis.averages.values()],
    lambda analysis: (analysis.variability.to_dict(), analysis.variability.sizes),
    lambda analysis: analysis.all_leads.means,
    lambda analysis: trend_of(analysis.epochs, 11).measures,
    lambda analysis: run_entry(analysis.epochs, PRESETS["none"], False).outcome.expected,
]


def results(record, settings, cache):
    def outcome(read):
        try:
            return read(run(record, make_settings(for_method(settings)), cache))
        except core.InputError as refusal:
            return str(refusal)

    return [outcome(read) for read in READINGS]


def test_the_changes_cover_every_setting():
    assert {name for change in CHANGES for name in change} == set(OPTIONS)


@pytest.mark.parametrize(
    ("name", "steps"), [("ecg", len(CHANGES)), ("xyz", 12), ("breaths", 16), ("curves", 16)]
)
def test_a_used_cache_gives_exactly_what_a_fresh_one_gives(name, steps):
    """Each step makes one change to settings that the cache has answered before."""
    rng, used, answered = random.Random(name), MemoryCache(), [{}]
    results(RECORDS[name], {}, used)
    for change in rng.sample(CHANGES, steps):
        settings = rng.choice(answered) | change
        fresh = results(RECORDS[name], settings, MemoryCache())
        np.testing.assert_equal(results(RECORDS[name], settings, used), fresh, str(settings))
        if isinstance(fresh[0], dict):
            answered.append(settings)
    assert len(answered) > steps / 2


def test_a_filter_changes_the_proposed_template_whatever_came_before():
    cache, filtered = MemoryCache(), make_settings({"baseline_hz": 0.5})
    run(BREATHS, make_settings({}), cache)
    used, fresh = (run(BREATHS, filtered, own) for own in (cache, MemoryCache()))
    assert used.to_dict() == fresh.to_dict()


def test_records_that_share_a_cache_keep_their_own_results():
    cache, settings = MemoryCache(), make_settings({})
    one, other = (run(r, settings, cache) for r in (ECG, replace(ECG, signals=2 * ECG.signals)))
    assert other.average.mean == pytest.approx(2 * one.average.mean)


def test_moving_lambda_repeats_only_the_alignment_and_its_average():
    cache = MemoryCache()
    run(ECG, make_settings({}), cache).to_dict()
    before = set(cache)
    run(ECG, make_settings({"reference_weight": 3}), cache).to_dict()
    repeated = {stage.__name__ for stage, *_ in set(cache) - before}
    assert repeated == {"_estimate", "align_epochs", "_average"}


def test_no_cached_result_holds_the_record():
    """The page's store would count it again, and drop a Holter's other results to make room."""
    cache, record = MemoryCache(), planted(count=100)[0]
    analysis = run(record, make_settings({}), cache)
    analysis.to_dict()
    trend_of(analysis.epochs, 10)
    block_effect_ms(analysis.epochs, analysis.settings.alignment)

    def holds_it(value):
        if is_dataclass(value):
            return value is record or holds_it(list(vars(value).values()))
        return isinstance(value, list | tuple) and any(map(holds_it, value))

    assert [key[0].__name__ for key, value in cache.items() if holds_it(value)] == []
