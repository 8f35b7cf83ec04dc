"""A reviewer's corrections outlast everything but the reviewer taking them back."""

from beatalign import core
from beatalign.core.report import settings_file
from support.ecg import planted, write_wfdb

RECORD, TRUTH = planted(20)
DELETIONS = [f"delete:{sample:.0f}" for sample in TRUTH[3:6]]


def in_use(app):
    address = app.settle().settings()
    return address.get("edits", "").count("delete"), address.get("t_offset_ms")


def test_they_come_back_with_their_record_until_they_are_taken_back(app, tmp_path):
    files = [write_wfdb(tmp_path, RECORD), tmp_path / "planted.dat"]
    app.upload(*files)
    app.change(edits=",".join(DELETIONS[:2]))
    app.change(edits=",".join(DELETIONS), t_offset_ms=340)
    app.page.locator("#more summary").click()
    app.press("Reset all settings")
    assert in_use(app) == (3, "340")
    app.page.go_back()
    assert in_use(app.change(record="data:marked.hea")) == (0, None)
    assert app.message() == ""

    app.page.context.clear_cookies()  # so the upload is gone, as after a restart
    app.open("?v=2").upload(*files)
    app.page.get_by_text("17 of 17 beats").wait_for()
    assert "are back: 3 edits and 1 adjusted boundary" in app.message()
    assert in_use(app.change(start_s=1)) == (3, None)
    assert in_use(app.change(start_s=None)) == (3, "340")
    app.press("Discard them")
    app.press("Review")
    app.press("Undo delete")
    app.open("?v=2&review=true").upload(*files)
    app.page.get_by_text("18 of 18 beats").wait_for()
    assert in_use(app) == (2, None)
    app.press("Undo all my edits")
    assert app.page.evaluate("Object.keys(localStorage)") == []


def test_a_settings_file_brings_its_corrections_to_its_own_record_only(app, tmp_path):
    files = [write_wfdb(tmp_path, RECORD), tmp_path / "planted.dat", tmp_path / "s.json"]
    record = core.read_record(files[0])
    settings = core.analyse(record, method="woody", edits=",".join(DELETIONS)).settings
    files[2].write_text(settings_file.dumps(settings, {}, record))
    app.upload(files[2])
    assert (in_use(app), "method=woody" in app.page.url) == ((0, None), True)
    assert "belong to another record" in app.message()
    app.upload(*files)
    app.page.get_by_text("17 of 17 beats").wait_for()
