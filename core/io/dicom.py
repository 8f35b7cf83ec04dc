"""DICOM waveforms. Nothing about the patient is read."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.arrays import true_runs
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import lead_key
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, refusing
from beatalign.core.io.reading_options import Given

# SCP-ECG's numbers for the leads, which the MDC codes share.
_LEADS = {
    **dict(enumerate(("I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7"), start=1)),
    **{16: "X", 17: "Y", 18: "Z", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF"},
}
_CODE_PREFIXES = {"MDC": "2:", "SCPECG": "5.6.3-9-"}
_SHORTEST_PADDING_S = 1.0


def read(path: Path, given: Given) -> Record:
    """Read the longest waveform in the file: the rhythm strip rather than the median beats."""
    import pydicom

    damaged = f"{path.name} is damaged DICOM. Export or copy it again."
    with (
        refusing(damaged),
        warnings.catch_warnings(action="ignore"),
    ):  # they quote the file's values
        dataset = pydicom.dcmread(path, stop_before_pixels=True, specific_tags=["WaveformSequence"])
        if not dataset.get("WaveformSequence"):
            raise InputError(
                f"{path.name} is DICOM without a waveform, perhaps a picture of an ECG. "
                "Export the ECG as a DICOM waveform."
            )
        channels, notes = _simultaneous(path.name, dataset)
    return assemble(path.stem, channels, given, notes)


def _rate(group: Any) -> float | None:
    return float(group.get("SamplingFrequency") or 0) or None


def _span(group: Any) -> tuple[float, float, bool]:
    """A group's start in ms, its length in s, and whether it is derived, as median beats are."""
    seconds = group.NumberOfWaveformSamples / (_rate(group) or 1)
    start = float(group.get("MultiplexGroupTimeOffset") or 0)
    return start, round(seconds, 1), group.get("WaveformOriginality") == "DERIVED"


def _simultaneous(name: str, dataset: Any) -> tuple[list[Channel], list[str]]:
    """The channels of the longest group, and those that others of the same span add."""
    groups = list(dataset.WaveformSequence)
    span = _span(max(groups, key=lambda group: group.NumberOfWaveformSamples))
    channels: list[Channel] = []
    for index, group in enumerate(groups):
        if _span(group) == span:
            known = {lead_key(channel.name) for channel in channels if channel.name}
            channels += [
                c for c in _channels(name, dataset, index) if lead_key(c.name) not in known
            ]
    known = {lead_key(channel.name) for channel in channels}
    names = dict.fromkeys(_name(d) for group in groups for d in group.ChannelDefinitionSequence)
    if left := [lead for lead in names if lead and lead_key(lead) not in known]:
        return channels, [f"Left out, as they cover another span of time: {', '.join(left)}."]
    return channels, []


def _channels(name: str, dataset: Any, index: int) -> list[Channel]:
    from pydicom.waveforms import multiplex_array

    group = dataset.WaveformSequence[index]
    count, samples = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    check_size(name, count, samples)
    if len(group.WaveformData) < count * samples * group.WaveformBitsAllocated // 8:
        raise InputError(f"{name} holds fewer samples than it claims. Copy the whole file again.")
    digital = multiplex_array(dataset, index, as_raw=True)
    return [
        _channel(definition, digital[:, column], group)
        for column, definition in enumerate(group.ChannelDefinitionSequence)
    ]


def _name(definition: Any) -> str:
    """The file's words for a lead; where they are not a plain lead's name, that of its code."""
    source = definition.get("ChannelSourceSequence")
    if not source:
        return str(definition.get("ChannelLabel", ""))
    meaning = str(source[0].get("CodeMeaning", "")).partition(", augmented")[0]
    if lead_key(meaning) in map(lead_key, _LEADS.values()):
        return meaning
    prefix = _CODE_PREFIXES.get(source[0].get("CodingSchemeDesignator"))
    codes = {f"{prefix}{number}": lead for number, lead in _LEADS.items()}
    return codes.get(source[0].get("CodeValue"), meaning)


def _padded(digital: np.ndarray, group: Any) -> np.ndarray:
    """Which samples are padding. A value that the signal may pass through counts in long runs."""
    stated = group.get("WaveformPaddingValue")
    if not stated:
        return np.zeros(len(digital), bool)
    value = np.frombuffer(stated, digital.dtype, count=1)[0]
    equal = digital == value
    rest = digital[~equal]
    if value != 0 and not (len(rest) and rest.min() < value < rest.max()):
        return equal
    for start, stop in true_runs(equal):
        equal[start:stop] = stop - start >= _SHORTEST_PADDING_S * (_rate(group) or np.inf)
    return equal


def _channel(definition: Any, digital: np.ndarray, group: Any) -> Channel:
    units = definition.get("ChannelSensitivityUnitsSequence")
    step = float(definition.get("ChannelSensitivity") or 0)
    scale = (step or 1) * float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
    values = digital * scale + float(definition.get("ChannelBaseline") or 0)
    values[_padded(digital, group)] = np.nan
    unit = str(units[0].CodeValue) if units and step else "au"
    return Channel(_name(definition), values, _rate(group), unit)
