"""DICOM waveforms. Nothing about the patient is read."""

import warnings
from pathlib import Path
from typing import Any

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, refusing
from beatalign.core.io.reading_options import Given


def read(path: Path, given: Given) -> Record:
    """Read the longest waveform in the file: the rhythm strip rather than the median beats."""
    import pydicom

    damaged = f"{path.name} is damaged DICOM. Export or copy it again."
    with (
        refusing(damaged),
        warnings.catch_warnings(action="ignore"),
    ):  # they quote the file's values
        dataset = pydicom.dcmread(path, stop_before_pixels=True)
        if not dataset.get("WaveformSequence"):
            raise InputError(
                f"{path.name} is DICOM without a waveform, perhaps a picture of an ECG. "
                "Export the ECG as a DICOM waveform."
            )
        channels = _channels(path.name, dataset)
    return assemble(path.stem, channels, given)


def _channels(name: str, dataset: Any) -> list[Channel]:
    from pydicom.waveforms import multiplex_array

    groups = list(dataset.WaveformSequence)
    index = max(range(len(groups)), key=lambda i: groups[i].NumberOfWaveformSamples)
    group = groups[index]
    count, samples = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    check_size(name, count, samples)
    if len(group.WaveformData) < count * samples * group.WaveformBitsAllocated // 8:
        raise InputError(f"{name} holds fewer samples than it claims. Copy the whole file again.")
    digital = multiplex_array(dataset, index, as_raw=True)
    rate = float(group.get("SamplingFrequency") or 0) or None
    return [
        _channel(definition, digital[:, column], rate)
        for column, definition in enumerate(group.ChannelDefinitionSequence)
    ]


def _channel(definition: Any, digital: Any, rate: float | None) -> Channel:
    source = definition.get("ChannelSourceSequence")
    name = source[0].get("CodeMeaning", "") if source else definition.get("ChannelLabel", "")
    units = definition.get("ChannelSensitivityUnitsSequence")
    step = float(definition.get("ChannelSensitivity") or 0)
    scale = (step or 1) * float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
    values = digital * scale + float(definition.get("ChannelBaseline") or 0)
    return Channel(str(name), values, rate, str(units[0].CodeValue) if units and step else "au")
