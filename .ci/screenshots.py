"""Renew the manual's pictures of the page: `screenshots.py DATA_FOLDER [NAME...]`.

The pictures of the papers' experiments come from `beatalign reproduce` instead.
"""

import io
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.browser import QUIET_FLAGS, Dashboard, find_chromium, served  # noqa: E402

HEALTHY = "record=data:ptbdb/patient116/s0302lre.hea"
SPOILT = "stop_s=120&add_jitter_ms=8&add_noise=muscle&add_noise_uv=150"
WINDOW = None

# Each picture's settings, as in an address, and the figure whose panel it shows.
PICTURES = {
    "analyse": ("", WINDOW),
    "strip": ("v=2&strip=216,226", "strip"),
    "zoom": (f"v=2&{SPOILT}", "qrs"),
    "episodes": ("v=2&record=data:cpsc2021/data_92_19.hea&strip=69,79", "strip"),
    "cycles": ("v=2&record=example:respiration", "strip"),
    "compare": (f"v=2&tab=compare&{SPOILT}", WINDOW),
    "leads": (f"v=2&tab=leads&{HEALTHY}", WINDOW),
    "boundaries": (f"v=2&tab=leads&leads_view=boundaries&{HEALTHY}", WINDOW),
    "saecg": ("v=2&tab=saecg&record=example:late-potentials", WINDOW),
    "saecg-healthy": (f"v=2&tab=saecg&{HEALTHY}", WINDOW),
    "variability": ("v=2&tab=variability&record=data:mitdb/100.hea", WINDOW),
    "qt": ("v=2&tab=variability&topic=qt&record=example:exercise", WINDOW),
    "cohort": ("v=2&tab=cohort", WINDOW),
    "lab": ("v=2&tab=lab", WINDOW),
}


def main(data: str, *names: str) -> None:
    with served("--data", data) as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(120_000)
        app = Dashboard(page, address)
        for name in names or PICTURES:
            query, figure = PICTURES[name]
            app.open(query and f"?{query}").settle()
            assert (app.message(), app.problems) == ("", []), name
            shown = page.locator(f".panel:has(#{figure})") if figure else page
            picture = Image.open(io.BytesIO(shown.screenshot())).convert("RGB")
            # A palette of 256 colours keeps the files small.
            picture.quantize(method=Image.Quantize.FASTOCTREE).save(
                ROOT / f"docs/images/{name}.png", optimize=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
