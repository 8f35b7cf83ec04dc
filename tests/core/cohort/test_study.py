import io
import json
import multiprocessing
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from beatalign.core import InputError, Record
from beatalign.core.base.progress import watched
from beatalign.core.cohort.classify import nearest_neighbour
from beatalign.core.cohort.exports import distances_csv, scores_csv
from beatalign.core.cohort.members import Member, read_manifest
from beatalign.core.cohort.signatures import BEATS, signature
from beatalign.core.cohort.study import study
from beatalign.core.simulate.cohort import LABELS, cohort_record
from beatalign.core.simulate.waves import beat, train
from support import ORDERS


def saved(path, signals, leads, fs=250):
    table = np.column_stack([np.arange(signals.shape[1]) / fs, signals.T])
    heading = ",".join(["time (s)", *(f"{lead} (mV)" for lead in leads)])
    np.savetxt(path, table, "%.5f", ",", header=heading, comments="")
    return str(path)


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    folder, records = tmp_path_factory.mktemp("cohort"), map(cohort_record, range(len(LABELS)))
    return [
        Member(saved(folder / f"{record.name}.csv", record.signals, record.leads), label)
        for record, label in zip(records, LABELS, strict=True)
    ]


@pytest.fixture(scope="module")
def found(members):
    return study(members)


@pytest.fixture(scope="module")
def few(members):
    """Four of each group, and their table."""
    return members[8:16], study(members[8:16]).to_dict()


@pytest.mark.parametrize("fs", [250, 1000])
def test_a_signature_is_the_planted_beat_at_any_rate_and_offset(fs):
    signal = train(np.arange(1, 11.0), fs, lambda _, times: beat(times)) + 2
    signal += np.random.default_rng(0).normal(0, 0.02, len(signal))
    curve = signature(Record(signal, fs, ["Lead II"])).leads["ii"].curve
    errors = [np.abs(curve - beat((BEATS.times + lag) / 1000)).max() for lag in range(-5, 6)]
    assert min(errors) < 0.06


def test_shape_is_told_from_timing_in_the_leads_that_face_the_infarct(found):
    table = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert table["positive"] == "infarction"
    assert table["combined"]["elastic"]["accuracy"] >= 0.9
    assert table["nearest_mean"]["elastic"]["accuracy"] >= 0.9
    assert table["leads"]["I"]["elastic"]["accuracy"] < 0.75
    assert set(found.best_leads("elastic")) <= {"V1", "V2", "V3", "V5"}
    nearer = found.to_means("elastic").argmin(axis=1)
    assert found.predicted("elastic", None, "nearest_mean") == tuple(np.take(found.labels, nearer))


def test_other_processes_and_another_order_give_the_same_table(few):
    members, table = few
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert study(members, pool).to_dict() == table
    assert study(members[::-1]).to_dict() == table


def test_a_member_placed_anew_falls_on_itself(found):
    record = cohort_record(15)
    renamed = Record(record.signals[::-1], 250, [f"ECG {lead}" for lead in record.leads[::-1]])
    placed = found.place(renamed)
    assert placed.nearest()[0][0] == found.members[15]
    np.testing.assert_allclose(placed.position("elastic"), found.map("elastic")[15], atol=0.01)
    assert placed.to_means("elastic").argmin() == 1
    with pytest.raises(InputError, match="no usable signal in V5"):
        found.place(Record(record.signals[:5], 250, record.leads[:5]))


def test_bad_records_cost_only_themselves(few, tmp_path):
    members, clean = few
    record = cohort_record(0)
    one_flat = saved(tmp_path / "a.csv", record.signals * np.c_[[1, 1, 0, 1, 1, 1]], record.leads)
    all_flat = saved(tmp_path / "b.csv", record.signals * 0, record.leads)
    bad = [Member(path, "Control") for path in (one_flat, all_flat, str(tmp_path / "gone"))]
    table = study([*members, *bad]).to_dict()
    for entry, words in zip(table["skipped"], ["V1", "flat", "no record"], strict=True):
        assert words in entry["reason"]
    assert {**table, "skipped": []} == clean


