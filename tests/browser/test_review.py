"""What a clinician corrects and measures, and the page when things go wrong."""

import re

import numpy as np
import pytest

from beatalign import core
from beatalign.core.beats.labels import Label
from support.browser import served
from support.ecg import planted, write_wfdb


def drag(page, start, stop):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*stop, steps=3)
    page.mouse.up()


def test_beats_are_found_deleted_added_moved_merged_and_the_edits_undone(app, example):
    beats = core.analyse(example).beats.found
    app.press("Review")
    app.page.mouse.click(*app.point("whole", 150, 100))
    assert np.mean(app.settle().figure("strip")["layout"]["xaxis"]["range"]) == pytest.approx(
        150, abs=1
    )
    app.page.locator("#rhythm-list button", has_text="ventricular").click()
    app.settle()
    (sample,) = app.trace("strip", "picked")["meta"]["samples"]
    assert beats.labels[beats.nearest(sample)] == Label.VENTRICULAR
    app.page.locator("#picked select").select_option(label="Early")
    assert ": early, " in app.settle().text("#picked")
    assert f"{np.sum(beats.labels == Label.EARLY) + 1} early" in app.text("#rhythm-list")
    app.press("Delete")
    assert f"of {len(beats.samples) - 1} beats" in app.text("#summary")
    app.press("Add a beat")
    app.page.mouse.click(*app.point("strip", sample / 360, 0))
    assert f"of {len(beats.samples)} beats" in app.settle().text("#summary")
    app.press("Move")
    app.page.mouse.click(*app.point("strip", sample / 360 + 0.05, 0))
    assert app.settle().trace("strip", "picked")["meta"]["samples"] == [
        pytest.approx(sample + 18, abs=4)
    ]
    app.press("Undo move")
    assert "move" not in app.page.url
    app.family(2)
    normal = f"Normal, {np.sum(beats.classes == 1)} beats"
    app.page.locator("#family-changer select").select_option(label=normal)
    merged = app.settle().page.locator("#families [aria-pressed=true]").inner_text()
    assert int(merged.split()[1]) == pytest.approx(np.isin(beats.classes, (1, 2)).sum(), abs=1)
    app.press("Undo merge")
    assert app.page.locator("#families [aria-pressed=true]").inner_text().startswith("Ventricular")
    app.page.locator("#family-changer select").select_option(label="Paced")
    assert app.settle().text("#families [aria-pressed=true]").startswith("Paced, ")
    app.press("Calipers")
    left = app.figure("strip")["layout"]["xaxis"]["range"][0] + 1
    drag(app.page, app.point("strip", left, 0), app.point("strip", left + 2, 1))
    ms, mv = re.fullmatch(r"(\d+) ms .*, (\S+) mV", app.text(".tool-sheet output")).groups()
    assert (float(ms), float(mv)) == (pytest.approx(2000, abs=20), pytest.approx(1, abs=0.08))


def test_a_header_and_its_signals_may_come_one_after_the_other(app, tmp_path):
    header = write_wfdb(tmp_path, planted()[0])
    app.upload(header)
    assert "missing" in app.message()
    app.page.locator("#analysis-message").get_by_text("Close").click()
    assert app.settle().message() == ""
    app.page.locator("#file-chooser").set_input_files(header.with_suffix(".dat"))
    app.page.get_by_text("60 of 60 beats").wait_for()


def test_a_record_is_chosen_from_the_keyboard(app):
    app.control("record").focus()
    for key in ("Enter", "ArrowDown", "ArrowDown", "Enter"):
        app.page.keyboard.press(key)
        app.page.wait_for_timeout(150)
    assert "record=example" in app.settle().page.url


def test_every_tab_is_in_reach_on_a_phone(visit):
    app = visit(375, 740).open()
    for tab in app.page.locator(".page-tab").all():
        box = tab.bounding_box()
        assert 0 <= box["x"] <= 375 - box["width"]
    assert app.page.evaluate("document.documentElement.scrollWidth") <= 375
    results, controls = (app.page.locator(part).bounding_box() for part in ("main", "aside"))
    assert results["y"] < controls["y"]


def test_a_lost_server_is_named(visit):
    with served() as (address, _):
        app = visit(address=address).open()
    app.control("method").select_option("woody")
    app.page.get_by_text("The server cannot be reached").wait_for()
    app.page.goto("about:blank")
    app.problems.clear()
