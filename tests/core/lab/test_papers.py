import json
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread

from beatalign.core.align import lattice
from beatalign.core.base.progress import watched
from beatalign.core.cohort.metrics import ELASTIC, Metric
from beatalign.core.lab.papers import (
    bigot_ecg,
    bigot_mse,
    cabasson,
    ecg_jitter,
    kurtek,
    kurtek_alignment,
    kurtek_gait,
    real_ecg,
    spikes,
    trigano_cycles,
    trigano_mise,
    trigano_perturbations,
)
from beatalign.core.lab.papers.common import delayed
from beatalign.core.lab.papers.registry import EXPERIMENTS, reproduce
from support import run
from support.ecg import planted, write_wfdb


@pytest.fixture
def small(capsys):
    def reproduced(name, *options):
        status, out, err = run(capsys, "reproduce", name, "--small", "--json", *options)
        assert (status, err) == (0, "")
        result = json.loads(out)
        assert (result["name"], result["small"]) == (name, True)
        return result

    return reproduced


def cells(table, side="ours"):
    rows = (row for row in table["rows"] if row[side])
    return {row["label"]: dict(zip(table["columns"], row[side], strict=True)) for row in rows}


def verdicts(result):
    return [claim["holds"] for claim in result["claims"]]


def blind(spread, judged=None):
    """A stand-in for `align` that never looks at the curves, and takes no pass.

    If the `judged` methods are named, their rivals do worse still, so that every comparison is won.
    """
    rng = np.random.default_rng(0)

    def align(curves, method, **_):
        if judged is None or method in judged:
            sd, passes = spread, 0
        else:
            sd, passes = curves.shape[1] / 4, 30
        shifts = rng.normal(0, sd, len(curves))
        displacements = np.broadcast_to(shifts[:, None], curves.shape)
        moved = {"displacements": displacements, "aligned": delayed(curves, -shifts)}
        return SimpleNamespace(shifts=shifts, passes=passes, **moved)

    return align


@pytest.mark.parametrize("guesses", [False, True], ids=["no shifts", "random shifts"])
@pytest.mark.parametrize(
    ("name", "module", "spread", "judged", "count"),
    [
        ("trigano-mise", spikes, 32, ["trigano-a1", "whitened"], 6),
        ("trigano-uniform", spikes, 59, ["trigano-a1"], 5),
        ("trigano-cycles", trigano_cycles, 3.6, ["trigano-a1", "none"], 6),
        ("kurtek-alignment", kurtek_alignment, 3, ["elastic", "none"], 2),
        ("trigano-perturbations", trigano_perturbations, 3.6, ["trigano-a1", "none"], 6),
        ("trigano-ecg", ecg_jitter, 3.6, ["trigano-a1", "trigano-a2", "none"], 10),
        ("bigot-ecg", bigot_ecg, 3.6, None, 5),
        ("bigot-mse", bigot_mse, 8.1, ["frechet"], 3),
        ("cabasson", cabasson, 4, ["woody-improved", "woody-generalised"], 3),
    ],
)
def test_no_claim_holds_for_shifts_that_never_saw_the_curves(
    name, module, spread, judged, count, guesses, small, monkeypatch
):
    monkeypatch.setattr(module, "align", blind(spread if guesses else 0, judged))
    result = small(name)
    assert verdicts(result) == [False] * count
    json.dumps(result, allow_nan=False)


def unwarped(metric, target, points):
    return points


def warped_at_random(metric, target, points):
    if metric.measure != ELASTIC:
        return points
    length = points.shape[1]
    steps = np.random.default_rng(0).uniform(0.5, 1.5, points.shape)
    warps = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    return lattice.act(points, warps * length / warps[:, -1:])


def write_walkers(folder):
    """Ten a group. ALS has longer strides, which only L² can see."""
    rng = np.random.default_rng(0)
    for group in ("control", "als"):
        for number in range(10):
            stride = rng.normal(1.6 if group == "als" else 1.0, 0.03, 40)
            swing, stance = 0.4 * stride, 0.6 * stride
            shares = np.full((4, 40), [[40], [60], [60], [20]])
            columns = [stride.cumsum(), stride, stride, swing, swing, shares[0], shares[0]]
            columns += [stance, stance, shares[1], shares[2], 0.2 * stride, shares[3]]
            np.savetxt(folder / f"{group}{number}.ts", np.transpose(columns), "%.4f", "\t")


def write_patients(folder):
    """Ten a group, with every wave of one group upside down. Nobody has a localisation."""
    rows = ["record,label"]
    for number in range(20):
        record, ill = planted(count=4, seed=number)[0], number % 2
        write_wfdb(folder, replace(record, signals=record.signals * (-1) ** ill), f"r{number}")
        rows.append(f"r{number},{'infarction' if ill else 'control'}")
    (folder / "detection.csv").write_text("\n".join(rows))
    (folder / "localisation.csv").write_text("\n".join(rows[:3]))


