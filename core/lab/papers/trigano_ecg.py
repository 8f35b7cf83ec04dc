"""Section 4.2 of Trigano et al. (2010): A1 to A4 on noisy and on arrhythmic ECG."""

from pathlib import Path
from typing import Any

from beatalign.core.io import examples
from beatalign.core.io.read import read_record
from beatalign.core.lab.papers import ecg_jitter, real_ecg
from beatalign.core.lab.papers.common import a1_variants
from beatalign.core.lab.papers.ecg_jitter import UNALIGNED, Case
from beatalign.core.lab.papers.result import Findings

_BLOCK_SIZE = 30
_NOISE_STARTS_S, _NOISE_LASTS_S = 300.0, 120.0  # nstdb's first noisy segment
_MUSCLE_UV = 300.0

_A1 = a1_variants(block_size=_BLOCK_SIZE)
_A2 = {"method": "trigano-a2", "block_size": _BLOCK_SIZE}
_JUDGED: dict[str, dict[str, Any]] = {
    "A1": _A1["A1"],
    "A2": _A2,
    **_A1,
    "A2, printed cost": _A2 | {"variant": "published"},
}
_RIVALS: dict[str, dict[str, Any]] = {"A3": {"method": "landmark"}, "A4": {"method": "procrustes"}}
_DRAWN = ("A1", "A1, printed cost", "A3", "A4")


def _cases(data: Path | None) -> list[Case]:
    """The noisy ones, and last the arrhythmic one."""
    mixed = read_record(examples.DEFAULT) if data is None else real_ecg.required(data, "208")
    noisy = []
    if data is not None:
        for clean in real_ecg.stored(data, "mitdb", ["118"]):
            noisy += [
                Case(record.name, record, clean, _NOISE_STARTS_S, _NOISE_LASTS_S)
                for record in real_ecg.stored(data, "nstdb", ["118e12", "118e06"])
            ]
    if not noisy:
        added = {"add_noise": "muscle", "add_noise_uv": _MUSCLE_UV, "family": 1}
        label = f"{mixed.name}, one shape, {_MUSCLE_UV:g} µV of muscle noise"
        noisy = [Case(label, mixed, mixed, added=added)]
    return [*noisy, Case(f"{mixed.name}, all shapes", mixed, mixed)]


def run(small: bool, data: Path | None) -> Findings:
    methods = {UNALIGNED: {"method": "none"}} | _RIVALS | _JUDGED
    records = ecg_jitter.measure(_cases(data), methods, small)
    claims = [
        ecg_jitter.less_jitter(
            f"on {kind} ECG it leaves less jitter than A3 and A4", name, list(_RIVALS), own
        )
        for kind, own in (("noisy", records[:-1]), ("arrhythmic", records[-1:]))
        for name in _JUDGED
    ]
    notes = [
        f"{ecg_jitter.scored(records)} K = {_BLOCK_SIZE} and λ = K^0.9. The paper shows pictures "
        "of unnamed records, so the records and measures are ours.",
        *ecg_jitter.NOTES,
    ]
    figure = [[each.panels[name] for name in _DRAWN] for each in records]
    return Findings(notes, ecg_jitter.tables(records), claims, figure)
