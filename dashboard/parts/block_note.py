"""The sentence under the sliders of K and λ, which says whether they matter here."""

import json
from typing import Any

from dash import html, set_props

from beatalign.core.analysis.block_effect import NEGLIGIBLE, block_effect_ms
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.words import reworded
from beatalign.core.io import examples
from beatalign.core.report.summary import figure
from beatalign.dashboard.parts import controls

HEAVY_NOISE = {
    "add_jitter_ms": "10",
    "add_noise": "white",
    "add_noise_uv": "800",
    "block_size": "6",
    "reference_weight": "100",
}
"""A view of the first example from which raising K, or lowering λ, halves the shifts' error."""
_WHY = {
    "trigano-a1": "K and λ matter here: each beat is timed against its block's "
    "average, which a small K or a heavy reference leaves noisy.",
    "trigano-a2": "K matters here: each beat is timed against its block's average, "
    "which a small K leaves noisy.",
}


def layout() -> html.P:
    return html.P(id="block-note", className="method-help", hidden=True)


def sentence(analysis: Analysis) -> list[Any]:
    """Nothing for a method without blocks."""
    epochs, method = analysis.epochs, analysis.settings.method.name
    effect_ms = block_effect_ms(epochs, analysis.settings.alignment)
    if effect_ms is None:
        return []
    if effect_ms > NEGLIGIBLE * epochs.qrs_half_width_ms:
        return [reworded(_WHY[method], epochs.noun)]
    subject = "K and λ make" if method == "trigano-a1" else "K makes"
    evidence = f"Between their extremes the shifts change by {figure(effect_ms, 'ms')} (SD)."
    settings = json.dumps({"record": examples.DEFAULT, **HEAVY_NOISE})
    return [
        html.Span(f"{subject} no difference here. ", title=evidence),
        controls.action("See them matter in heavy noise", "view", "btn-link", settings=settings),
    ]


def show(analysis: Analysis) -> None:
    """From inside a callback."""
    words = sentence(analysis)
    set_props("block-note", {"children": words, "hidden": not words})
