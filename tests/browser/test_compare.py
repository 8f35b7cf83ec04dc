import numpy as np
import pandas as pd
import pytest

from beatalign import core
from support import ORDERS


def rows(app):
    return [text.split("\t") for text in app.page.locator("#scores tbody tr").all_inner_texts()]


def test_the_operator_family_brings_warps_and_their_histogram_at_a_dragged_time(app, example):
    app.press("Smooth warp")
    assert app.control("method").locator("option:not([hidden])").all_inner_texts() == [
        "Fréchet mean",
        "Procrustes mean",
    ]
    analysis = core.analyse(example, method="frechet", operator="diffeomorphic")
    assert app.values("average", "aligned average") == pytest.approx(
        analysis.average.mean, abs=1e-5
    )
    app.press("Elastic")
    app.drag("shifts", (0, 2), (200, 2), xaxis="xaxis2", yaxis="yaxis2")
    time = float(app.control("displacement_at_ms").input_value())
    assert time == pytest.approx(200, abs=10)
    analysis = core.analyse(example, method="elastic", displacement_at_ms=time)
    assert app.values("shifts", "each beat", "x") == pytest.approx(
        np.sort(analysis.displacements_ms)
    )
    first = (analysis.alignment.warps[0] - np.arange(analysis.beats.window.length)) / 0.36
    assert app.values("shifts", "warps of beats")[: len(first)] == pytest.approx(first, abs=1e-4)
    app.press("Shift")
    assert app.control("displacement_at_ms").is_hidden()


def test_methods_are_compared_sorted_and_exported(visit, folder):
    app = visit().open("?v=2&record=data:marked.hea")
    app.press("Compare")
    app.page.get_by_label("Elastic", exact=True).last.uncheck()
    app.settle().choose("vary", "trigano-a2:block_size")
    app.type("values", "5, 0")
    assert rows(app)[-1][0] == "Trigano A2, K = 0"
    assert "must be a whole number" in rows(app)[-1][1]
    record = core.read_record(folder / "marked")
    said = core.compare_methods(record, ["none", "woody", "whitened"]).to_dict()["methods"]
    errors = {row[0]: float(row[1]) for row in rows(app)[:-1]}
    assert list(errors.values()) == sorted(errors.values())
    assert errors["Woody"] == pytest.approx(said["woody"]["error_uv"], abs=0.05)
    assert "less than with no alignment. It ties with" in app.text("#verdict")
    app.page.locator("#verdict summary").click()
    assert "simulation fitted to this record" in app.text("#verdict")
    woody, none = (core.analyse(record, method=method) for method in ("woody", "none"))
    assert app.values("averages", "Woody") == pytest.approx(woody.average.mean, abs=1e-6)
    app.choose("less", "No alignment")
    apart = 1000 * (woody.average.mean - none.average.mean)
    assert app.values("averages", "Woody: difference") == pytest.approx(apart, abs=0.01)
    app.choose("up", "Woody")
    assert app.values("versus", "beats") == pytest.approx(woody.shifts_ms)
    app.press("Variance left")
    shares = [float(row[4].rstrip("%")) for row in rows(app)[:-1]]
    assert shares == sorted(shares)
    app.type("values", "5, 20")
    assert "makes no difference to the average" in app.text("#sweep")
    with app.page.expect_download() as pending:
        app.page.locator("#compare-save").click()
    assert pending.value.path().read_text("ascii").startswith(ORDERS["comparison.csv"])
    table = pd.read_csv(pending.value.path()).set_index("method")
    assert table["variance_left"]["No alignment"] == pytest.approx(1)
    assert table["error_uV"]["No alignment"] == pytest.approx(said["none"]["error_uv"])
    app.choose("vary", "-")
    app.drag("zooms", (-20, 0), (20, 1))
    assert app.figure("zooms")["layout"]["xaxis3"]["range"] == pytest.approx([-20, 20], abs=2)
    app.page.get_by_label("Use this method in Analyse: Fréchet mean, smooth warp").click()
    assert "Fréchet mean" in app.settle().text("#remarks")
    assert "operator=diffeomorphic" in app.page.url


def test_results_fill_in_and_cancel_keeps_what_has_finished(visit, slow):
    app = visit()
    app.page.goto(
        f"{app.address}?v=2&tab=compare&{slow}&methods=woody&vary=elastic:penalty&values=0,1,2,3,4,5"
    )
    app.page.wait_for_selector("#scores tbody tr:first-child td:nth-child(3)", timeout=60_000)
    app.page.locator("#compare-cancel").click()
    assert "Cancelled" in app.settle().message()
    assert rows(app)[0][4].endswith("%")
    assert rows(app)[-1][1] == "Not finished."


def test_a_slow_answer_dims_the_page_and_never_overwrites_a_newer_one(visit, slow):
    app = visit().open(f"?v=2&{slow}&method=woody&after_ms=500")
    before = app.values("average", "aligned average")
    app.page.get_by_text("Elastic", exact=True).first.click()
    app.page.wait_for_selector("#analysis-progress:not([hidden])")
    app.page.wait_for_function("getComputedStyle(document.querySelector('main')).opacity < 0.5")
    app.page.go_back()
    assert np.array_equal(app.settle().values("average", "aligned average"), before)
    assert "Woody" in app.text("#remarks")


def test_an_earlier_link_keeps_its_search_and_k_and_lambda_lead_to_their_view(visit, example):
    app = visit().open("?v=1&block_size=5")
    assert app.page.url.endswith("?v=2&start=correlation&block_size=5")
    refined = core.analyse(example, start="correlation", block_size=5)
    assert app.values("shifts", "each beat", "x") == pytest.approx(np.sort(refined.shifts_ms))
    assert not app.control("weighted").is_checked()
    app.choose("method", "whitened")
    assert app.control("weighted").is_checked()
    assert app.page.locator("#block-note").is_hidden()
    app.choose("method", "trigano-a1")
    app.press("See them matter in heavy noise")
    assert "K and λ matter" in app.text("#block-note")
    before = app.text("#stress-error")
    app.type("reference_weight", 2)
    assert float(app.text("#stress-error").split()[2]) < float(before.split()[2]) / 1.8
