"""The settings of the overlay, which the Leads tab and the PDF both draw."""

from dash import html

from beatalign.core.analysis.clinical.overlay import Overlay
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS, STRESS_OPTIONS
from beatalign.core.base.options import Option
from beatalign.dashboard.parts import controls
from beatalign.dashboard.server.workspace import Request, Workspace

_SAME = "same"
SECOND = Option(
    "second",
    "Overlay",
    str,
    "-",
    "Lays a second record, segment or family over the average beats, aligned on the QRS.",
)
CHOICES = {SECOND.default: "Nothing", _SAME: "This record: another segment or family"}
_OF_THE_SECOND = {
    "start_s": Option(
        "second_start_s", "From", float, 0.0, "Where the second segment begins.", low=0, high=1e9
    ),
    "stop_s": Option(
        "second_stop_s", "To", float, None, "Where the second segment ends.", low=0, high=1e9
    ),
    "family": Option(
        "second_family",
        "Family",
        int,
        None,
        "The second's family of beats, by its number. By default it is the normal one.",
        low=0,
        high=99,
    ),
}
SECOND_AS = Option(
    "second_as",
    "Draw the second as",
    str,
    "overlay",
    "Draws the second as it is, or its difference from the first.",
    choices=("overlay", "difference"),
)
OPTIONS = (SECOND, *_OF_THE_SECOND.values(), SECOND_AS)


def fields() -> list[html.Div]:
    seconds = [
        controls.labelled(option, controls.number(option, "auto" if name == "family" else "end"))
        for name, option in _OF_THE_SECOND.items()
    ]
    more = [html.Div(seconds, className="pair three"), controls.toggle(SECOND_AS)]
    return [
        controls.labelled(SECOND, controls.select(SECOND, [])),
        html.Div(more, id="second-fields", hidden=True),
    ]


def requested(workspace: Workspace, request: Request) -> Overlay | None:
    """Another segment or family keeps this record's settings. Another record has its own."""
    reference = request.get(SECOND)
    if reference == SECOND.default:
        return None
    values = {"record": reference}
    if reference == _SAME:
        own = (*BOUNDARY_OPTIONS, *STRESS_OPTIONS, *_OF_THE_SECOND, "align_on")
        values = {name: value for name, value in request.values.items() if name not in own}
    chosen = {name: request.get(option) for name, option in _OF_THE_SECOND.items()}
    second = workspace.analysis(Request.of(request.owner, values, chosen, {"method": "none"}))
    return Overlay.of(workspace.analysis(request), second, request.get(SECOND_AS) == "difference")
