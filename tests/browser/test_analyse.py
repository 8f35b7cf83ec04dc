import json
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

from beatalign import core
from support import run
from support.ecg import planted, write_wfdb


def assert_shows(app, analysis):
    assert app.values("average", "aligned average") == pytest.approx(
        analysis.average.mean, abs=1e-6
    )
    assert app.values("shifts", "each beat", "x") == pytest.approx(np.sort(analysis.shifts_ms))
    assert app.values("shifts", "beats").sum() == len(analysis.shifts_ms)


def picked(app, figure):
    return app.trace(figure, "picked")["meta"]["samples"]


def test_a_first_visit_shows_the_example_finished_and_fits_the_screen(app, example):
    analysis = core.analyse(example)
    assert_shows(app, analysis)
    assert f"{len(analysis.beats.kept)} of {len(analysis.beats.reasons)} beats" in app.text(
        "#summary"
    )
    for part in ("html", "main", "aside"):
        assert app.page.locator(part).evaluate("e => e.scrollHeight <= e.clientHeight")


def test_k_and_lambda_move_the_figures_and_live_in_the_address(app, example):
    app.slide("block_size", 0.4)
    block_size = int(app.settle().settings()["block_size"])
    assert 60 < block_size < 100
    assert_shows(app, core.analyse(example, block_size=block_size))
    weight = app.page.locator("#field-reference_weight input:visible")
    assert float(weight.input_value()) == pytest.approx(block_size**0.9, abs=0.05)
    app.slide("reference_weight", 0.9)
    moved = {
        "block_size": block_size,
        "reference_weight": app.settle().settings()["reference_weight"],
    }
    assert_shows(app, core.analyse(example, **moved))
    assert_shows(app.open("?" + urlsplit(app.page.url).query), core.analyse(example, **moved))
    app.page.go_back()
    app.page.wait_for_selector("#summary .tile")
    assert_shows(app.settle(), core.analyse(example, block_size=block_size))


def test_a_method_shows_only_its_own_controls(app, example):
    app.type("block_size", 12)
    app.choose("method", "frechet")
    app.choose("smoother", "wavelet")
    assert_shows(app, core.analyse(example, method="frechet", smoother="wavelet"))
    assert app.page.locator("#field-block_size").is_hidden()
    app.page.go_back()
    app.page.go_back()
    assert app.settle().control("method").input_value() == "trigano-a1"
    assert_shows(app, core.analyse(example, block_size=12))


