"""Component ids. The scripts in `assets/` and the browser tests use the same strings."""

from enum import StrEnum
from typing import Any


class Id(StrEnum):
    # What the address bar says: the settings that differ from their defaults.
    REQUEST = "request"
    RECORD = "record"
    TAB = "tab"
    VIEW = "view"
    PAGE = "page"
    MOUNTED = "mounted"
    # The last request that worked, which is what the figures show.
    RESULT = "result"
    # Changes with the result's beats, but not with how they are aligned.
    SEGMENT = "segment"
    # The record and the cohort, through whose records one can step.
    SERIES = "series"
    # The overlay's settings, for the PDF.
    OVERLAY = "overlay"
    # The Analyse tab's figures: a request for them, the changes that answer it, and what they show.
    REDRAW = "redraw"
    CHANGES = "changes"
    DRAWN = "drawn"
    # What "automatic" turned out to be, for the controls to show.
    RESOLVED = "resolved"
    # The same from the open tab. Of two writes to one store at once, the first would be lost.
    PAGE_RESOLVED = "page-resolved"
    CATALOGUE = "catalogue"
    # One of the open browser tabs, so that each has its own jobs.
    WINDOW = "window"
    SELECTION = "selection"
    BEAT_ZOOM = "beat-zoom"
    STRIP_SPAN = "strip-span"
    UPLOADED = "uploaded"
    OPERATOR_FAMILY = "operator-family"
    METHOD_HELP = "method-help"
    NOTICE = "notice"
    DOWNLOAD = "download"
    STRIP = "strip"
    WHOLE = "whole"
    RECORDED = "recorded"
    PICKED = "picked"
    BEATS = "beats"
    AVERAGE = "average"
    QRS = "qrs"
    SHIFTS = "shifts"


def control_id(name: Any) -> dict[str, Any]:
    """The control of a setting, whose value the address bar keeps."""
    return {"control": name}
