"""One record's way through the stages: segment, epochs, alignment and average."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from beatalign.core.analysis.alignment import align_epochs, lead_averages
from beatalign.core.analysis.corrections import FINGERPRINT, Corrections
from beatalign.core.analysis.epochs.cycles import cut_cycles
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.epochs.heartbeats import cut_heartbeats
from beatalign.core.analysis.epochs.precut import take_curves
from beatalign.core.analysis.preprocessing import Segment
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import (
    GROUPS,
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
from beatalign.core.base.options import documenting
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.base.threads import one_blas_thread


@documenting(option for group in GROUPS.values() for option in group)
def analyse(record: Record, *, marks: ArrayLike | None = None, **settings: Any) -> Analysis:
    """Find the beats of a record, line up the normal ones, and average them.

    Parameters
    ----------
    record : Record
        From `read_record`, or made from your own array.
    marks : array of int, optional
        Your own R peaks, as sample indices from the start of the record. They take the place of
        the QRS detector. The beats are still labelled, and only those of one shape are averaged.
    **settings
        Any of the parameters below. `read_settings` gives them from an exported file.

    Other Parameters
    ----------------
    {options}

    Returns
    -------
    Analysis
        The average beat, the shifts, the intervals and all other results. Read its `warnings`.

    Raises
    ------
    InputError
        If a setting is not valid, or the record has no beats to average.

    Examples
    --------
    >>> from beatalign import core
    >>> record = core.read_record("example:mitdb-208")
    >>> analysis = core.analyse(record, method="woody", stop_s=30)
    >>> analysis.average.mean.shape == analysis.beats.times_ms.shape
    True
    """
    return run(*checked_inputs(record, marks, settings), MemoryCache())


def checked_inputs(
    record: Record, marks: ArrayLike | None, settings: Mapping[str, Any]
) -> tuple[Record, Settings]:
    """A caller's arguments, as the stages take them."""
    if not isinstance(record, Record):
        raise InputError("The first argument must be a Record. Make one with read_record(...).")
    given = with_shift_in_ms(settings, record.fs)
    if FINGERPRINT in given:
        corrections = Corrections.taken_from(given, given.pop(FINGERPRINT))
        record, given = corrections.applied(record, given)
    if marks is not None:
        if record.curve_length or given.get("beat_source") not in (None, "annotations"):
            raise InputError("marks take a continuous record, and no other beat_source.")
        record, given["beat_source"] = record.with_beats_at(marks), "annotations"
    return record, make_settings(given)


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
