"""From letting go of a slider to the redrawn figures, in Chromium, beside a plain reload.

Usage: python benchmarks/redraw.py
"""

import statistics
import time

from playwright.sync_api import sync_playwright

from common import seconds
from support.browser import QUIET_FLAGS, Dashboard, find_chromium, served

WATCH = """() => {
  const drawn = (id) => new Promise((done) => beatalign.plot(id).once("plotly_afterplot", done));
  window.redrawn = Promise.all(["beats", "average", "qrs", "shifts"].map(drawn));
}"""


def main() -> None:
    with served() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        app = Dashboard(browser.new_page(viewport={"width": 1440, "height": 900}), address)
        load = seconds(app.open, 3)
        for slider in ("block_size", "reference_weight"):
            times = []
            for share in (0.05, 0.9, 0.3, 0.7, 0.15, 0.5, 0.01):
                app.page.evaluate(WATCH)
                app.slide(slider, share)
                start = time.perf_counter()
                app.page.evaluate("window.redrawn.then(() => new Promise(requestAnimationFrame))")
                times.append(time.perf_counter() - start)
                app.settle()
            median = statistics.median(times)
            print(f"{slider}: median {median:.2f} s, most {max(times):.2f} s", end=", ")
            print(f"{median / load:.2f} of a page load ({load:.2f} s)")


if __name__ == "__main__":
    main()
