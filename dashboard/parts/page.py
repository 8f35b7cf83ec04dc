"""What a tab declares. Only the open tab is in the document, so the others cost nothing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dash import Dash

from beatalign.core.base.options import Option
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.workspace import Workspace


@dataclass(frozen=True)
class Page:
    """`views` only change what is drawn. `inputs` go to the page's `task`, and so start work.

    `shares` names the parts of the sidebar that the page shows: "record" and "method". With
    "record", or with "result" alone, its task also gets the settings of the last analysis.
    """

    name: str
    label: str
    layout: Callable[[], Any]
    register: Callable[[Dash, Workspace], None]
    shares: tuple[str, ...] = ("record",)
    views: tuple[Option, ...] = ()
    inputs: tuple[Option, ...] = ()
    task: Task | None = None
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By a value of its first input, the settings for a visitor who comes with no others.

    The first stands for a visitor who comes with none at all.
    """
    aligned: str = ""
    """How its beats are aligned, for a saved figure, if that is not by the chosen method."""
