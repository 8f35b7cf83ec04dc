"""Labelled controls and figure panels, made from the declared options."""

import json
from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html, set_props

from beatalign.core.base.options import Option
from beatalign.core.base.words import reworded
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.theme import blank

_CHOICE_LABELS = {
    "0": "Subtract",
    "50": "Notch, 50 Hz",
    "60": "Notch, 60 Hz",
    "auto": "Tell from its shape",
    "rows": "Curves in rows",
    "columns": "Curves in columns",
    "qrs": "QRS",
    "p": "P wave",
    "t": "T wave",
    "beat": "Whole beat",
    "span": "A span that I choose",
    "marks": "The R peaks",
    "maxima": "This lead's maxima",
    "cycles": "Any cycles",
    "qt": "QT",
    "each point": "Band, each point",
    "whole curve": "Band, whole curve",
    "change": "Change, magnified",
    "scott": "Scott's rule",
    "silverman": "Silverman's rule",
}


def _dom_id(name: str) -> str:
    return json.dumps(control_id(name), separators=(",", ":"))


def worded(text: str) -> Any:
    """Text that `sidebar` rewrites for the kind of cycle on screen: a breath has no QRS."""
    if reworded(text, "cycle") == text:
        return text
    return html.Span(text, id={"words": text.encode().hex()})


def hint(text: str) -> html.Span:
    """A question mark that shows its sentence on hover and on keyboard focus."""
    extra: dict[str, Any] = {"data-hint": text, "aria-label": text}
    return html.Span("?", className="hint", tabIndex=0, role="note", **extra)


def labelled(option: Option, widget: Any, *extras: Any) -> html.Div:
    caption = html.Label(worded(option.label), htmlFor=_dom_id(option.name), title=option.help)
    heading = html.Div([caption, hint(option.help), *extras], className="field-heading")
    return html.Div([heading, widget], id=f"field-{option.name}", className="field")


def action(
    label: str, name: str, /, style: str = "btn-outline-dark", tip: str = "", **data: Any
) -> html.Button:
    """A button that `assets/actions.js` serves in the browser."""
    extra: dict[str, Any] = {f"data-{key}": str(value) for key, value in data.items()}
    extra |= {"id": extra.pop("data-id")} if "id" in data else {}
    extra |= {"data-action": name} | ({"title": tip, "aria-label": tip} if tip else {})
    return html.Button(
        worded(label) if name == "step" else label, className=f"btn btn-sm {style}", **extra
    )


def switch(label: str, name: str, help: str) -> html.Button:
    """Turns a part of the page on and off. `assets/address.js` keeps its state."""
    button: Any = action(label, "toggle", "switch", name=name)
    button.title, button.role = help, "switch"
    setattr(button, "aria-checked", "false")
    return button


def _choices(option: Option) -> list[dict[str, str]]:
    names = map(str, option.choices)
    return [{"label": _CHOICE_LABELS.get(name, name.capitalize()), "value": name} for name in names]


def select(option: Option, choices: list[dict[str, str]] | None = None) -> dbc.Select:
    listed = _choices(option) if choices is None else choices
    return dbc.Select(id=control_id(option.name), options=listed, size="sm")


def number(option: Option, placeholder: str = "auto") -> dbc.Input:
    # Text, not type="number": that reports a mistyped value as empty, with no message.
    return dbc.Input(
        id=control_id(option.name),
        inputmode="decimal",
        placeholder=placeholder if option.default is None else f"{option.default:g}",
        debounce=True,
        size="sm",
        autocomplete="off",
    )


def control(option: Option) -> html.Div:
    """The control that fits an option."""
    identity = control_id(option.name)
    if option.slider:
        low, high, step = option.slider
        slider = dcc.Slider(
            low,
            high,
            step,
            id=identity,
            marks=None,
            value=low if option.default is None else option.default,
        )
        automatic = [action("auto", "unset", "btn-link", name=option.name)] * (
            option.default is None
        )
        return labelled(option, slider, *automatic)
    if option.kind is bool:
        return labelled(option, dbc.Switch(id=identity, value=option.default))
    return labelled(option, select(option) if option.choices else number(option))


def calipers(figure: str) -> html.Button:
    """For a figure whose `layout.meta.calipers` gives its ms to a unit across, and its unit up."""
    return action("Calipers", "calipers", "btn-light", figure=figure)


def toggle(option: Option, labels: dict[Any, str] | None = None) -> html.Div:
    """A few choices side by side, for a panel's heading."""
    choices = (
        listed({str(value): labels[value] for value in labels}) if labels else _choices(option)
    )
    buttons = dbc.RadioItems(
        id=control_id(option.name), options=choices, value=str(option.default), **SEGMENTED
    )
    extra: dict[str, Any] = {"aria-label": option.label}
    return html.Div(buttons, role="radiogroup", title=option.help, **extra)


SEGMENTED: dict[str, Any] = {
    "className": "segmented",
    "inputClassName": "btn-check",
    "labelClassName": "segment",
    "labelCheckedClassName": "chosen",
}


def pair(*fields: Any) -> html.Div:
    return html.Div(list(fields), className="pair")


def panel(
    identity: str, title: Any, help: str, *tools: Any, above: Any = None, **config: Any
) -> html.Section:
    """A figure with its title, help and tools. It can be saved, and enlarged."""
    saves = [
        action(kind.upper(), "save", "btn-link save", figure=identity, format=kind)
        for kind in ("svg", "png")
    ]
    enlarge = action("⤢", "enlarge", "btn-link enlarge", "Enlarge this figure", figure=identity)
    plain: Any = {"displayModeBar": False, "doubleClick": "autosize", "showTips": False}
    graph = dcc.Graph(
        id=identity,
        figure=blank(),
        responsive=True,
        config=plain | config,
        className="plot",
    )
    heading = [
        html.H2(worded(title) if isinstance(title, str) else title),
        hint(help),
        html.Div([*tools, *saves, enlarge], className="tools"),
    ]
    return html.Section(
        [html.Div(heading, className="panel-heading"), above, graph], className="panel"
    )


def with_side(fields: list[Any], results: Any) -> html.Div:
    """A page's body, with any controls of its own, which go under the shared ones."""
    extra: dict[str, Any] = {"aria-label": "This tab's settings"}
    side = html.Section(fields, className="group page-side", hidden=not fields, **extra)
    return html.Div([side, html.Main(results, className="results")])


def send(content: bytes, name: str) -> None:
    """From inside a callback, have the browser save a file."""
    set_props(Id.DOWNLOAD, {"data": dcc.send_bytes(content, name)})


def resolve(values: dict[str, Any]) -> None:
    """From inside a callback, have controls that are left on automatic show these values."""
    set_props(Id.PAGE_RESOLVED, {"data": values})


def dialog(identity: str, title: str, *children: Any) -> html.Dialog:
    """A native dialog, which the browser keeps the keyboard inside and closes on Esc."""
    heading = html.Div([html.H2(title), action("Close", "close", "btn-link")], className="verdict")
    named: dict[str, Any] = {"aria-label": title}
    return html.Dialog([heading, *children], id=identity, **named)


def listed(labels: dict[str, str]) -> list[dict[str, str]]:
    """A drop-down's options, from their labels by value."""
    return [{"label": label, "value": value} for value, label in labels.items()]


def choice(option: Option, labels: dict[str, str]) -> html.Div:
    """A drop-down with labels of its own, by value."""
    return labelled(option, select(option, listed(labels)))


def inline(*options: Option) -> html.Div:
    """Small controls for a panel's heading."""
    return html.Div([control(option) for option in options], className="inline-fields")
