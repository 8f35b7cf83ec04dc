"""An analysis as files."""

import hashlib
import io
import re
import tempfile
import unicodedata
import zipfile
from collections.abc import Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.align.average import residual_variances
from beatalign.core.analysis.clinical.overlay import Overlay
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.tables import beat_columns
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import ARBITRARY
from beatalign.core.base.spreadsheet import VERSION, plain, to_csv
from beatalign.core.beats.labels import NOTES, SYMBOLS
from beatalign.core.beats.selection import Reason
from beatalign.core.io.wfdb_annotations import EXPORTED
from beatalign.core.many.results import result_columns, result_row

_MOST_STEM_BYTES, _MOST_CELLS = 180, 2_000_000
WFDB_VERSION, BEATS_VERSION = 1, 2
ANNOTATOR = EXPORTED


def file_stem(name: str) -> str:
    """A record's name in its own script, reduced to what every file system accepts."""
    composed = unicodedata.normalize("NFC", name)
    letters = (c if c == "-" or unicodedata.category(c)[0] in "LMN" else "_" for c in composed)
    stem = re.sub("_+", "_", "".join(letters)).strip("_-")[:60]
    return stem.encode()[:_MOST_STEM_BYTES].decode(errors="ignore") or "record"


def _units(analysis: Analysis) -> dict[str, str]:
    return dict(zip(analysis.record.leads, analysis.record.units, strict=True))


def table_csv(
    columns: dict[str, Any], epochs: Epochs, version: int = VERSION, **later: Any
) -> bytes:
    """With a column for what a stress test has added, and one if ectopic beats are averaged."""
    rows = len(next(iter(columns.values())))
    added = {"added": [plain(epochs.added)] * rows} if epochs.added else {}
    ectopic = {"averaged_beats": [epochs.beats.label.text] * rows} if epochs.beats.ectopic else {}
    return to_csv(columns | added, version, later | ectopic)


def variability_csv(analysis: Analysis) -> bytes:
    """RR, PR and QT of every beat found."""
    return table_csv(analysis.variability.columns(), analysis.epochs)


def average_csv(analysis: Analysis) -> bytes:
    """Every lead's average with its 95% band."""
    columns: dict[str, Any] = {"time_ms": analysis.beats.times_ms}
    for lead, average in analysis.averages.items():
        half = np.nan if average.half_band is None else average.half_band
        unit = _units(analysis)[lead]
        columns[f"{lead}_{unit}"] = average.mean
        columns[f"{lead}_low95_{unit}"] = average.mean - half
        columns[f"{lead}_high95_{unit}"] = average.mean + half
    return table_csv(columns, analysis.epochs)


def aligned_csv(analysis: Analysis) -> bytes:
    """A row for each aligned beat of the analysed lead, under its times in ms."""
    aligned, times = analysis.alignment.aligned, analysis.beats.times_ms
    if aligned.size > _MOST_CELLS:
        raise InputError(
            f"This table holds at most {_MOST_CELLS // len(times):,} beats. Shorten the segment, "
            "or take analysis.alignment.aligned from the script of “Copy as Python”."
        )
    columns: dict[Any, Any] = {"sample": analysis.beats.samples}
    columns |= dict(zip(times.round(3), aligned.T, strict=True))
    return table_csv(columns | {"unit": [analysis.unit] * len(aligned)}, analysis.epochs)


def results_csv(analysis: Analysis) -> bytes:
    """One row with the columns of the batch table, but for those that describe a batch."""
    row, of_a_batch = result_row(analysis, True, True), ("record", "error", "settings_id")
    names = [name for name in result_columns(True, True) if name not in of_a_batch]
    columns = {name: [row.get(name)] for name in names if name != "format_version"}
    return to_csv(columns | {"added": [analysis.added and plain(analysis.added)]})


def leads_csv(analysis: Analysis) -> bytes:
    """Each ECG lead's amplitudes and ST level."""
    return table_csv(analysis.all_leads.columns, analysis.epochs)


def _annotations(epochs: Epochs) -> list[str | None]:
    """Where beats are taken from annotations, each one's code. A beat that was added has none."""
    found, marks = (epochs.unstressed or epochs).beats.found, epochs.record.annotations
    codes: list[str | None] = [None] * len(found.samples)
    if marks and epochs.source == "annotations":
        for sample, code in zip(marks.samples.tolist(), marks.symbols, strict=True):
            beat = found.nearest(sample)
            if beat is not None and (codes[beat] is None or found.samples[beat] == sample):
                codes[beat] = code
    return codes


