"""A 24-hour, 3-lead, 250 Hz Holter in the dashboard, with the server's peak memory. Needs Linux.

It is uploaded in Chromium, and taken through settings, tabs and exports in one visit.

Usage: python benchmarks/holter.py [DATA_FOLDER]
"""

import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from scipy.signal import resample_poly

from beatalign import core
from beatalign.dashboard.pages.variability.topics import TOPICS
from common import data_folder, seconds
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


STEPS = [
    {"method": "whitened"},
    {"method": "woody"},
    {"baseline_hz": 0.3},
    {"lead": "V5"},
    {"align_on": "t", "method": "whitened"},
    {"align_on": "beat", "method": "trigano-a1", "add_jitter_ms": 5},
    {"add_noise": "muscle"},
    {"add_noise": "mains"},
    {"tab": "leads"},
    {"tab": "saecg", "add_noise": "none", "add_jitter_ms": 0},
    *({"tab": "variability", "topic": topic} for topic in TOPICS),
    {"tab": "compare"},
    {"tab": "analyse", "before_ms": 500, "after_ms": 800},
]


def peak_mb(process: int) -> float:
    """Since the last call."""
    peak = re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[0]
    Path(f"/proc/{process}/clear_refs").write_text("5")
    return int(peak) * 1024 / 1e6


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch, served() as run:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        app = Dashboard(browser.new_page(viewport={"width": 1440, "height": 900}), run[0])
        app.open("?v=2").page.set_default_timeout(300_000)
        work = {"upload": partial(app.upload, *write_holter(Path(scratch), 24))}
        work |= {str(settings): partial(app.change, **settings) for settings in STEPS}
        work |= {
            label: partial(app.download, label)
            for label in ("Report", "Table of beats", "All results")
        }
        peaks = []
        for name, step in work.items():
            took = seconds(step, 1, warm=False)
            peaks.append(peak_mb(run[1].pid))
            print(f"{name}: {took:.0f} s, {peaks[-1]:.0f} MB. {app.message()}", flush=True)
    print(f"The highest peak: {max(peaks):.0f} MB")


if __name__ == "__main__":
    main()
