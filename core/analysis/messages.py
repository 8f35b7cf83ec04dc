"""What a user should be told about a result: notes on what was done, and warnings."""

from beatalign.core.align.alignment import Alignment
from beatalign.core.align.registry import METHOD_OPTIONS
from beatalign.core.analysis.clinical.intervals import averaged_rr_ms, intervals_of
from beatalign.core.analysis.clinical.plausibility import clipping, implausible_size, no_heart
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.settings import AlignmentSettings
from beatalign.core.base.gaps import DROPOUT_MS
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.words import reworded
from beatalign.core.measure.intervals import Intervals

_FEW_BEATS = 8
_NAMED_TONES = 3
_OTHER_RATE = 0.1  # of the mean interval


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
        found.append(f"Steady interference was taken out: {named}.")
    if (time_scale := epochs.heart.time_scale) != 1:
        found.append(
            f"This heart is taken to work {time_scale:g} times as fast as an adult's (the "
            "setting time_scale), so formulas and limits for adults are withheld."
        )
    if in_noise := int(epochs.beats.found.in_noise.sum()):
        found.append(
            f"{in_noise:,} detections lie in parts where no lead holds heartbeats that repeat. "
            "They are left out of the average and the rate."
        )
    if len(epochs.lead.spikes):
        found.append(
            f"{epochs.heart.paced.sum():,} beats are paced. The spikes are taken "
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
    intervals, nearby_ms = intervals_of(epochs), averaged_rr_ms(epochs)
    found += _to_review(intervals)
    rr_ms = intervals.qtc_bazett_ms and intervals.rr_ms
    if rr_ms and nearby_ms and abs(nearby_ms / rr_ms - 1) > _OTHER_RATE:
        found.append(
            f"The averaged beats come from parts at about {60_000 / nearby_ms:.0f} bpm, so QTc at "
            "the mean rate is off. Choose a steadier segment."
        )
    return [*epochs.record.doubts, *(reworded(warning, epochs.noun) for warning in found)]


def _to_review(intervals: Intervals) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in intervals.doubts.items():
        by_reason.setdefault(reason, []).append(name.removesuffix("_ms").upper())
    return [
        f"Check {' and '.join(', '.join(names).rsplit(', ', 1))} by eye: {reason}."
        for reason, names in by_reason.items()
    ]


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
    if not alignment.converged:
        found.append(f"The method was still moving beats after {alignment.passes} passes.")
    if settings.reference_sample is not None and alignment.reference is not None:
        wanted = beats.found.nearest(settings.reference_sample)
        if wanted != beats.kept[alignment.reference]:
            found.append("The chosen reference is not averaged, so the most typical beat serves.")
    return [reworded(warning, epochs.noun) for warning in found]
