from dataclasses import replace

import numpy as np
import pytest

from beatalign import core
from beatalign.core.cohort.group_intervals import group_intervals
from beatalign.core.cohort.members import Member
from beatalign.core.cohort.roster import enrol
from beatalign.core.cohort.signatures import signature
from beatalign.core.simulate.waves import beat, train


def test_a_planted_difference_in_rr_shows_and_a_subject_counts_once():
    def slowed(rr_s):
        samples = train(np.arange(1, 12) * rr_s, 250, lambda _, times: beat(times))
        return signature(core.Record(samples, 250, ["II"]))

    rr_s = [0.80, 0.82, 0.84, 0.86, 0.88, 1.00, 1.02, 1.04, 1.06, 1.08]
    members = [Member(f"r{n}", "control" if n < 5 else "slow", f"s{n}") for n in range(10)]
    found = list(map(slowed, rr_s))
    again = [replace(members[0], record=f"again{n}") for n in range(6)]
    rr, *_ = group_intervals(enrol(members + again, found + found[:1] * 6))
    assert rr.name == "RR"
    assert np.ravel(rr.quartiles_ms) == pytest.approx([820, 840, 860, 1020, 1040, 1060], abs=2)
    assert rr.p == pytest.approx(0.009, abs=0.001)  # five below five, by the chi-squared law
    assert group_intervals(enrol(members[1:], found[1:]))[0].p is None
