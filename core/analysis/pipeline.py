"""Record -> beats -> alignment -> measures, with each stage open to caching."""

from collections.abc import Callable, Hashable
from typing import Any

from beatalign.core.analysis.alignment import alignment_of, averages_of
from beatalign.core.analysis.cut_stretch import CutStretch
from beatalign.core.analysis.cycle_stretch import CycleStretch
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import Selection, Settings, make_settings, with_shift_in_ms
from beatalign.core.analysis.stressed_stretch import StressedStretch
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import cycle_noun
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.base.reuse import Memo
from beatalign.core.base.threads import one_blas_thread


def analyse(record: Record, **settings: Any) -> Analysis:
    """Find the beats of a record, align one family of them, and average it.

    The settings are the flags of `beatalign analyse`, with underscores: `method`, `lead`,
    `start_s`, `block_size` and so on.
    """
    if not isinstance(record, Record):
        raise InputError("analyse takes a Record. Make one with read_record(path) or Record(...).")
    return run(record, make_settings(with_shift_in_ms(settings, record.fs)), LocalMemo())


class LocalMemo(dict[Hashable, Any]):
    """A cache that lives as long as its caller keeps it."""

    def __call__(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        return self[key] if key in self else self.setdefault(key, compute())


@one_blas_thread
def run(record: Record, settings: Settings, memo: Memo) -> Analysis:
    stretch = stretch_of(record, settings.selection, memo)
    with stage(0, 0.4, "Finding beats"):
        beats = stretch.beats
    with stage(0.4, 0.9, "Aligning"):
        alignment = alignment_of(stretch, settings)
    with stage(0.9, 1, "Averaging"):
        analysis = Analysis(
            record,
            settings,
            stretch.lead,
            beats,
            alignment,
            averages_of(stretch, settings),
            stretch,
        )
    if settings.boundaries.given:
        _ = analysis.intervals  # which refuses them if they are out of order
    return analysis


def stretch_of(record: Record, selection: Selection, memo: Memo) -> Stretch:
    plain = _cut(record, selection, memo)
    return StressedStretch.of(plain) if selection.stress.added else plain


def _cut(record: Record, selection: Selection, memo: Memo) -> Stretch:
    """The way of cutting that was asked for, or else the one that suits the lead."""
    if record.curve_length:
        return CutStretch(record, selection, memo)
    beats = Stretch(record, selection, memo)
    if selection.beat_source == "cycles" or (
        selection.beat_source is None and cycle_noun(record.leads[beats.candidate_rows[0]])
    ):
        return CycleStretch(record, selection, memo)
    return beats
