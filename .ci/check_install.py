"""Installs the committed project outside the checkout, from a wheel and from its git URL.

Each copy has to analyse the example, and serve the page with every file that the page names.
"""

import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOOPBACK = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def run(*command: str | Path, folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def fetch(address: str) -> bytes:
    with LOOPBACK.open(address, timeout=60) as response:
        return response.read()


def check_page(address: str) -> None:
    links = re.findall(r'(?:src|href)="([^"]+)"', fetch(address).decode())
    assert not [link for link in links if "//" in link], "the page names another host"
    files = {Path(link.split("?")[0]).name: fetch(address + link.lstrip("/")) for link in links}
    for asset in (ROOT / "assets").glob("*.*"):
        assert files.get(asset.name) == asset.read_bytes(), f"{asset.name} is not served"
    assert b"Bootstrap" in files["bootstrap.css"]
    assert b"Operator family" in fetch(address + "_dash-layout")


def check_installed(scripts: Path, folder: Path) -> None:
    program = scripts / "beatalign"
    summary = json.loads(run(program, "analyse", "example:mitdb-208", "--json", folder=folder))
    assert summary["beats"]["averaged"] > 300
    command = [program, "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            addresses = (re.search(r"http://\S+", line) for line in server.stdout or ())
            check_page(next(filter(None, addresses))[0])
        finally:
            server.terminate()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(sys.executable, "-m", "venv", "venv", folder=folder)
        scripts = folder / "venv/bin"
        run("git", "clone", "--quiet", ROOT, "source", folder=folder)
        run(scripts / "pip", "wheel", "--quiet", "--no-deps", "./source", folder=folder)
        for source in (next(folder.glob("*.whl")), f"git+{ROOT.as_uri()}"):
            run(scripts / "pip", "install", "--quiet", source, folder=folder)
            site = next(folder.glob("venv/lib/*/site-packages"))
            assert not [name for name in ("core", "dashboard", "assets") if (site / name).exists()]
            check_installed(scripts, folder)
            run(scripts / "pip", "uninstall", "--quiet", "--yes", "beatalign", folder=folder)
            print(f"Installed from {Path(source).name}, and served the page.")


if __name__ == "__main__":
    main()
