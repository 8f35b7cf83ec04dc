"""However a view was reached, it is what a fresh load of its address shows."""

import os
import random
from urllib.parse import urlsplit

import pytest

SEEDS = range(int(os.environ.get("BEATALIGN_WALKS", 1)))
TABS = ("Analyse", "Analyse", "Compare", "Leads", "SAECG", "Variability", "Lab")
SETTINGS = {
    "record": ("example:twelve-lead", "data:marked.hea", "example:respiration", None),
    "method": ("woody", "whitened", "none", None),
    "block_size": (5, None),
    "stop_s": ("0:09", None),
    "add_jitter_ms": (5, None),
    "align_on": ("qrs", None),
    "style": ("heat map", None),
    "leads_view": ("averages", "boundaries", None),
    "topic": ("qt", "trend", None),
    "review": (True, None),
}
ON_SCREEN = """() => {
  const visible = (css) => [...document.querySelectorAll(css)].filter((e) => e.checkVisibility());
  const drawn = (plot) => [
    plot.parentElement.id,
    plot.data.map(({ name, x, y, z }) => JSON.stringify([name, x, y, z])),
    plot.layout.meta?.zoom ? plot.layout.xaxis.range : null,
  ];
  const words = (e) => e.innerText.replace(/\\t[\\d.]+\\tUse this method/g, ""); // a run's seconds
  return {
    figures: visible("main .js-plotly-plot").map(drawn),
    words: visible("aside, .page-side, .answer, .sheet, #picked, #stress-label").map(words),
    fields: visible("input, select").map((e) => [e.checked, e.value]),
  };
}"""


def assert_like_a_fresh_load(app, other):
    app.settle().settle()
    other.open("?" + urlsplit(app.page.url).query).settle()
    assert app.message().split(" The figures")[0].split()[:8] == other.message().split()[:8]
    if not other.message():
        found, fresh = (own.page.evaluate(ON_SCREEN) for own in (app, other))
        assert found == fresh, app.page.url
        assert any(traces for _, traces, _ in found["figures"]) or "needs" in app.text("main")


def step(app, rng):
    page, kind = app.page, rng.choices(("tab", "setting", "back", "reload"), (4, 4, 2, 0.5))[0]
    if kind == "tab":
        page.locator("nav").get_by_text(rng.choice(TABS)).click()
    elif kind == "setting":
        name = rng.choice(list(SETTINGS))
        page.evaluate("changes => beatalign.change(changes)", {name: rng.choice(SETTINGS[name])})
    elif kind == "back" and page.evaluate(
        "navigation.canGoBack && navigation.currentEntry.index > 1"
    ):
        page.go_back()
    elif kind == "reload":
        page.reload()
        page.wait_for_selector("main")
    page.wait_for_timeout(rng.choice((0, 50, 400)))  # so that most steps overtake an answer


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_walk_and_the_way_back_from_compare(visit, seed):
    app, other, rng = visit().open("?v=2&methods=woody,none"), visit(), random.Random(seed)
    app.press("Compare")
    app.page.get_by_label("Use this method in Analyse: Woody").click()
    app.settle().page.go_back()
    app.settle().press("Analyse")
    assert len(app.values("average", "aligned average")) > 100
    app.page.get_by_label("Later").click()
    app.settle().click("strip", 12, 0.5)
    app.drag("average", (100, 1), (300, 1))
    assert {"strip", "zoom"} <= set(app.settings())
    assert_like_a_fresh_load(app, other)
    for _ in range(3):
        for _ in range(8):
            step(app, rng)
        assert_like_a_fresh_load(app, other)
