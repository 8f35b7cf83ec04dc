"""“Copy as Python” gives a script whose numbers are the page's."""

import pandas as pd
import pytest

from support.ecg import planted


def script_of(app):
    app.page.locator("#export > button").click()
    app.press("Copy as Python")
    app.page.wait_for_selector("#script-dialog[open]")
    text = app.page.evaluate("navigator.clipboard.readText()")
    assert text.strip() == app.text("#script-text").strip()
    app.press("Close")
    names = {}
    exec(text, names)
    return names


def test_the_script_gives_the_pages_numbers(visit, tmp_path, monkeypatch):
    app = visit()
    app.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    app.open("?v=1&record=data:marked.hea&lead=V1&add_noise=muscle&block_size=7&t_offset_ms=330")
    ran = script_of(app)
    (row,) = pd.read_csv(app.download("All results").path()).to_dict("records")
    found = ran["results"] | ran["results"]["intervals"] | ran["variability"]
    for name in ("lead", "shift_sd_ms", "noise_uv", "qt_ms", "sdnn_ms"):
        assert row[name] == pytest.approx(found[name])
    assert f"noise left: {found['noise_uv']:.1f} µV" in app.text("#summary")

    file = tmp_path / "it's Ä #1.csv"
    pd.DataFrame({"II": planted()[0].signals[0]}).to_csv(file)
    app.open("?v=2").upload(file)
    app.page.keyboard.press("Escape")
    app.change(fs=360, unit="mV", tab="compare", methods="woody,none", weigh=True, stop_s=30)
    app.change(vary="trigano-a1:block_size", values="3,many")
    monkeypatch.chdir(tmp_path)
    ran = script_of(app)
    errors = [*ran["comparison"].errors.values(), ran["varied"][0].errors["trigano-a1"]]
    with app.page.expect_download() as pending:
        app.page.locator("#compare-save").click()
    saved = pd.read_csv(pending.value.path())["error_uV"].dropna()
    assert sorted(saved) == pytest.approx(sorted(errors))