@pytest.mark.parametrize(
    ("name", "write"), [("kurtek-gait", write_walkers), ("kurtek-infarction", write_patients)]
)
def test_no_claim_holds_for_warps_that_never_saw_the_curves(
    name, write, small, tmp_path, monkeypatch
):
    monkeypatch.setattr(kurtek_gait, "_DISEASES", {"als": "ALS"})
    write(tmp_path)
    assert True in verdicts(small(name, "--data", tmp_path))
    for aligned in (unwarped, warped_at_random):
        monkeypatch.setattr(Metric, "aligned", aligned)
        assert set(verdicts(small(name, "--data", tmp_path))) == {False}


@pytest.mark.parametrize(
    ("won", "lost", "p", "verdict"),
    [(6, 0, 2 / 64, True), (5, 0, 2 / 32, None), (9, 1, 22 / 1024, True), (0, 0, 1, False)],
)
def test_outperforming_needs_a_significant_paired_lead(won, lost, p, verdict):
    right = np.array([True] * won + [False] * lost + [True, False] * 10)
    rival = np.array([False] * won + [True] * lost + [True, False] * 10)
    found = kurtek.mcnemar(right, rival, np.arange(len(right)))
    assert found == pytest.approx(p)
    assert kurtek.outperforms(won > lost, found) is verdict


def test_repeated_records_of_a_subject_add_no_significance():
    right = np.ones(12, dtype=bool)
    assert kurtek.mcnemar(right, ~right, np.repeat([0, 1], 6)) == pytest.approx(0.5)


def test_spike_densities_are_as_good_as_published_and_noise_spoils_landmarks(small):
    result = small("trigano-mise")
    *levels, shift_errors, typical_errors, spans, _ = result["tables"]
    ours = [{row["label"]: row["ours"][0] for row in table["rows"]} for table in levels]
    paper = [cells(table, "published")["A1"]["K = 10"] for table in levels]
    assert paper == [0.0305, 0.0312, 0.0296, 0.0326]
    for mise, published in zip(ours, paper, strict=True):
        assert mise["Whitened"] <= published
    for mise, published in zip(ours[:3], paper, strict=False):
        assert mise["A1"] <= published
        assert mise["A1"] == pytest.approx(mise["True shifts"], rel=0.1)
    assert ours[3]["A3"] > 2 * ours[3]["True shifts"]
    by_span = cells(spans)["Whitened"]
    assert by_span["60 ms"] > 3 * by_span["30 ms"]  # a narrower spike has less energy
    a1 = cells(shift_errors)["A1"]
    assert a1["σ² = 0.01"] / a1["σ² = 0.0001"] == pytest.approx(10, rel=0.3)
    # At σ² = 1 the density looks right, though the shifts are no better than none.
    assert cells(shift_errors)["Whitened"]["σ² = 1"] > 32 / np.sqrt(2)
    assert cells(typical_errors)["A1, printed cost"]["σ² = 0.01"] < 2
    assert verdicts(result)[:4] == [True, True, False, False]


def test_uniform_shifts_come_back_and_the_figure_is_saved(small, tmp_path):
    result = small("trigano-uniform", "--out", tmp_path / "new")
    assert verdicts(result)[0]
    assert cells(result["tables"][-1])["A1, printed cost, λ = 50"]["Within a block"] < 3
    picture = imread(result["figure"])
    assert Path(result["figure"]) == tmp_path / "new" / "trigano-uniform-small.png"
    assert 0.02 < np.mean(picture[..., 0] < 0.5) < 0.5


def test_a_folder_that_cannot_be_written_is_refused_before_the_run(tmp_path, capsys):
    (tmp_path / "file").touch()
    status, out, err = run(capsys, "reproduce", "trigano-mise", "--out", tmp_path / "file")
    assert (status, out, "Cannot write to" in err) == (2, "", True)


def test_the_robust_cost_times_regular_beats_better_than_least_squares(small):
    errors = cells(small("trigano-cycles")["tables"][0])["Shifts, ms"]
    assert errors["A1"] < errors["A4"] < errors["Unaligned"]


def test_elastic_alignment_lines_up_strides_best(small, data):
    left = cells(small("kurtek-alignment", "--data", data)["tables"][0])
    assert list(left) == ["ECG", "Gait", "Respiration"]
    assert left["Gait"]["Elastic"] < left["Gait"]["Fréchet warp"] < left["Gait"]["Landmark shift"]


