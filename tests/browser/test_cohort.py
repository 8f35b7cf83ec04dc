import zipfile

import pytest

from beatalign.core.cohort.members import Member
from beatalign.core.cohort.study import study
from beatalign.core.simulate.cohort import LABELS, cohort_record
from support.ecg import write_wfdb


def test_the_simulated_cohort_is_scored_and_a_click_opens_a_record(app):
    found = study(
        [
            Member(f"example:cohort-{n}", label, None, f"simulated {n + 1}")
            for n, label in enumerate(LABELS)
        ]
    )
    app.press("Cohort")
    app.settle().press("Scores for every lead")
    combined = app.page.locator("#cohort-scores tbody tr").first.locator("td").all_inner_texts()
    assert [int(combined[k].split()[0]) for k in (2, 5)] == [
        round(100 * found.score(m).accuracy) for m in ("elastic", "l2")
    ]
    app.choose("measure", "l2")
    app.choose("cohort_lead", found.leads[1])
    assert app.values("matrix", "distances", "z") == pytest.approx(
        found.distances("l2", found.leads[1]), rel=1e-5
    )
    judged = zip(found.members, found.predicted("l2", found.leads[1]), strict=True)
    wrong = [member.title for member, label in judged if label != member.label]
    assert app.page.locator("#misclassified button").all_inner_texts() == wrong != []
    assert f"{24 - len(wrong)} of 24 records" in app.text("#cohort-scores")
    assert "QTc" in app.text("#group-intervals")
    app.press("Scores for every lead")
    app.click("map", app.values("map", "infarction", "x")[2], app.values("map", "infarction")[2])
    assert "cohort-14" in app.settle().text("#remarks")
    assert "15 of 24" in app.text("#stepping")
    app.page.get_by_label("Next record").click()
    assert "cohort-15" in app.settle().text("#remarks")


@pytest.fixture
def files(tmp_path):
    headers = [write_wfdb(tmp_path, cohort_record(n), f"r{n}") for n in (0, 1, 2, 12, 13, 14)]
    return [path for header in headers for path in (header, header.with_suffix(".dat"))]


def test_uploaded_records_are_labelled_in_a_table_and_another_is_placed(visit, files):
    app = visit().open("?v=2&tab=cohort")
    app.upload(*files)
    assert "Edit labels" in app.message()
    app.press("Edit labels")
    for n in (0, 1, 2, 12, 13):
        app.page.get_by_label(f"label of r{n}", exact=True).fill("<b>ill" if n > 9 else "control")
    app.press("Use these labels")
    assert "3 control, 2 <b>ill" in app.text("#cohort-scores")
    app.control("place").select_option(label="Upload 1: r14")
    assert "not a diagnosis" in app.settle().text("#neighbours")
    assert app.page.locator("#neighbours li").count() == 5
    assert len(app.values("map", "placed: r14")) == 1


def test_an_uploaded_manifest_opens_only_records_that_are_on_offer(visit, files, tmp_path, folder):
    rows = [f"sub/r{n},{'b' if n > 9 else 'a'}" for n in (0, 1, 2, 12, 13, 14)]
    outside = write_wfdb(tmp_path, cohort_record(3), "outside")
    (tmp_path / "m.csv").write_text("\n".join(["record,label", *rows, f"{outside},a"]))
    app = visit().open("?v=2&tab=cohort")
    app.upload(*files, tmp_path / "m.csv")
    assert "3 b, 3 a" in app.text("#cohort-scores")
    assert "1 record left out" in app.text("#cohort-scores")


def test_a_zipped_cohort_keeps_its_folders_and_name_and_is_exported(visit, tmp_path):
    rows = ["record,label"]
    with zipfile.ZipFile(tmp_path / "ward 7.zip", "w") as archive:
        for n in (0, 1, 2, 12, 13, 14):
            header = write_wfdb(tmp_path, cohort_record(n), "ecg")
            for path in (header, header.with_suffix(".dat")):
                archive.write(path, f"top/p{n}/{path.name}")
            rows.append(f"p{n}/ecg,{'b' if n > 9 else 'a'}")
        archive.writestr("top/m.csv", "\n".join(rows))
    app = visit().open("?v=2&tab=cohort")
    app.upload(tmp_path / "ward 7.zip")
    assert "3 b, 3 a" in app.text("#cohort-scores")
    assert app.control("cohort").locator("option:checked").inner_text() == "Upload 1: ward 7.zip"
    for button, name, column in (
        ("Table", "scores", "accuracy"),
        ("Distances", "distances", "to_6"),
    ):
        with app.page.expect_download() as saved:
            app.press(f"{button} as CSV")
        assert saved.value.suggested_filename == f"ward_7_{name}.csv"
        assert column in saved.value.path().read_text().splitlines()[0].split(",")
