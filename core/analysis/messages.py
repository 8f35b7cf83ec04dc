"""What a user should be told about a result: notes on what was done, and warnings."""

import numpy as np

from beatalign.core.align.alignment import Alignment
from beatalign.core.align.registry import METHOD_OPTIONS
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.clinical.intervals import intervals_of
from beatalign.core.analysis.clinical.plausibility import clipping, implausible_size, no_heart
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.settings import AlignmentSettings
from beatalign.core.base.arrays import subsample
from beatalign.core.base.gaps import DROPOUT_MS
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.words import intervals_by_reason, listed, percent, reworded
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.beats.selection import Reason
from beatalign.core.measure.intervals import Intervals

_FEW_BEATS = 8
_MORE_SCATTERED = 1.12
_NAMED_TONES = 3
_OTHER_SHAPE = 0.1  # of the normal beats


def notes(epochs: Epochs) -> list[str]:
    found = list(epochs.record.notes)
    if tones := epochs.lead.tones:
        scale, unit = (1000, "µV") if epochs.lead.unit == MILLIVOLT else (1, epochs.lead.unit)
        named = ", ".join(
            f"{'mains' if tone.is_mains else 'a tone'} at {tone.hertz:.1f} Hz "
            f"({float(f'{tone.rms * scale:.2g}'):g} {unit} RMS)"
            for tone in tones[:_NAMED_TONES]
        )
        if len(tones) > _NAMED_TONES:
            named += f" and {len(tones) - _NAMED_TONES} more"
        found.append(f"Steady interference was subtracted: {named}.")
    if (time_scale := epochs.heart.time_scale) != 1:
        found.append(
            f"This heart is taken to work {time_scale:g} times as fast as an adult's (its "
            "time scale), so formulas and limits for adults are withheld."
        )
    counts = np.bincount(epochs.beats.found.labels, minlength=len(Label))
    if counts[Label.ARTEFACT] and not epochs.heart.absent:
        found.append(
            "Detections that are labelled as artefacts are left out of the average and the rate. "
            f"There are {counts[Label.ARTEFACT]:,}."
        )
    if len(epochs.lead.spikes):
        found.append(
            f"{counts[Label.PACED]:,} beats are paced. The spikes are taken "
            "out of the signal, and marked by triangles under the strip."
        )
    return found


def record_warnings(epochs: Epochs) -> list[str]:
    added, count = epochs.added, len(epochs.beats.kept)
    signs = (no_heart(epochs), added, implausible_size(epochs), clipping(epochs))
    found = [text for text in signs if text]
    if epochs.segment.has_dropouts():
        found.append(
            f"Samples are missing throughout, so gaps of up to {DROPOUT_MS} ms are filled with "
            "straight lines. That blunts sharp peaks."
        )
    if epochs.beats.mixed:
        found.append(
            "Beats of several shapes are averaged together, so no interval is given. Whitened "
            "and Trigano's methods expect one shape, and can time the rarer ones badly."
        )
    if count == 1:
        found.append("Only one beat: there is nothing to align, and its noise cannot be measured.")
    elif count < _FEW_BEATS:
        found.append(f"Only {count} beats: the band and the histogram are rough.")
    if missed := epochs.beats.found.missed_edits:
        found.append(f"{missed} of your edits could not be made on these beats.")
    found += [*_of_the_rhythm(epochs), *_to_review(intervals_of(epochs))]
    return [*epochs.record.doubts, *(reworded(warning, epochs.noun) for warning in found)]


def _of_the_rhythm(epochs: Epochs) -> list[str]:
    """What the averaged beats stand for, where that is not the whole segment's normal beat."""
    beats = epochs.beats
    found = [beats.ectopic] if beats.ectopic else []
    if share := beats.found.episodes.share(Kind.FIBRILLATION):
        found.append(
            f"Atrial fibrillation or flutter is probable in {percent(share)} of the segment. "
            "That is no diagnosis."
            + " Those beats are left out of the average."
            * (Reason.IN_FIBRILLATION in beats.reasons)
        )
    normal = beats.found.labels == Label.NORMAL
    other = (beats.reasons == Reason.OTHER_FAMILY)[normal]
    lasting = np.sum(other[1:] & other[:-1])  # unlike fusion beats, which come singly
    if beats.label == Label.NORMAL and lasting > max(_OTHER_SHAPE * len(other), 1):
        found.append(
            f"{percent(other.mean())} of the normal beats have another shape, as when an "
            "electrode is moved or conduction changes. They count in the heart rate and its "
            "variability, but not in the average."
        )
    return found


def _to_review(intervals: Intervals) -> list[str]:
    by_reason = intervals_by_reason(intervals.doubts)
    return [f"Check {listed(names)} by eye: {reason}." for reason, names in by_reason.items()]


def alignment_warnings(
    epochs: Epochs, settings: AlignmentSettings, alignment: Alignment
) -> list[str]:
    beats, found = epochs.beats, []
    if len(beats.kept) == 1:
        return []
    size = dict(settings.options).get("block_size", 0)
    if size > len(beats.kept) and size != METHOD_OPTIONS["block_size"].default:
        found.append(f"K is more than the {len(beats.kept)} beats, so they form one block.")
    if alignment.warped:
        found.append("Warping can line up noise, so the band and noise figure may be too small.")
    if stopped := int(alignment.beyond_limit.sum()):
        limit_ms = epochs.max_shift_ms * settings.target.shift_allowance
        found.append(
            f"{stopped} of the shifts reached the limit of {limit_ms:.3g} ms: "
            "those beats lie further out, and are not lined up."
        )
    if settings.target.wave in ("beat", "qrs"):
        rows, qrs = subsample(len(beats.kept), MANY_BEATS), epochs.qrs_columns
        before, after = (
            own[rows, qrs].std(axis=0).mean() for own in (epochs.curves, alignment.aligned)
        )
        if after > _MORE_SCATTERED * before > 0:
            found.append(
                f"The beats scatter {after / before - 1:.0%} more round the QRS than before they "
                "were aligned. They may differ in shape, so that only one part lines up."
            )
    if not alignment.converged:
        found.append(f"The method was still moving beats after {alignment.passes} passes.")
    if settings.reference_sample is not None and alignment.reference is not None:
        wanted = beats.found.nearest(settings.reference_sample)
        if wanted != beats.kept[alignment.reference]:
            found.append("The chosen reference is not averaged, so the most typical beat serves.")
    return [reworded(warning, epochs.noun) for warning in found]
