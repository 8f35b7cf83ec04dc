"""From letting go of a slider to four redrawn figures in Chromium, beside a bare Dash app.

The bare app has only a slider and the same four figures, which it returns ready made.

Usage: python benchmarks/redraw.py
"""

import statistics
import threading
from typing import Any

from dash import Dash, Input, Output, dcc, html
from playwright.sync_api import sync_playwright
from waitress import create_server

import common  # noqa: F401 - puts `support` on the path
from support.browser import QUIET_FLAGS, Dashboard, find_chromium, served

NAMES = ("beats", "average", "qrs", "shifts")
SHARES = (0.05, 0.9, 0.3, 0.7, 0.15, 0.5, 0.02, 0.8, 0.4)
PLOTS = "names.map((name) => document.querySelector(`#${name} .js-plotly-plot`))"
WATCH = f"""(names) => {{
  const drawn = {PLOTS}.map((plot) => new Promise((done) => plot.once("plotly_afterplot", done)));
  const start = new Promise((done) =>
    addEventListener("pointerup", () => done(performance.now()), {{ capture: true, once: true }}));
  window.took = Promise.all(drawn).then(async () => performance.now() - await start);
}}"""
COPY = f"""(names) => {PLOTS}.map((plot) => [
  JSON.parse(JSON.stringify({{ data: plot.data, layout: plot.layout }})),
  {{ width: plot.clientWidth, height: plot.clientHeight }},
])"""


def seconds_to_redraw(app: Dashboard, slider: str, share: float) -> float:
    app.page.evaluate(WATCH, NAMES)
    app.slide(slider, share)
    took = app.page.evaluate("window.took") / 1000
    app.page.wait_for_timeout(700)
    return float(took)


def bare_app(drawn: list[Any]) -> Dash:
    """It returns the last entry of `drawn`: a figure and its size for each name."""
    app = Dash(__name__)
    graphs = [
        dcc.Graph(id=name, style=size, responsive=True)
        for name, (_, size) in zip(NAMES, drawn[-1], strict=True)
    ]
    slider = html.Div(dcc.Slider(0, 200, 1, value=99, id="k", marks=None), id="field-k")
    app.layout = html.Div([slider, html.Div(graphs, style={"display": "flex", "flexWrap": "wrap"})])
    outputs = [Output(name, "figure") for name in NAMES]
    app.callback(*outputs, Input("k", "value"))(lambda _: [figure for figure, _ in drawn[-1]])
    return app


def main() -> None:
    with served() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        pages = [browser.new_page(viewport={"width": 1440, "height": 900}) for _ in range(2)]
        ours = Dashboard(pages[0], address)
        ours.open()
        drawn = [ours.page.evaluate(COPY, NAMES)]
        server = create_server(bare_app(drawn).server, host="127.0.0.1", port=0)
        threading.Thread(target=server.run, daemon=True).start()
        bare = Dashboard(pages[1], f"http://127.0.0.1:{server.effective_port}/")
        bare.page.goto(f"http://127.0.0.1:{server.effective_port}/")
        bare.page.wait_for_selector("#shifts .bars")
        for slider in ("block_size", "reference_weight"):
            times = []
            for share in SHARES:
                own = seconds_to_redraw(ours, slider, share)
                drawn.append(ours.page.evaluate(COPY, NAMES))
                times.append((own, seconds_to_redraw(bare, "k", share)))
            own, theirs = (statistics.median(column) for column in zip(*times, strict=True))
            print(f"{slider}: {own:.2f} s, bare Dash {theirs:.2f} s, {own / theirs:.2f} times")


if __name__ == "__main__":
    main()