def test_a_clicked_beat_lights_up_everywhere_and_can_be_dropped_and_restored(app, example):
    trace = app.trace("beats", "beats")
    top = np.nanargmax(np.array(trace["y"], dtype=float))
    sample = trace["meta"]["samples"][top // trace["meta"]["stride"]]
    app.click("beats", trace["x"][top], trace["y"][top])
    assert picked(app, "beats") == picked(app, "qrs") == picked(app, "strip") == [sample]
    assert app.trace("shifts", "picked beat")["meta"]["samples"] == [sample]
    assert app.values("average", "picked beat").max() == pytest.approx(trace["y"][top])
    assert np.mean(app.figure("strip")["layout"]["xaxis"]["range"]) == pytest.approx(sample / 360)
    assert app.page.get_by_text("Make reference").is_hidden()
    app.press("Review")
    app.press("Make reference")
    assert_shows(app, core.analyse(example, reference_sample=sample))
    app.press("Drop")
    assert_shows(app, core.analyse(example, dropped=[sample]))
    app.press("Restore")
    assert "dropped" not in app.settings()


def test_a_beat_is_picked_on_the_strip_the_heat_map_and_by_keyboard(app, example):
    samples = core.analyse(example).beats.samples
    app.click("strip", samples[2] / 360, 0.5)
    assert picked(app, "qrs") == [samples[2]]
    app.press("Review")
    app.page.get_by_role("button", name="Next beat").press("Enter")
    assert picked(app.settle(), "qrs") == [samples[3]]
    app.press("Heat map")
    app.click("beats", 0, 200)
    assert abs(np.searchsorted(samples, picked(app, "strip")[0]) - 200) <= 2


def test_dragging_over_the_histogram_picks_those_beats_and_averages_them(app, example):
    analysis = core.analyse(example)
    app.drag("shifts", (1.0, 20), (2.2, 20))
    band = app.figure("shifts")["layout"]["shapes"][0]
    assert (band["x0"], band["x1"]) == pytest.approx((1.0, 2.2), abs=0.05)
    inside = (analysis.shifts_ms >= band["x0"]) & (analysis.shifts_ms <= band["x1"])
    assert picked(app, "beats") == analysis.beats.samples[inside].tolist()
    own = app.values("average", f"mean of {inside.sum()} picked")
    assert own == pytest.approx(analysis.alignment.aligned[inside].mean(axis=0), abs=1e-6)
    app.press("Clear")
    assert picked(app, "beats") == []


def test_zooming_one_beat_figure_zooms_its_neighbours(app):
    def spans():
        return [
            app.figure(name)["layout"]["xaxis"]["range"] for name in ("beats", "average", "qrs")
        ]

    before = spans()
    app.drag("average", (100, 1), (300, 1))
    assert spans() == [pytest.approx([100, 300], abs=3)] * 3
    app.page.mouse.dblclick(*app.point("average", 200, 0.2), delay=50)
    app.page.wait_for_timeout(400)
    app.settle()
    assert spans() == before


def test_the_bandwidth_is_chosen_by_rule_or_by_hand(app):
    app.page.locator("#more summary").click()
    app.type("bandwidth_ms", 0.05)
    assert app.trace("shifts", "density, bandwidth 0.05 ms")
    app.choose("bandwidth_rule", "silverman")
    assert "bandwidth_ms" not in app.settings()


def test_an_upload_is_analysed_and_its_exports_replay(app, tmp_path, capsys):
    header = write_wfdb(tmp_path, planted(seed=3)[0])
    app.upload(header, header.with_suffix(".dat"))
    app.choose("lead", "V1")
    app.type("start_s", "0:05")
    analysis = core.analyse(core.read_record(header), lead="V1", start_s=5)
    assert_shows(app, analysis)
    assert "planted" in app.control("record").inner_text()
    assert "planted" not in app.page.url
    table = pd.read_csv(app.download("Average, as CSV").path())
    assert table["V1_mV"].to_numpy() == pytest.approx(analysis.average.mean)
    app.download("Settings, as JSON").save_as(tmp_path / "s.json")
    _, out, _ = run(capsys, "analyse", header, "--json", "--settings", tmp_path / "s.json")
    assert json.loads(out) == analysis.to_dict()
    app.page.locator("#more summary").click()
    app.press("Reset all settings")
    app.upload(tmp_path / "s.json")
    assert_shows(app, analysis)


def test_a_figure_fills_the_window_and_is_saved_with_what_it_shows(visit):
    app = visit().open()
    app.page.locator("[data-figure=average][data-action=enlarge]").click()
    app.page.wait_for_function("beatalign.plot('average')._fullLayout.width > 1400")
    saved = {}
    for kind in ("svg", "png"):
        with app.page.expect_download() as pending:
            app.page.locator(f"[data-figure=average][data-format={kind}]").click()
        saved[kind] = pending.value.path().read_bytes()
    assert saved["png"].startswith(b"\x89PNG")
    for named in (b"<svg", b"mitdb-208, MLII", b"10 ms of trigger jitter", b"Trigano A1"):
        assert named in saved["svg"]
    app.page.keyboard.press("Escape")
    app.page.wait_for_function("beatalign.plot('average')._fullLayout.width < 700")


def test_a_record_from_the_data_folder_can_use_its_annotations(app, folder):
    app.control("record").click()
    app.page.get_by_role("option", name="marked").click()
    app.settle().page.locator("#more summary").click()
    app.choose("beat_source", "annotations")
    assert_shows(app, core.analyse(core.read_record(folder / "marked"), beat_source="annotations"))


def test_bad_input_gets_a_message_and_the_last_result_stays(app, example, tmp_path):
    record = planted()[0]
    header = write_wfdb(tmp_path, replace(record, signals=record.signals * 0), "flat")
    app.upload(header)
    assert "flat.dat, which is missing" in app.message()
    app.upload(header, header.with_suffix(".dat"))
    app.page.wait_for_function("getComputedStyle(document.querySelector('main')).opacity < 0.5")
    message, results = (app.page.locator(s).bounding_box() for s in ("#analysis-message", "main"))
    assert message["y"] + message["height"] <= results["y"]
    assert "flat line" in app.message()
    app.page.go_back()
    app.page.go_back()
    assert app.settle().message() == ""
    app.type("start_s", "soon")
    assert "“From” must be a number of seconds" in app.message()
    assert_shows(app, core.analyse(example))


def test_k_beyond_the_beat_count_gives_one_block(visit):
    app = visit().open("?v=2&record=example:twelve-lead&block_size=500")
    assert "one block" in app.text("#remarks")
    assert app.settings()["block_size"] == "500"


def test_the_bare_address_opens_a_labelled_stress_test_that_another_record_clears(visit, example):
    app = visit().open()
    assert app.settings() == {"v": "2", "add_jitter_ms": "10"}
    analysis = core.analyse(example, add_jitter_ms=10)
    assert_shows(app, analysis)
    assert "10 ms of trigger jitter added" in app.text("#stress-label")
    assert f"{analysis.shift_error_ms:.2f} ms" in app.text("#stress-error")
    for part in ("html", "main", "aside"):
        assert app.page.locator(part).evaluate("e => e.scrollHeight <= e.clientHeight")
    app.press("Aligned on the T wave")
    assert_shows(app, core.analyse(example, align_on="t", method="whitened"))
    assert "variation of QT" in app.text("#shifts")
    assert app.figure("qrs")["layout"]["xaxis"]["range"][0] > 40
    app.choose("align_on", "span")
    app.drag("average", (-180, 0.5), (-70, 0.5))
    assert float(app.settings()["span_stop_ms"]) == pytest.approx(-70, abs=3)
    app.press("A blurred QRS made sharp")
    app.choose("beside", "change")
    assert app.values("average", "difference").max() > 300
    app.control("record").click()
    app.page.get_by_role("option", name="marked").click()
    assert "add_jitter_ms" not in app.settle().settings()
    assert app.page.locator("#stress-label").is_hidden()
