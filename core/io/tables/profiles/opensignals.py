"""PLUX OpenSignals' text, whose second line describes the columns in JSON."""

import json
from dataclasses import replace

from beatalign.core.io.tables.outline import Outline


def describe(outline: Outline) -> Outline:
    """Only the sensors' columns are signals."""
    described = [line for line in outline.above if "{" in line]
    if not described or "OpenSignals" not in outline.above[0]:
        return outline
    names = []
    try:
        for device in json.loads(described[0][described[0].index("{") :]).values():
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            names += [f"{n} ({sensors[n]})" if n in sensors else "" for n in device["column"]]
    except (ValueError, KeyError, TypeError, AttributeError):
        return outline  # the columns are then judged like any table's, and the unit is asked for
    columns = tuple(
        replace(column, name=name) if name else replace(column, name="", kind="unused")
        for column, name in zip(outline.columns, names + [""] * len(outline.columns), strict=False)
    )
    note = "OpenSignals stores converter steps, so the signal is in arbitrary units."
    return replace(outline, columns=columns, unit="au", notes=(note,)) if names else outline
