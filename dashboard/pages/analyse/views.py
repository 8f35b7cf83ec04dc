"""One-click views of the first example, which show a newcomer what alignment can do."""

import json

from dash import html

from beatalign.dashboard.parts import controls
from beatalign.dashboard.parts.block_note import HEAVY_NOISE
from beatalign.dashboard.server.workspace import OPENING

VIEWS = {
    "A blurred QRS made sharp": OPENING,
    "The record as it is": {},
    "K and λ in heavy noise": HEAVY_NOISE,
    "Aligned on the T wave": {"align_on": "t", "method": "whitened"},
    "Ectopic beats warped": {"family": "2", "method": "frechet", "operator": "diffeomorphic"},
}


def layout() -> html.Div:
    """`assets/address.js` marks the one that is on screen, and hides all for other records."""
    buttons = [
        controls.action(label, "view", "view", settings=json.dumps(settings))
        for label, settings in VIEWS.items()
    ]
    return html.Div([html.Span("Try:", className="quiet"), *buttons], id="views")
