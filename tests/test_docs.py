"""The manual's examples run, and its links lead somewhere."""

import contextlib
import io
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from beatalign.core.align.alignment import estimate
from beatalign.core.report.reference import reference_page

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.(\d+))?")


def assert_prints(printed, shown):
    """The words must be the same. A number's last digit may round the other way."""
    assert NUMBER.sub("#", printed) == NUMBER.sub("#", shown)
    for found, stated in zip(NUMBER.finditer(printed), NUMBER.finditer(shown), strict=True):
        last_digit = 10.0 ** -len(stated[1] or "")
        assert abs(float(found[0]) - float(stated[0])) < 1.5 * last_digit, printed


def run_examples(page):
    """Run a page's Python in order. What a block prints must stand in the text block after it."""
    names = {}
    for code, shown in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, page.name, "exec"), names)
        assert_prints(printed.getvalue(), shown)
    return names


@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("python", "analysis"),
        ("rhythm", "table"),
        ("architecture", "alignment"),
        ("tutorial-methods", "comparison"),
        ("tutorial-qt", "summary"),
    ],
)
def test_the_examples_hold(page, result):
    assert result in run_examples(ROOT / f"docs/{page}.md")


def test_the_example_in_the_readme_gives_intervals():
    assert run_examples(ROOT / "README.md")["results"]["intervals"]["qt_ms"] > 0


def test_the_tutorial_on_late_potentials_holds(data, physionet_home):
    for subject in ("patient001", "patient116"):
        shutil.copytree(data / "ptbdb" / subject, physionet_home.root / "ptbdb" / subject)
    assert "patient" in run_examples(ROOT / "docs/tutorial-late-potentials.md")


def test_the_page_of_settings_is_the_one_that_their_declarations_give():
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8") == reference_page()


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
