import numpy as np
import pytest

from beatalign import core
from beatalign.core.simulate.waves import beat, train

RR_S = 0.9 + np.random.default_rng(0).normal(0, 0.002, 120)
SIZES = 1 + 0.1 * np.sin(np.arange(120))


def variability(rr_s, **settings):
    signal = train(np.cumsum(rr_s), 128, lambda number, times: SIZES[number] * beat(times))
    return core.analyse(core.Record(signal, 128, ["II"]), **settings).variability


@pytest.mark.parametrize("method", ["whitened", "none", "elastic"])
def test_shifts_recover_a_variability_far_finer_than_a_sample(method):
    rhythm = variability(RR_S, method=method).rhythm
    assert rhythm.sdnn_ms == pytest.approx(1000 * RR_S[1:].std(ddof=1), rel=0.05)
    assert rhythm.rmssd_ms == pytest.approx(
        1000 * np.sqrt(np.mean(np.diff(RR_S[1:]) ** 2)), rel=0.05
    )


def test_an_early_beat_and_a_dropped_one_leave_the_figures_alone():
    rr_s = RR_S.copy()
    rr_s[40:42] += [-0.21, 0.1]
    rhythm = variability(rr_s, dropped=[round(rr_s[:80].sum() * 128)]).rhythm
    assert rhythm.normal.sum() <= 119 - 4
    assert rhythm.rmssd_ms < 3.5


def test_sizes_follow_the_planted_ones():
    assert variability(RR_S).sizes == pytest.approx(SIZES, abs=0.01)
