import numpy as np
import pytest

from beatalign import core


def test_the_default_example_gets_reasons_and_a_way_to_one_that_gets_a_verdict(app):
    app.press("SAECG")
    assert app.text("#late-verdict") == "No verdict"
    assert "360 Hz" in app.text("#reasons")
    assert "not measured" in app.text("#tile-fQRSd")
    assert app.control("xyz").locator("option:checked").inner_text() == "None in this record"
    app.press("Open a simulated XYZ example")
    assert app.text("#late-verdict") == "Late potentials present, as in about 1 in 5 healthy people"
    assert "Simulated" in app.text("#findings")


def test_a_dragged_offset_moves_the_numbers_and_is_marked(visit):
    app = visit().open("?v=2&tab=saecg&record=example:late-potentials").settle()
    onset, offset = (shape["x0"] for shape in app.figure("magnitude")["layout"]["shapes"][:2])
    assert f"{offset - onset:.0f} ms" in app.text("#tile-fQRSd")
    app.drag("magnitude", (offset, 60), (45, 60))
    moved = float(app.control("offset_ms").input_value())
    assert moved == pytest.approx(45, abs=2)
    assert f"{moved - onset:.0f} ms" in app.text("#tile-fQRSd")
    assert app.text("#late-verdict") == "Late potentials absent (ends adjusted)"
    app.press("Find the ends again")
    app.choose("high_pass_hz", "25")
    assert "< 25 µV" in app.text("#tile-RMS40")
    assert "range" in app.text("#tile-RMS40")
    app.page.get_by_text("Log", exact=True).click()
    assert app.settle().figure("magnitude")["layout"]["yaxis"]["type"] == "log"


def test_variability_is_linked_to_the_strip_in_all_three_topics(visit):
    found = core.analyse(core.read_record("example:exercise")).variability
    app = visit().open("?v=2&tab=variability&record=example:exercise").settle()
    assert f"SDNN\t{found.rhythm.sdnn_ms:.0f} ms" in app.text("#hrv-table")
    assert app.page.locator("#strip").is_hidden()
    app.click("rr", app.values("rr", "normal", "x")[300], app.values("rr", "normal")[300])
    (sample,) = app.trace("strip", "picked")["meta"]["samples"]
    assert sample == pytest.approx(found.epochs.beats.samples[301], abs=2000)
    assert app.trace("poincare", "picked")["meta"]["samples"] == [sample]
    app.press("Conduction")
    assert len(app.values("pr-rr", "exercise")) > 100 < len(app.values("pr-rr", "recovery"))
    parts = app.values("pr-fit", "P wave") + app.values("pr-fit", "polynomial (T wave)")
    number = np.searchsorted(found.epochs.beats.found.samples, sample) + 1
    assert parts == pytest.approx(app.values("pr-fit", f"beat {number}"), abs=0.08)
    app.press("Shape")
    app.press("Review")
    app.press("Next beat")
    assert app.trace("geodesic", f"beat {number}")
    assert app.trace("geodesic", f"beat {number + 1}, aligned")
    before = app.values("modes", "phase")
    app.page.locator("#modes .updatemenu-button").click()
    app.page.wait_for_function("y => beatalign.plot('modes').data[3].y[60] !== y", arg=before[60])
    app.press("QT")
    assert len(app.values("qt-rr", "exercise")) > 100 < len(app.values("qt-rr", "recovery"))
    app.press("Trend")
    level = app.values("trend", "ST, mV")[0]
    app.drag("trend", (100, level), (250, level))
    segment = [float(app.control(name).input_value()) for name in ("start_s", "stop_s")]
    assert segment == pytest.approx([100, 250], abs=2)
