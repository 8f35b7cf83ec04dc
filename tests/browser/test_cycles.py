import pytest

from beatalign import core


def test_breaths_are_cut_by_a_dragged_template_and_spoken_of_as_breaths(visit):
    app = visit().open("?v=2&record=example:respiration")
    assert app.control("beat_source").input_value() == "cycles"
    words = app.text("main").replace("beatalign", "") + app.text("aside .group:first-child")
    assert "Average breath" in words
    assert not [word for word in ("QRS", "ECG", "beat", "bpm", "mV") if word in words]
    app.drag("strip", (7.8, 0.5), (12, 0.5))
    ends = {
        name: float(app.control(name).input_value())
        for name in ("template_start_s", "template_stop_s")
    }
    assert list(ends.values()) == pytest.approx([7.8, 12], abs=0.1)
    analysis = core.analyse(core.read_record("example:respiration"), **ends)
    assert app.values("average", "aligned average") == pytest.approx(
        analysis.average.mean, abs=1e-6
    )
    assert app.values("strip", "its minima").min() < 0.05
    app.press("Compare")
    assert "QRS" not in app.settle().text("main")
