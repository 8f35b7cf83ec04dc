"""One record's way through the stages: segment, epochs, alignment and average."""

from dataclasses import replace
from typing import Any

from beatalign.core.analysis.alignment import align_epochs, lead_averages
from beatalign.core.analysis.epochs.cycles import cut_cycles
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.epochs.heartbeats import cut_heartbeats
from beatalign.core.analysis.epochs.precut import take_curves
from beatalign.core.analysis.preprocessing import Segment
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import (
    Selection,
    Settings,
    Stress,
    make_settings,
    with_shift_in_ms,
)
from beatalign.core.analysis.stress import with_stress
from beatalign.core.base.cache import Cache, MemoryCache
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import cycle_noun
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.base.threads import one_blas_thread


def analyse(record: Record, **settings: Any) -> Analysis:
    """Find the beats of a record, align one class of them, and average it.

    The settings are the flags of `beatalign analyse`, with underscores: `method`, `lead`,
    `start_s`, `block_size` and so on.
    """
    if not isinstance(record, Record):
        raise InputError("analyse takes a Record. Make one with read_record(path) or Record(...).")
    return run(record, make_settings(with_shift_in_ms(settings, record.fs)), MemoryCache())


@one_blas_thread
def run(record: Record, settings: Settings, cache: Cache) -> Analysis:
    with stage(0, 0.4, "Finding beats"):
        epochs = make_epochs(record, settings.selection, cache)
    with stage(0.4, 0.9, "Aligning"):
        alignment = align_epochs(epochs, settings.alignment)
    with stage(0.9, 1, "Averaging"):
        analysis = Analysis(settings, epochs, alignment, lead_averages(epochs, settings.alignment))
    if settings.boundaries.given:
        _ = analysis.intervals  # which refuses them if they are out of order
    return analysis


def make_epochs(record: Record, selection: Selection, cache: Cache) -> Epochs:
    """Cut the record in the way that was asked for, or else in the one that suits the lead."""
    segment = Segment.of(record, selection.start_s, selection.stop_s, cache)
    lead, source = record.leads[segment.candidate_rows(selection.lead)[0]], selection.beat_source
    if record.curve_length:
        cut = take_curves
    elif source == "cycles" or (source is None and cycle_noun(lead)):
        cut = cut_cycles
    else:
        cut = cut_heartbeats
    return with_stress(cut(segment, replace(selection, stress=Stress())), selection)
