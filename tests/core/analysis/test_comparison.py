from dataclasses import replace

import pytest

from beatalign.core.align.presets import PRESETS, Entry
from beatalign.core.analysis.comparison import Comparison
from beatalign.core.analysis.pipeline import LocalMemo, stretch_of
from beatalign.core.analysis.settings import Selection
from support.ecg import planted

RECORD = planted(noise=0.02)[0]


def compare(record, *entries):
    comparison = Comparison(stretch_of(record, Selection(), LocalMemo()))
    runs = [comparison.run(PRESETS.get(entry, entry)) for entry in entries]
    return comparison.verdict(runs), runs


def test_where_beats_only_shift_the_honest_scores_see_through_a_free_warp():
    free = Entry("Free", "elastic", (("penalty", 0),))
    verdict, runs = compare(RECORD, "none", "woody", free)
    none, woody, elastic = (run.outcome.scores for run in runs)
    assert (none.variance_left, none.unseen_left) == pytest.approx((1, 1))
    assert elastic.variance_left < woody.variance_left
    assert woody.drift < elastic.drift
    assert none.amplitude_kept < woody.amplitude_kept
    assert none.slope_kept < woody.slope_kept
    assert verdict.startswith("Woody did best")
    assert "lead V1, which no method saw" in verdict


def test_no_drift_is_below_the_added_noise_itself():
    _, (none,) = compare(RECORD, "none")
    assert none.outcome.scores.drift == pytest.approx(0.05 * 1.4 / 60**0.5, rel=0.1)


def test_with_one_lead_the_verdict_says_so():
    alone = replace(RECORD, signals=RECORD.signals[:1], leads=("II",), units=("mV",))
    verdict, runs = compare(alone, "none", "woody", "woody-improved")
    assert runs[1].outcome.scores.unseen_left is None
    assert "level with Woody" in verdict
    assert "no second lead" in verdict


def test_a_failing_entry_says_why_and_spares_the_rest():
    _, (bad, good) = compare(RECORD, Entry("K = 0", "trigano-a1", (("block_size", "0"),)), "woody")
    assert "block_size must be" in bad.error
    assert good.outcome
