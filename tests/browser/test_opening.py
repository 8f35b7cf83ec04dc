import re

import numpy as np
import pytest

from beatalign import core
from support.browser import served
from support.ecg import planted, write_wfdb

RECORD = planted(count=25)[0]
DROP = """async (text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "dropped.csv"));
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def test_a_dropped_bare_column_is_previewed_and_its_rate_and_unit_are_asked_for(app):
    microvolts = np.round(RECORD.signals[0] * 1000)
    app.page.evaluate(DROP, "\n".join(map(str, microvolts)))
    app.page.wait_for_selector("#preview .trace")
    assert app.values("preview", "preview") == pytest.approx(microvolts[:2500])
    assert "sampling rate or unit" in app.text("#ask")
    app.page.get_by_label("Sampling rate, Hz").fill("360")
    app.page.locator("#ask-unit").select_option("uV")
    app.press("Open the file")
    expected = core.analyse(core.Record(microvolts / 1000, 360, ["II"])).average.mean
    assert app.values("average", "aligned average") == pytest.approx(expected, abs=1e-6)


def test_the_same_file_uploaded_twice_opens_both_times(app, tmp_path):
    header = write_wfdb(tmp_path, RECORD)
    for number in (1, 2):
        app.upload(header, header.with_suffix(".dat"))
        assert f"Upload {number}: planted" in app.control("record").inner_text()
        assert "25 of 25 beats" in app.text("#summary")
    app.upload(header.with_suffix(".dat"))
    assert "needs its header" in app.message()


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(visit, tmp_path):
    (tmp_path / "big.csv").write_bytes(bytes(2**21))
    with served("--max-upload-mb", 1) as (address, _):
        app = visit(address=address).open()
        app.upload(tmp_path / "big.csv")
        assert "limit of 1 MB" in app.message()
        answer = app.page.request.put(f"{address}upload/{'a' * 20}?name=big.csv", data=bytes(2**21))
        assert answer.status == 413


def test_a_record_is_picked_from_physionet(app, physionet_home):
    folder = physionet_home.root / "ptbdb/patient7"
    folder.mkdir(parents=True)
    header = write_wfdb(folder, RECORD, "s1")
    header.write_text(header.read_text() + "# Diagnosis: <b>none</b>\n")
    (folder.parent / "RECORDS").write_text("patient6/\npatient7/\n")
    (folder / "RECORDS").write_text("s1\n")
    app.press("PhysioNet…")
    app.page.get_by_label("Or any open database").fill("nosuchdb/1.0")
    app.page.keyboard.press("Enter")
    assert "has no database" in app.settle().message()
    app.page.locator("#database").select_option("ptbdb/1.0.0")
    app.settle().page.get_by_label("Search the records").fill("7")
    app.page.get_by_text("patient6/").wait_for(state="detached")
    app.press("patient7/")
    app.press("patient7/s1")
    assert "360 Hz, 22 s\nII, V1\n\nDiagnosis: <b>none</b>" in app.text("#description")
    app.press("Open this record")
    assert "25 of 25 beats" in app.text("#summary")
    assert "ptbdb/1.0.0/patient7/s1" in app.control("record").inner_text()


def test_a_doubtful_table_shows_its_columns_and_takes_other_roles(app, tmp_path):
    ecg = np.round(RECORD.signals[0], 4)
    rows = np.c_[np.arange(len(ecg)), np.arange(len(ecg)) / 180, -ecg, ecg]
    heading = "n,czas (s),<b>a</b> (mV),b (mV)"
    np.savetxt(tmp_path / "t.csv", rows, "%.6f", ",", header=heading, comments="")
    app.upload(tmp_path / "t.csv")
    app.page.wait_for_selector(".ask-column")
    shown = [field.input_value() for field in app.page.locator(".ask-column select").all()]
    assert shown == ["index", "time", "ecg", "ecg"]
    app.page.get_by_label("3. <b>a</b> (mV)").select_option("skip")
    app.page.get_by_label("Sampling rate, Hz").fill("360")
    app.page.get_by_label("even where the file states others").check()
    app.page.get_by_text("at 360 Hz: b.").wait_for()
    app.press("Open the file")
    expected = core.analyse(core.Record(ecg, 360, ["II"])).average.mean
    assert app.values("average", "aligned average") == pytest.approx(expected, abs=1e-6)
    assert "fs=360&roles=3%3Dskip&overrule=true" in app.page.url
    app.page.locator("#more summary").click()
    app.press("How this file is read…")
    assert app.page.locator("#ask-role-3").input_value() == "skip"
    app.page.keyboard.press("Escape")
    app.upload(write_wfdb(tmp_path, RECORD), tmp_path / "planted.dat")
    assert not {"fs", "roles", "overrule"} & set(re.findall(r"(\w+)=", app.page.url))


def test_one_click_takes_the_likely_unit_and_an_unexplained_column_opens_the_dialog(app, tmp_path):
    ecg = RECORD.signals[0]
    times = np.arange(len(ecg)) / 360
    np.savetxt(tmp_path / "a.csv", np.c_[times, 1000 * ecg], "%.6f", ",")
    app.upload(tmp_path / "a.csv")
    app.page.get_by_text("Open it as µV").click()
    assert app.settle().values("average", "aligned average").max() == pytest.approx(
        ecg.max(), abs=0.1
    )
    rows = np.c_[times, ecg, times > 5]
    np.savetxt(tmp_path / "b.csv", rows, "%.6f", ",", header="t,II (mV),gain", comments="")
    app.upload(tmp_path / "b.csv")
    app.page.locator("#ask-text").get_by_text("Column 3 is left out").wait_for()
    app.page.get_by_label("3. gain").select_option("skip")
    app.press("Open the file")
    assert "Column 3" not in app.text("#remarks")
