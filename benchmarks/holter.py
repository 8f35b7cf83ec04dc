"""A 24-hour, 3-lead, 250 Hz Holter in the dashboard, beside a tenth of it. Needs Linux.

Each is uploaded in Chromium, averaged whole and scrolled, and its trend is opened.

Usage: python benchmarks/holter.py [DATA_FOLDER] [METHOD...]
"""

import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright
from scipy.signal import resample_poly

from beatalign import core
from beatalign.core.align.method import SHIFT
from beatalign.core.align.registry import METHODS
from common import data_folder
from support.browser import QUIET_FLAGS, Dashboard, find_chromium, served


def write_holter(folder: Path, hours: float) -> list[Path]:
    """Record 100 over and over, with a third lead mixed from its two, and fresh noise."""
    two = resample_poly(core.read_record(data_folder() / "mitdb/100").signals, 25, 36, axis=1)
    three, length = np.array([*two, two[0] - 0.5 * two[1]]).T * 200, int(hours * 3600 * 250)
    rng = np.random.default_rng(0)
    with (folder / "h.dat").open("wb") as file:
        for start in range(0, length, len(three)):
            (three + rng.normal(0, 2, three.shape))[: length - start].astype("<i2").tofile(file)
    lines = [f"h.dat 16 200/mV 16 0 0 0 0 {lead}" for lead in ("II", "V5", "V1")]
    (folder / "h.hea").write_text("\n".join([f"h 3 250 {length}", *lines]))
    return [folder / "h.hea", folder / "h.dat"]


def measure(browser: Browser, files: list[Path], method: str) -> tuple[float, str]:
    """The seconds from the upload to the figures, and a line that says the rest."""
    with served() as (address, server):
        app = Dashboard(browser.new_page(viewport={"width": 1440, "height": 900}), address)
        app.open(f"?v=2&method={method}")
        start = time.perf_counter()
        app.upload(*files)
        opened, beats = time.perf_counter(), app.text("#summary .tile:first-child span + span")
        for button in ("+", "−", "Review", "Next beat"):
            app.press(button)
        scrolled = time.perf_counter()
        app.page.evaluate("beatalign.change({tab: 'variability', topic: 'trend'})")
        app.page.wait_for_selector("#topic-trend .hm", timeout=300_000)
        trend = time.perf_counter() - scrolled
        peak = re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]
        app.page.close()
    rest = f"a move {(scrolled - opened) / 4:.2f} s, the trend {trend:.0f} s"
    return opened - start, f"{rest}, {int(peak) * 1024 / 1e6:.0f} MB, {beats}"


def main() -> None:
    named = [word for word in sys.argv[1:] if word in METHODS]
    shifting = [name for name, method in METHODS.items() if SHIFT in method.families]
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        methods = named or shifting
        tenth, _ = measure(browser, write_holter(Path(scratch), 2.4), methods[0])
        files = write_holter(Path(scratch), 24)
        for method in methods:
            took, rest = measure(browser, files, method)
            ratio = f" ({took / tenth:.1f} times a tenth)" if method == methods[0] else ""
            print(f"{method}: {took:.0f} s{ratio}, {rest}", flush=True)


if __name__ == "__main__":
    main()
