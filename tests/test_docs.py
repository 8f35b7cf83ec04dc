"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import numpy as np
import pytest

from beatalign.core.align.alignment import estimate

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_examples(page):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    for block in blocks:
        exec(compile(block, page.name, "exec"), names)
    return names


@pytest.mark.parametrize(
    ("page", "result"), [("python", "analysis"), ("rhythm", "table"), ("architecture", "alignment")]
)
def test_the_examples_hold(page, result):
    assert result in run_examples(ROOT / f"docs/{page}.md")


def test_the_method_that_the_manual_adds_finds_shifts():
    method = run_examples(ROOT / "docs/development.md")["CENTROID"]
    delays = np.array([-2.5, 0.5, 2])
    curves = np.exp(-(((np.arange(99) - 50 - delays[:, None]) / 5) ** 2))
    assert estimate(curves, method, None, {"power": 4}).shifts == pytest.approx(delays)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
