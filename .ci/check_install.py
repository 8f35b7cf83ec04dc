"""Installs the committed project outside the checkout, with the lowest versions that it allows.

The copy from a wheel has to analyse the example, and draw the first page in Chromium. The copy from
the git URL has to serve every file that the page names.
"""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
import urllib.request
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.browser import QUIET_FLAGS, Dashboard, find_chromium, served  # noqa: E402

LOOPBACK = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def run(*command: str | Path, folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def fetch(address: str) -> bytes:
    with LOOPBACK.open(address, timeout=60) as response:
        return response.read()


def lowest_versions() -> list[str]:
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    return [re.sub(r">=([\d.]+)[^;]*", r"==\1", need) for need in needs]


def check_files(address: str) -> None:
    links = re.findall(r'(?:src|href)="([^"]+)"', fetch(address).decode())
    assert not [link for link in links if "//" in link], "the page names another host"
    files = {Path(link.split("?")[0]).name: fetch(address + link.lstrip("/")) for link in links}
    for asset in (ROOT / "assets").glob("*.*"):
        assert files.get(asset.name) == asset.read_bytes(), f"{asset.name} is not served"
    assert b"Bootstrap" in files["bootstrap.css"]


def check_drawn(address: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        app = Dashboard(page, address).open()
        assert app.values("average", "aligned average").max() > 1
        assert (app.message(), app.problems) == ("", [])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(sys.executable, "-m", "venv", "venv", folder=folder)
        pip, program = folder / "venv/bin/pip", folder / "venv/bin/beatalign"
        run("git", "clone", "--quiet", ROOT, "source", folder=folder)
        run(pip, "wheel", "--quiet", "--no-deps", "./source", folder=folder)
        run(
            pip, "install", "--quiet", next(folder.glob("*.whl")), *lowest_versions(), folder=folder
        )
        site = next(folder.glob("venv/lib/*/site-packages"))
        assert not [name for name in ("core", "dashboard", "assets") if (site / name).exists()]
        assert "--block-size" in run(program, "analyse", "--help", folder=folder)
        flags = ("--json", "--variability", "--out", "out")
        summary = json.loads(run(program, "analyse", "example:mitdb-208", *flags, folder=folder))
        assert summary["beats"]["averaged"] > 300
        with served(command=[program], cwd=folder) as (address, _):
            check_files(address)
            check_drawn(address)
        print("Installed from a wheel with the lowest versions, and drew the page.")
        run(pip, "uninstall", "--quiet", "--yes", "beatalign", folder=folder)
        run(pip, "install", "--quiet", f"git+{ROOT.as_uri()}", folder=folder)
        with served(command=[program], cwd=folder) as (address, _):
            check_files(address)
        print("Installed from the git URL, and served the page.")


if __name__ == "__main__":
    main()