def test_only_the_elastic_cost_finds_tall_cycles_between_gaps(small):
    found = cells(small("kurtek-segmentation")["tables"][0])
    assert list(found["Bumps with gaps: Elastic"].values()) == [100, 100, 0]
    assert list(found["Bumps with gaps: L²"].values()) == [100, 0, 0]


def test_the_density_error_of_a_displaced_law_is_the_closed_form():
    shifts, sd = np.random.default_rng(0).normal(64, 32, 20_000), 32 * 2 * np.pi / 512
    expected = (1 - np.exp(-1)) / (sd * np.sqrt(np.pi))
    assert trigano_mise.LAW.integrated_squared_error(shifts) == pytest.approx(expected, rel=0.04)


def test_a1_withstands_wander_and_mains_to_which_least_squares_locks():
    progress = []
    with watched(lambda fraction, label: progress.append(fraction)):
        result = reproduce("trigano-perturbations", small=True)
    assert np.diff(progress).min() > -1e-9
    assert 0.9 < progress[-1] <= 1
    errors, changes = map(cells, result["tables"])
    assert "mitdb-208" in result["notes"][0]
    assert errors["None"]["Unaligned"] == pytest.approx(10, rel=0.2)
    assert errors["Wander, 50%"]["A1"] < 0.5
    assert errors["Mains, 10%"]["A1"] < 1 < errors["Mains, 50%"]["A4"]
    assert changes["Wander, 10%"]["A1"] < 5 < changes["Wander, 10%"]["Unaligned"]


def test_perturbations_take_a_record_or_its_folder(small, tmp_path, monkeypatch):
    monkeypatch.setattr(trigano_perturbations, "align", blind(0))
    header = write_wfdb(tmp_path, planted(count=25)[0])
    result = small("trigano-perturbations", "--data", header)
    assert "planted" in result["notes"][0]
    assert result == small("trigano-perturbations", "--data", tmp_path)


def test_jitter_ignores_each_shapes_own_origin():
    errors, families = np.array([9.0, 11, -31, -29]), np.array([1, 1, 4, 4])
    assert ecg_jitter.jitter(errors, families) == pytest.approx(1)


def test_sharpness_is_what_a_delay_leaves_of_a_sine_and_squeezing_adds_none():
    beats = SimpleNamespace(times_ms=np.arange(-300.0, 300), fs=1000)
    phase = 2 * np.pi * beats.times_ms / 40
    apart = np.sin([phase - np.pi / 3, phase + np.pi / 3])
    assert real_ecg.sharpness(apart, apart, beats) == pytest.approx(50, abs=1)
    assert real_ecg.sharpness(np.sin([1.5 * phase] * 2), apart, beats) == pytest.approx(100)


def test_a1_times_the_example_in_muscle_noise_better_than_its_maxima(small):
    jitter, displaced, _ = (next(iter(cells(t).values())) for t in small("trigano-ecg")["tables"])
    assert jitter["A1"] < 0.5 * jitter["Unaligned"]
    assert displaced["Unaligned"] == pytest.approx(10, rel=0.3)
    assert displaced["A1"] < 2


def test_a1_finds_the_clean_records_times_under_electrode_motion(small, data):
    result = small("trigano-ecg", "--data", data)
    jitter = cells(result["tables"][0])
    assert list(jitter) == ["118e12", "118e06", "208, all shapes"]
    assert jitter["118e06"]["A1"] < 2 < jitter["118e06"]["Unaligned"]


def test_both_frechet_means_undo_displacements_and_agree_on_normal_beats(small):
    result = small("bigot-ecg")
    errors = cells(result["tables"][1])["Normal"]
    assert errors["Euclidean"] == pytest.approx(10, rel=0.3)
    assert max(errors["Translations"], errors["Non-rigid"]) < 1
    assert verdicts(result)[:2] == [True, True]


def test_shifts_from_one_lead_sharpen_the_other_and_ectopic_beats_blur_both(small, data):
    sharpness = cells(small("bigot-ecg", "--data", data)["tables"][0])
    unseen = sharpness["Normal, unseen lead"]
    assert unseen["Euclidean"] < unseen["Translations"] <= 100
    assert sharpness["Arrhythmic"]["Translations"] < 90 < sharpness["Normal"]["Translations"]
    assert sharpness["Arrhythmic, unseen lead"]["Translations"] < 90


def test_the_frechet_mean_gains_by_smoothing_and_not_by_its_shifts(small):
    result = small("bigot-mse")
    means, gaps, shift_errors = map(cells, result["tables"])
    assert gaps["Broad wave, σ = 0.2"]["Replications won"] >= 90
    assert verdicts(result)[0]
    assert shift_errors["Two bumps, σ = 0.1"]["Fréchet"] < 1
    for label, gap in gaps.items():
        saved = 100 * (1 - means[label]["Fréchet"] / means[label]["Procrustes"])
        assert gap["From smoothing"] + gap["From alignment"] == pytest.approx(saved)
        assert gap["From smoothing"] > 0
    quiet = gaps["Two bumps, σ = 0.1"]
    assert quiet["From smoothing"] > 2 * abs(quiet["From alignment"])
    assert quiet["Replications won"] > 80
    # Smoothing can save no more than the white noise left in a mean of 15.
    mse = means["Two bumps, σ = 0.1"]
    assert 0.5 < (mse["Procrustes"] - mse["Smoothing only"]) / (1000 * 0.1**2 / 15) < 1.3


