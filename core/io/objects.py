"""Records from the objects of other libraries. None of those is imported to recognise them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import named_as_ecg
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, as_given, assemble
from beatalign.core.io.matrix import from_grid, from_matrix
from beatalign.core.io.patient import describe_patient
from beatalign.core.io.reading_options import READING_OPTIONS, Given
from beatalign.core.io.tables.frames import frame_columns
from beatalign.core.io.tables.grid import Grid, curves_in

_MNE_VOLTS = 107  # mne.io.constants.FIFF.FIFF_UNIT_V
_FLAG = re.compile(rf"--({'|'.join(READING_OPTIONS)})\b")


def from_object(source: Any, given: Given) -> Record:
    """The readers' messages name flags, which here are arguments."""
    try:
        record = _read(source, given)
    except InputError as error:
        raise InputError(_FLAG.sub(r"`\1`", str(error))) from None
    return replace(record, notes=tuple(_FLAG.sub(r"`\1`", note) for note in record.notes))


def _read(source: Any, given: Given) -> Record:
    if isinstance(source, Record):
        return as_given(source, given)
    if isinstance(source, np.ndarray):
        if source.dtype.kind not in "fiu" or source.ndim not in (1, 2) or not source.size:
            raise InputError("An array must hold real numbers, in one or two dimensions.")
        return from_matrix("array", source.astype(float), given)
    if hasattr(source, "iloc"):
        wide = source.ndim == 2 and len(source) < source.shape[1]
        if wide and not curves_in(source.shape, given.fs, given.layout):  # a row for each lead
            source = source.T
        return from_grid(Grid("The table", "table", frame_columns(source)), given)
    if hasattr(source, "p_signal"):
        return _from_wfdb(source, given)
    if hasattr(source, "get_channel_types") and hasattr(source, "n_times"):
        return _from_mne(source, given)
    raise InputError(
        "read_record takes a path, a DataFrame, an array, a wfdb.Record or an MNE Raw, "
        f"not a {type(source).__name__}."
    )


def _from_wfdb(record: Any, given: Given) -> Record:
    name, per_frame = record.record_name or "record", record.samps_per_frame
    if record.p_signal is not None or record.d_signal is not None:
        signals = (record.dac() if record.p_signal is None else record.p_signal).T
        per_frame = [1] * len(signals)
    elif record.e_p_signal is not None or record.e_d_signal is not None:
        signals = record.e_p_signal or record.dac(expanded=True)
    else:
        raise InputError(f"{name} holds a header and no samples. Read it with wfdb.rdrecord.")
    blank = [None] * len(signals)
    parts = zip(record.sig_name or blank, signals, per_frame, record.units or blank, strict=True)
    channels = [
        Channel(lead or "", values, record.fs and record.fs * count, unit)
        for lead, values, count, unit in parts
    ]
    return replace(assemble(name, channels, given), patient=describe_patient(record.comments or ()))


def _from_mne(raw: Any, given: Given) -> Record:
    """Channels count as ECG by their type or else by their name, since EDF files give no type."""
    names, kinds, notes = raw.ch_names, raw.get_channel_types(), []
    leads = [row for row, kind in enumerate(kinds) if kind == "ecg"]
    leads = leads or [row for row, name in enumerate(names) if named_as_ecg(name)]
    if not leads:
        raise InputError(
            "The Raw has no ECG channel. Name one with raw.set_channel_types({NAME: 'ecg'})."
        )
    if bad := [names[row] for row in leads if names[row] in raw.info["bads"]]:
        if len(bad) == len(leads):
            raise InputError("Every ECG channel of the Raw is marked as bad in info['bads'].")
        notes.append(f"Left out because they are marked as bad: {', '.join(bad)}.")
    rows = [row for row in leads if names[row] not in bad]
    rows += [row for row, kind in enumerate(kinds) if kind == "resp" and row not in leads]
    signals = raw.get_data(rows, reject_by_annotation="NaN", verbose="error")
    if any(text.lower().startswith("bad") for text in raw.annotations.description):
        notes.append("The spans that are annotated as bad are left as gaps.")

    def channel(row: int, values: Any) -> Channel:
        name, in_volts = names[row], raw.info["chs"][row]["unit"] == _MNE_VOLTS
        kind = "ECG" if row in leads else "Resp"
        plain = named_as_ecg(name) if row in leads else kind.lower() in name.lower()
        unit = "V" if in_volts else None
        return Channel(name if plain else f"{kind} {name}", values, raw.info["sfreq"], unit)

    name = Path(next(filter(None, raw.filenames), "record")).stem
    return assemble(name, list(map(channel, rows, signals)), given, notes)
