from urllib.parse import urlsplit

import numpy as np
import pytest

from beatalign import core
from beatalign.core.lab.lessons import LESSONS


def test_a_link_shows_everyone_the_same_and_the_map_leads_to_analyse(visit, example):
    app = visit().open("?v=2&tab=lab&lesson=-").settle()
    app.choose("shape", "record")
    app.choose("law", "bimodal")
    app.type("seed", 7)
    assert app.values("lab-shape", "true") == pytest.approx(
        core.analyse(example).average.mean, abs=1e-6
    )
    assert "MISE" in app.text("#lab-density")
    assert (app.values("lab-noise", "Whitened") > 0.8 * app.values("lab-noise", "Cramér-Rao")).all()
    other = visit().open("?" + urlsplit(app.page.url).query).settle()
    assert other.page.locator("#field-lab_lambda input").input_value() == f"{30**0.9:.1f}"
    assert np.array_equal(
        other.values("lab-shifts", "block 2"), app.values("lab-shifts", "block 2")
    )
    app.click("lab-blocks", 2, 3)
    expected = core.analyse(example, block_size=12, reference_weight=8)
    assert app.settle().values("shifts", "each beat", "x") == pytest.approx(
        np.sort(expected.shifts_ms)
    )


def test_a_link_that_names_only_a_lesson_gets_its_settings(visit):
    app = visit().open("?lesson=longer")
    preset = {name: str(value) for name, value in LESSONS["longer"].preset.items()}
    assert app.settings() == {"v": "2", "tab": "lab", "lesson": "longer", **preset}