def beats_csv(analysis: Analysis) -> bytes:
    """One row for every beat found, averaged or not."""
    beats, alignment, ms = analysis.beats, analysis.alignment, 1000 / analysis.record.fs
    samples, shared = beats.found.samples, beat_columns(analysis.epochs, alignment)

    def own(values: Floats | Indices | None, scale: float = 1) -> Floats:
        return beats.column(np.nan if values is None else values * scale)

    residuals = np.sqrt(residual_variances(alignment.aligned, alignment.mean))
    columns = {
        "beat": range(1, len(samples) + 1),
        **{name: shared[name] for name in ("sample", "time_s", "rr_ms")},
        "annotation": _annotations(analysis.epochs),
        **{name: shared[name] for name in ("family", "status", "shift_ms")},
        "shift_se_ms": own(alignment.shift_errors, ms),
        "beyond_max_shift": own(alignment.beyond_limit.astype(int)),
        "weight": own(alignment.weights),
        "block": own(alignment.blocks) + 1,
        f"residual_rms_{analysis.unit}": own(residuals if len(residuals) > 1 else None),
    }
    if analysis.settings.align_on != "beat":  # which changes what a shift is
        columns["align_on"] = [analysis.settings.align_on] * len(samples)
    return table_csv(columns, analysis.epochs, label=shared["label"], episode=shared["episode"])


def average_wfdb(analysis: Analysis, stem: str | None = None) -> dict[str, bytes]:
    """The header and signal file of every lead's average, by file name."""
    import wfdb

    def escaped(text: str) -> str:
        return " ".join(text.encode("ascii", "backslashreplace").decode().split())

    units = [_units(analysis)[lead].replace(ARBITRARY, "NU") for lead in analysis.averages]
    comments = [
        f"beatalign average, format version {WFDB_VERSION}",
        f"{len(analysis.beats.kept)} beats, method {analysis.settings.method.name}",
        f"the beats' mark is at sample {analysis.beats.window.before}",
    ]
    stem = stem or file_stem(analysis.record.name)
    # A header can name its signal file only in ASCII.
    inner = stem if stem.isascii() else f"record-{hashlib.sha256(stem.encode()).hexdigest()[:12]}"
    if analysis.added:
        comments.append(plain(analysis.added))
    if analysis.beats.ectopic:
        comments.append(f"the averaged beats are {analysis.beats.label.text}")
    with tempfile.TemporaryDirectory() as scratch:
        wfdb.wrsamp(
            f"{inner}_average",
            analysis.record.fs,
            [re.sub(r"[^A-Za-z0-9%/]", "", unit) or "NU" for unit in units],
            [escaped(lead) for lead in analysis.averages],
            np.column_stack([average.mean for average in analysis.averages.values()]),
            fmt=["16"] * len(units),
            comments=comments,
            write_dir=scratch,
        )
        header, signal = (Path(scratch, f"{inner}_average.{end}") for end in ("hea", "dat"))
        return {signal.name: signal.read_bytes(), f"{stem}_average.hea": header.read_bytes()}


def beats_wfdb(analysis: Analysis) -> bytes:
    """Every beat and episode as a WFDB annotation. A beat's `num` is its family."""
    import wfdb

    found, episodes = analysis.beats.found, analysis.beats.found.episodes
    notes = [Reason(code).text for code in analysis.beats.reasons]
    notes[0] += f"; beatalign beats, format version {BEATS_VERSION}"
    if analysis.added:
        notes[0] += "; " + plain(analysis.added)
    symbols = [SYMBOLS[label][0] for label in found.labels]
    marks = list(zip(found.samples, symbols, found.classes, notes, strict=True))
    if analysis.epochs.heart.ecg_rows:
        starts = zip(np.ceil(episodes.edges), episodes.kinds, strict=False)
        marks = [(start, "+", 0, NOTES[kind][0]) for start, kind in starts] + marks
    samples, codes, families, texts = zip(*sorted(marks, key=itemgetter(0)), strict=True)
    with tempfile.TemporaryDirectory() as scratch:
        wfdb.wrann(
            "beats",
            ANNOTATOR,
            np.array(samples, dtype=int),
            list(codes),
            num=np.array(families),
            aux_note=list(texts),
            fs=analysis.record.fs,
            write_dir=scratch,
        )
        return Path(scratch, f"beats.{ANNOTATOR}").read_bytes()


def report(analysis: Analysis, overlay: Overlay | None = None) -> bytes:
    from beatalign.core.report.pdf import report_pdf  # matplotlib is slow to import

    return report_pdf(analysis, overlay)


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