def test_a_copy_or_a_second_visit_is_never_the_neighbour(members, tmp_path):
    few = [replace(m, label="ab"[i % 2], subject=str(i)) for i, m in enumerate(members[:8])]
    again = [
        replace(m, record=saved(tmp_path / f"{i}.csv", r.signals * 1.001, r.leads))
        for i, (m, r) in enumerate(zip(few, map(cohort_record, range(8)), strict=True))
    ]
    alone = study(few).predicted("elastic", "II")
    assert alone != tuple(m.label for m in few)
    copies = [replace(m, subject=None) for m in few]
    assert study(few + again + copies).predicted("elastic", "II") == alone * 3


def test_three_labels_have_an_accuracy_and_no_sensitivity(members):
    table = study([replace(m, label="abc"[i % 3]) for i, m in enumerate(members[:6])]).to_dict()
    assert table["positive"] is table["combined"]["l2"]["sensitivity"] is None
    assert np.sum(table["combined"]["l2"]["confusion"], axis=1).tolist() == [2, 2, 2]


def test_groups_that_cannot_be_cross_validated_are_refused(members):
    for cohort, refusal in [
        ([], "no labelled records"),
        (members[:4], "only the label control"),
        ([*members[10:13], Member("gone", "infarction")], "only one usable record.*gone"),
        ([replace(m, subject=m.label) for m in members[10:14]], "only one usable subject"),
        ([Member("gone", "a"), Member("lost", "b")], "None of the records"),
    ]:
        with pytest.raises(InputError, match=refusal):
            study(cohort)


def test_cancelling_cancels_the_waiting_tasks(members):
    futures = []

    class Stalled(Executor):
        def submit(self, *_):
            futures.append(Future())
            return futures[-1]

    def cancel(*_):
        if futures:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), watched(cancel):
        study(members, Stalled())
    assert futures
    assert all(future.cancelled() for future in futures)


@pytest.mark.parametrize(("name", "floor"), [("detection", 0.76), ("localisation", 0.82)])
def test_infarcts_are_told_apart_until_the_labels_are_shuffled(data, name, floor):
    found = study(read_manifest(data / "ptb-xl" / f"{name}.csv"))
    assert not found.skipped
    assert found.score("elastic").accuracy >= floor
    rng, distances = np.random.default_rng(0), found.comparisons["elastic"].distances
    right = [
        nearest_neighbour(distances, groups, found.subjects).combined == groups
        for groups in (rng.permutation(found.groups) for _ in range(30))
    ]
    assert np.mean(right) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("disease", "measure", "floor"),
    [("als", "l2", 0.93), ("hunt", "elastic", 0.85), ("park", "elastic", 0.77)],
)
def test_gait_tells_each_disease_from_the_controls(data, disease, measure, floor):
    groups = ("control", disease)
    found = study([Member(str(p), g) for g in groups for p in data.glob(f"gaitndd/{g}*.ts")])
    assert "centre_of_mass" in found.measures
    assert max(found.score(measure, lead).accuracy for lead in found.leads) >= floor


def test_the_exports_read_back_as_the_scores_and_distances(found):
    assert scores_csv(found).decode().startswith(ORDERS["scores.csv"])
    assert distances_csv(found, "l2").decode().startswith(ORDERS["distances.csv"])
    scores = pd.read_csv(io.BytesIO(scores_csv(found)), index_col=["classifier", "measure", "lead"])
    row, score = scores.loc["nearest_mean", "l2", "I"], found.score("l2", "I", "nearest_mean")
    assert (row.accuracy, row.format_version) == pytest.approx((score.accuracy, 1))
    assert (row.sensitivity_low, row.sensitivity_high) == pytest.approx(score.sensitivity_ci)
    renamed = replace(found, members=tuple(replace(m, name="=1+1") for m in found.members))
    table = pd.read_csv(io.BytesIO(distances_csv(renamed, "elastic")))
    assert table.filter(like="to_").to_numpy() == pytest.approx(found.distances("elastic"))
    assert (set(table.record), list(table.label)) == ({"'=1+1"}, list(LABELS))
