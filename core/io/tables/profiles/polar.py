"""ECGLogger's export from a Polar H10, which is in mV and does not say so."""

from dataclasses import replace

from beatalign.core.io.tables.outline import Outline


def describe(outline: Outline) -> Outline:
    names = [column.name for column in outline.columns]
    if names[:4] != ["time", "ecg", "hr", "rr"] or outline.columns[1].unit:
        return outline
    return replace(outline, unit="mV", notes=("Read as Polar ECGLogger's, which is in mV.",))
