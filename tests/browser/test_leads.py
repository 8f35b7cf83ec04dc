import io
import re

import numpy as np
import pytest

from beatalign import core
from beatalign.core.simulate.waves import beat, train
from support import optional
from support.ecg import write_wfdb

TWELVE = "?v=2&tab=leads&record=example:twelve-lead"


def tile(app, name):
    return float(re.search(rf"^{name}\n(\d+)", app.text("#leads-numbers"), re.MULTILINE)[1])


def test_the_recorded_ecg_is_on_square_paper_and_its_pages_turn(visit):
    app = visit().open(TWELVE).settle()
    record = core.read_record("example:twelve-lead")
    for name, start_s in (("I", 0), ("aVL", 2.5), ("V3", 5), ("V6", 7.5)):
        times, drawn = (app.values("recorded", name, axis) for axis in "xy")
        assert times[[0, -1]] == pytest.approx([start_s, start_s + 2.5], abs=0.01)
        recorded = record.signals[record.lead_index(name)][np.rint(times * record.fs).astype(int)]
        assert np.ptp(drawn) == pytest.approx(np.ptp(recorded), rel=0.1)
    assert np.ptp(app.values("recorded", "calibration")) == 1

    def pixels_a_mm(speed, gain):
        (left, bottom), (right, top) = app.point("recorded", 1, 0), app.point("recorded", 2, 1)
        return (right - left) / speed, (bottom - top) / gain

    across, up = pixels_a_mm(25, 10)
    assert across == pytest.approx(up, rel=0.01)
    app.press("50 mm/s")
    app.press("5 mm/mV")
    across, up = pixels_a_mm(50, 5)
    assert across == pytest.approx(up, rel=0.01)
    app.page.get_by_label("Next page").click()
    assert app.settle().values("recorded", "I", "x")[0] == 5


def test_the_leads_table_gives_each_range_and_flags_only_the_doubtful_intervals(visit, folder):
    fast = train(np.arange(1, 40) * 0.37, 500, lambda _, times: beat(1.6 * times))
    write_wfdb(folder, core.Record(fast, 500, ["II"]), "fast")
    app, flagged = visit(), []
    for name, source in (("example:twelve-lead",) * 2, ("data:fast.hea", folder / "fast.hea")):
        found = core.analyse(core.read_record(source)).intervals
        app.open(f"?v=2&tab=leads&leads_view=averages&record={name}").settle()
        for label, key in (("PR", "pr_ms"), ("QRS", "qrs_ms"), ("QT", "qt_ms")):
            heading = app.page.locator("th", has_text=re.compile(f"^{label}(review)?$"))
            low, high = found.leading.ranges[key]
            assert f"({low:.0f}–{high:.0f})" in heading.locator("..").inner_text()
            flagged.append(heading.locator(".review").count())
    assert flagged == [0, 0, 0, 1, 1, 1]


def test_a_boundary_is_dragged_nudged_and_undone(visit):
    app = visit().open(f"{TWELVE}&leads_view=boundaries").settle()
    found = core.analyse(core.read_record("example:twelve-lead")).intervals.global_
    assert tile(app, "QT") == round(found.qt_ms)
    handle = app.page.get_by_role("slider", name="T offset")
    box, (x, _) = handle.bounding_box(), app.point("editor", found.t_offset_ms, 0)
    assert box["x"] + box["width"] / 2 == pytest.approx(x, abs=1.5)
    assert app.point("editor", found.t_offset_ms + 100, 0)[0] - x > 90
    app.drag("editor", (found.t_offset_ms, 0), (found.t_offset_ms + 60, 0))
    dragged = tile(app, "QT")
    assert dragged == pytest.approx(found.qt_ms + 60, abs=2)
    assert "set by hand" in app.text("#leads-numbers")
    app.page.wait_for_timeout(800)  # so that the keys are another gesture
    for key in ("ArrowLeft", "ArrowLeft", "Shift+ArrowLeft"):
        app.page.keyboard.press(key)
    assert tile(app.settle(), "QT") == dragged - 12
    app.page.keyboard.press("Control+z")
    assert tile(app.settle(), "QT") == dragged
    app.press("Find the boundaries again")
    assert tile(app, "QT") == round(found.qt_ms)


def test_an_overlay_is_drawn_and_printed_and_stays_with_its_record(visit):
    app = visit().open(TWELVE).settle()
    app.choose("second", "same")
    app.type("second_start_s", 5)
    app.press("Superimposed")
    app.press("Difference")
    assert 0 < np.nanmax(np.abs(app.values("paper", "V5, second less first"))) < 0.1
    assert "Change" in app.text("#leads-measures")
    content = app.download("Report").path().read_bytes()
    (page,) = optional("pypdf", "test").PdfReader(io.BytesIO(content)).pages
    assert "less the first: twelve-lead, Lead II, 5 to 10 s" in page.extract_text()
    app.change(record="example:mitdb-208", family=0)
    assert not [name for name in app.settings() if name.startswith("second")]
    assert "only one beat" not in app.text("main").lower()


def test_the_next_record_that_needs_review_is_found(visit, folder):
    (folder / "ward").mkdir()
    fast = train(np.arange(1, 40) * 0.37, 500, lambda _, times: beat(1.6 * times))
    good = core.read_record("example:twelve-lead")
    for name, record in {"a": good, "b": good, "c": core.Record(fast, 500, ["II"])}.items():
        write_wfdb(folder / "ward", record, name)
    app = visit().open("?v=2&tab=leads&record=data:ward/a.hea").settle()
    app.press("Next to review")
    app.page.get_by_text("3 of 3").wait_for()
    assert "by eye" in app.settle().text("#leads-answer")
