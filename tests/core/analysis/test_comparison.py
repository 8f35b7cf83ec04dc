import json

import numpy as np
import pytest

from beatalign import core
from beatalign.core.align.presets import PRESETS, Entry
from beatalign.core.analysis.comparison.methods import block_map, run_entry
from beatalign.core.report.comparison import effect, recommendation
from support import run
from support.ecg import planted, write_wfdb
from support.planted import DEVELOPED, plant

RECORD = planted(noise=0.005, fs=250)[0]
METHODS = ["none", "woody", "whitened", "frechet-smooth"]


@pytest.mark.parametrize(
    ("noise", "variation", "weighted", "best"),
    [
        (("white", 5), {"p_ms": 6, "t_ms": 12}, False, ["frechet-smooth"]),
        (("ma", 100), {}, True, ["whitened", "woody"]),  # weighted alike, they tie
    ],
)
def test_the_truest_method_is_named_and_the_errors_are_the_true_ones(
    data, noise, variation, weighted, best
):
    bed = plant(data, DEVELOPED[0], *noise, **variation)
    said = core.compare_methods(bed.record, METHODS, weighted=weighted).to_dict()
    true = {}
    for name, row in said["methods"].items():
        how = {"method": PRESETS[name].method, **dict(PRESETS[name].options)}
        found = core.analyse(bed.record, weighted=weighted, **how)
        true[name] = bed.errors_uv(found).std()
        assert row["error_uv"] == pytest.approx(true[name], rel=0.35)
        assert row["error_ci_uv"][0] < row["error_uv"] < row["error_ci_uv"][1]
        assert row["shift_error_ms"] == pytest.approx(bed.shift_errors_ms(found).std(), rel=0.4)
    assert min(true, key=true.get) == best[0]
    advised = {said["best"], *said["tied"]}
    assert advised >= set(best)
    assert max(true[name] for name in advised) < 1.06 * true[best[0]]
    assert "none" not in said["tied"]


def test_like_is_compared_with_like_and_what_weighting_saves_is_said(data):
    record, names = plant(data, DEVELOPED[0], "ma", 30, leads=1).record, ["whitened", "trigano-a1"]
    plain, weighted = (
        core.compare_methods(record, names, weighted=w, add_jitter_ms=8) for w in (None, True)
    )
    for found in (plain, weighted):
        assert found.errors["trigano-a1"] == pytest.approx(found.errors["whitened"], rel=0.05)
        assert recommendation(found).startswith("Use Trigano A1, the default")
    saved = 1 - weighted.errors["trigano-a1"] / plain.errors["trigano-a1"]
    assert saved > 0.2
    assert f"would lower the error by {saved:.0%}" in recommendation(plain)
    assert "would lower" not in recommendation(weighted)


def test_a_tie_is_called_a_tie_and_the_gain_is_stated():
    found = core.compare_methods(RECORD, ["woody", "woody-improved"])
    assert {found.best, *found.tied} == {"woody", "woody-improved"}
    gain = 1 - found.errors[found.best] / found.unaligned_error
    assert gain > 0.3
    assert f"{gain:.0%} less than with no alignment. It ties with Woody" in recommendation(found)


def test_where_noise_drowns_the_rounding_of_the_marks_alignment_gains_nothing():
    found = core.compare_methods(planted(noise=0.05, fs=1000, count=20)[0], ["woody", "none"])
    assert recommendation(found).startswith("Alignment gains nothing")


def test_the_error_of_a_long_record_is_that_of_all_its_beats():
    found = core.compare_methods(planted(count=450, fs=128, noise=0.05)[0], "woody").to_dict()
    assert found["methods"]["woody"]["error_uv"] == pytest.approx(50 / 450**0.5, rel=0.2)


def test_a_setting_that_does_not_matter_is_told_from_one_that_does():
    epochs = core.compare_methods(planted(count=12, noise=0.03)[0], "none").epochs
    cells = [cell for row in block_map(epochs, False) for cell in row]
    assert "no difference to the average" in effect("K", cells)
    free = [Entry("", "elastic", (("penalty", p), ("follow_noise", False))) for p in (0, 50)]
    errors = [run_entry(epochs, entry, False).outcome.expected for entry in free]
    assert "more error in the average" in effect("penalty", errors)


def test_a_failing_entry_says_why_and_spares_the_rest():
    found = core.compare_methods(RECORD, ["trigano-a1", "woody"], reference=999).to_dict()
    assert "reference must be" in found["methods"]["trigano-a1"]["refusal"]
    assert (found["best"], found["methods"]["trigano-a1"]["error_uv"]) == ("woody", None)


def test_an_uncalibrated_lead_is_ranked_without_microvolts():
    record = core.Record(RECORD.signals * 500, 250, RECORD.leads, "a.u.")
    found = core.compare_methods(record, ["none", "woody"]).to_dict()
    assert (found["best"], found["methods"]["woody"]["error_uv"]) == ("woody", None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"methods": ["wody"]}, "some of .*woody"),
        ({"methods": ["woody"], "block_size": 3}, "takes block_size"),
        ({"block_size": 0}, "block_size must be"),
        ({"method": "woody"}, "with `methods`"),
        ({"stop_s": 4}, "needs 5 averaged beats"),
    ],
)
def test_refusals_name_the_cause(arguments, words):
    with pytest.raises(core.InputError, match=words):
        core.compare_methods(RECORD, **arguments)


def test_the_command_prints_what_the_library_returns(tmp_path, capsys):
    path = write_wfdb(tmp_path, RECORD)
    flags = ["--methods", "none,trigano-a1", "--block-size", 5, "--lead", "V1"]
    status, out, _ = run(capsys, "compare", path, *flags, "--json")
    own = core.compare_methods(core.read_record(path), ["trigano-a1"], block_size=5, lead="V1")
    error = json.loads(out)["methods"]["trigano-a1"]["error_uv"]
    assert (status, np.isclose(error, own.errors["trigano-a1"])) == (0, True)
    assert "Use Trigano A1" in run(capsys, "compare", path, *flags)[1]
