"""The one way in which a callback gets the analysis that is on screen."""

from typing import Any

from dash.exceptions import PreventUpdate

from beatalign.core.analysis.result import Analysis
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace


def shown(workspace: Workspace, result: Any) -> Analysis:
    """The analysis of the last request that worked: from the cache, or computed again."""
    if result is None:
        raise PreventUpdate
    return workspace.analysis(Request.of(visitor(), result))