def test_the_shape_noise_has_the_variance_of_its_series():
    noise = bigot_mse.shape_noise(4000, np.random.default_rng(0))
    assert noise.var() == pytest.approx(1 + 2 * 1.2020569, rel=0.04)  # ζ(3)


def test_a_whole_delay_is_a_roll():
    curve = np.random.default_rng(0).normal(size=16)
    np.testing.assert_allclose(delayed(curve, np.array([3.0]))[0], np.roll(curve, 3), atol=1e-12)


def test_improved_woody_is_quicker_and_only_the_generalised_survives_a_t_wave(small):
    result = small("cabasson")
    errors, passes = map(cells, result["tables"])
    few = passes["P alone, 10 curves, 50 µV"]
    assert few["Improved"] < 0.6 * few["Woody"]
    hidden, clear = errors["T under P, 100 curves, 10 µV"], errors["P alone, 100 curves, 10 µV"]
    assert hidden["Generalised"] < 1.5 < 8 < hidden["Woody"]
    assert 0.47 < clear["Woody"] < 1  # the Cramér-Rao bound is 0.47 ms
    assert verdicts(result)[1:] == [True, True]


def test_verdicts_follow_the_numbers_and_the_text_shows_them(monkeypatch, capsys):
    monkeypatch.setattr(cabasson, "align", blind(0, ["woody-improved"]))
    status, out, _ = run(capsys, "reproduce", "cabasson", "--small")
    assert status == 0
    assert "SMALL RUN" in out
    assert " ".join(out.split()).count("Does not hold.") == 3


def test_als_shows_in_the_level_of_strides_and_huntingtons_in_their_shape(small, data):
    result = small("kurtek-gait", "--data", data)
    als, huntingtons, _ = map(cells, result["tables"])
    assert cells(result["tables"][0], "published")["Left stance"]["L²"] == 96.43
    assert min(als["Left stance"]["L²"], als["Left stance"]["Centre of mass"]) >= 80
    assert huntingtons["Best"]["Elastic"] > huntingtons["Best"]["L²"]


def test_ptb_xl_stands_in_and_says_so(small, data):
    result = small("kurtek-infarction", "--data", data)
    assert "The data differ" in result["notes"][0]
    assert [table["title"][:7] for table in result["tables"]] == ["Table 2", "Table 3", "Table 4"]
    assert cells(result["tables"][2], "published")["V3"]["Elastic AC"] == 90.91
    by_mean = cells(result["tables"][1])
    assert np.mean([lead["Elastic AC"] for lead in by_mean.values()]) > 60


def test_a_few_ptb_records_get_their_headers_labels_and_no_verdict(small, data):
    result = small("kurtek-infarction", "--data", data / "ptbdb")
    notes = " ".join(result["notes"])
    assert "12 records. Subjects: 8 control, 3 infarction. That is too few" in notes
    assert "Localisation: too few records for a table" in notes
    assert cells(result["tables"][0], "published")["VX"]["Elastic AC"] == 86.88
    assert verdicts(result) == [None] * 4


def test_ptb_records_of_one_group_are_refused(data, tmp_path, capsys):
    shutil.copytree(data / "ptbdb/patient104", tmp_path / "ptbdb/1.0.0/patient104")
    status, _, err = run(capsys, "reproduce", "kurtek-infarction", "--data", tmp_path)
    assert status == 2
    assert "Subjects: 1 control. Add records" in err


@pytest.mark.parametrize("name", [name for name, each in EXPERIMENTS.items() if each.reads_data])
def test_a_folder_without_the_data_is_refused(name, tmp_path, capsys):
    for folder in (tmp_path, tmp_path / "absent"):
        status, out, err = run(capsys, "reproduce", name, "--data", folder)
        assert (status, out) == (2, "")
        assert str(folder) in err
        assert "--data" in err


@pytest.mark.parametrize(
    ("name", "cure"),
    [("woody", "cabasson"), ("kurtek-gait", "gaitndd"), ("kurtek-infarction", "ptbdb")],
)
def test_a_wrong_name_or_no_data_names_the_cure(name, cure, capsys):
    status, out, err = run(capsys, "reproduce", name)
    assert (status, out) == (2, "")
    assert cure in err
