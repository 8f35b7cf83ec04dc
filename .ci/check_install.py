"""The copy that `install_lowest.py` left in a folder must serve its files and draw the page."""

import re
import sys
import urllib.request
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.browser import QUIET_FLAGS, Dashboard, find_chromium, served  # noqa: E402

LOOPBACK = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(address: str) -> bytes:
    with LOOPBACK.open(address, timeout=60) as response:
        return response.read()


def check_files(address: str) -> None:
    links = re.findall(r'(?:src|href)="([^"]+)"', fetch(address).decode())
    assert not [link for link in links if "//" in link], "the page names another host"
    files = {Path(link.split("?")[0]).name: fetch(address + link.lstrip("/")) for link in links}
    for asset in (ROOT / "assets").glob("*.*"):
        assert files.get(asset.name) == asset.read_bytes(), f"{asset.name} is not served"
    assert b"Bootstrap" in files["bootstrap.css"]
    picture = re.search(r'<img src="([^"]+)"', fetch(f"{address}manual/tour.md").decode())[1]
    assert fetch(f"{address}manual/{picture}").startswith(b"\x89PNG")


def check_drawn(address: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        app = Dashboard(page, address).open()
        assert app.values("average", "aligned average").max() > 1
        assert (app.message(), app.problems) == ("", [])


def main(folder: Path) -> None:
    with served(command=[folder / "venv/bin/beatalign"], cwd=folder) as (address, _):
        check_files(address)
        check_drawn(address)
    print("Installed from a wheel with the lowest versions, and drew the page.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
