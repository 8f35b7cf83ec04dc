"""A served dashboard, and a page in Chromium that is used as a person would use it."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np

QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
_FIGURE = "id => { const p = window.beatalign.plot(id); return {data: p.data, layout: p.layout} }"
_POINT = """([id, x, y, xaxis, yaxis]) => {
  const plot = window.beatalign.plot(id), full = plot._fullLayout;
  plot.scrollIntoView({block: "nearest"});
  const box = plot.getBoundingClientRect();
  return [box.left + full[xaxis]._offset + full[xaxis].l2p(x),
          box.top + full[yaxis]._offset + full[yaxis].l2p(y)];
}"""
_IDLE = """() => {
  const busy = window.store.getState().isLoading
    || document.querySelector(".job:not([hidden]), .dash-graph--pending");
  window.idleFrames = busy ? 0 : (window.idleFrames ?? 0) + 1;
  return window.idleFrames > 10;
}"""


def find_chromium():
    """The headless shell is the same engine without the browser round it, and is quicker."""
    named = os.environ.get("BEATALIGN_CHROMIUM", "chromium-headless-shell")
    names = (named, "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def served(*flags, command=(sys.executable, "-m", "beatalign.app"), **popen):
    """The address and the process of a dashboard on a free loopback port."""
    arguments = [*command, "--no-browser", "--port", "0", *map(str, flags)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **popen) as process:
        try:
            found = next(filter(None, (re.search(r"http://\S+", line) for line in process.stdout)))
            yield found[0], process
        finally:
            process.terminate()


class Dashboard:
    def __init__(self, page, address):
        self.page, self.address, self.problems = page, address, []
        origin = re.match(r"http://[^/]+", address)[0]
        own = (f"{origin}/", f"blob:{origin}/", "data:")
        self._listeners = {
            "console": lambda line: line.type == "error" and self.problems.append(line.text),
            "pageerror": lambda error: self.problems.append(str(error)),
            "request": lambda sent: sent.url.startswith(own) or self.problems.append(sent.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)

    def stop_listening(self):
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)

    def open(self, query=""):
        self.page.goto(self.address + query)
        self.page.wait_for_selector(
            "main .cartesianlayer .trace, .message:not([hidden])", state="attached"
        )
        return self.settle()

    def settle(self):
        """Wait until no job runs and nothing is left to draw."""
        self.page.evaluate("window.idleFrames = 0")
        self.page.wait_for_function(_IDLE, timeout=120_000)
        return self

    def settings(self):
        return self.page.evaluate("window.beatalign.address()")

    def change(self, **settings):
        self.page.evaluate("settings => window.beatalign.change(settings)", settings)
        return self.settle()

    def control(self, name):
        identity = json.dumps({"control": name}, separators=(",", ":"))
        return self.page.locator(f"[id='{identity}']")

    def choose(self, name, value):
        self.control(name).select_option(value)
        self.settle()

    def type(self, name, value):
        field = self.page.locator(f"#field-{name} input:visible").first
        field.fill(str(value))
        field.press("Enter")
        self.settle()

    def press(self, label):
        self.page.get_by_text(label, exact=True).filter(visible=True).first.click()
        self.settle()

    def family(self, number):
        self.page.locator(f"#families [data-family='{number}']").click()
        self.settle()

    def slide(self, name, share):
        box = self.page.locator(f"#field-{name} .dash-slider-track").bounding_box()
        self.page.locator(f"#field-{name} [role=slider]").hover()
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + share * box["width"], box["y"], steps=3)
        self.page.mouse.up()

    def upload(self, *paths):
        before = self.page.url
        self.page.locator("#file-chooser").set_input_files(paths)
        self.page.wait_for_function(
            "before => location.href !== before || document.querySelector('#notice:not([hidden])')",
            arg=before,
        )
        self.settle()

    def download(self, label):
        self.page.locator("#export > button").click()
        with self.page.expect_download() as pending:
            self.page.locator("#export").get_by_text(label).click()
        return pending.value

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def message(self):
        return " ".join(self.page.locator(".message:visible").all_inner_texts())

    def figure(self, identity):
        return self.page.evaluate(_FIGURE, identity)

    def trace(self, identity, name):
        return next(trace for trace in self.figure(identity)["data"] if trace.get("name") == name)

    def values(self, identity, name, axis="y"):
        return np.array(self.trace(identity, name)[axis], dtype=float)

    def point(self, identity, x, y, xaxis="xaxis", yaxis="yaxis"):
        return self.page.evaluate(_POINT, [identity, float(x), float(y), xaxis, yaxis])

    def click(self, *place, **axes):
        self.page.mouse.move(*self.point(*place, **axes), steps=2)
        self.page.wait_for_timeout(350)  # Plotly clicks what it hovers, and pairs quick clicks
        self.page.mouse.click(*self.point(*place, **axes))
        self.settle()

    def drag(self, identity, start, stop, **axes):
        self.page.mouse.move(*self.point(identity, *start, **axes))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(identity, *stop, **axes), steps=6)
        self.page.wait_for_timeout(150)
        self.page.mouse.up()
        self.settle()
