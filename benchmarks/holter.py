"""A 24-hour, 3-lead, 250 Hz Holter in the dashboard, beside a tenth of it. Needs Linux.

Each is uploaded in Chromium, averaged whole, and scrolled.

Usage: python benchmarks/holter.py [DATA_FOLDER]
"""

import re
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright
from scipy.signal import resample_poly

from beatalign import core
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


def measure(browser: Browser, files: list[Path], method: str) -> tuple[float, float, int, str]:
    with served() as (address, server):
        app = Dashboard(browser.new_page(viewport={"width": 1440, "height": 900}), address)
        app.open(f"?v=1&method={method}")
        start = time.perf_counter()
        app.upload(*files)
        opened = time.perf_counter()
        for button in ("All", "+", "›", "Next beat", "›"):
            app.press(button)
        scroll = (time.perf_counter() - opened) / 5
        peak = re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]
        beats = app.text("#summary span:first-child")
        app.page.close()
    return opened - start, scroll, int(peak) // 1024, beats


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        for method in ("trigano-a1", "whitened", "woody"):
            times = []
            for hours in (2.4, 24):
                took, scroll, peak, beats = measure(
                    browser, write_holter(Path(scratch), hours), method
                )
                times.append(took)
                print(
                    f"{method}, {hours} h: {took:.1f} s, {scroll:.2f} s a move, {peak} MB, {beats}"
                )
            print(f"  ten times the length takes {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    main()
