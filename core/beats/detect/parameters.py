"""The constants of QRS detection."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Times are an adult's. Heights and noise are shares of the usual QRS height nearby."""

    min_rate_hz: float = 80
    chunk_s: float = 480  # a long record is read in chunks, which keeps memory level
    overlap_s: float = 20  # of the chunks; longer than any running statistic reaches

    # Envelope
    working_rate_hz: float = 120  # leads are decimated to this rate or a little above
    wide_band_hz: tuple[float, float] = (5.0, 15.0)  # holds ventricular beats, but also T waves
    sharp_band_hz: tuple[float, float] = (11.0, 26.0)  # holds narrow beats, but also muscle noise
    filter_s: float = 0.3  # the length of those filters
    smoothing_s: float = 0.15  # of each band's RMS
    stuck_s: float = 0.1  # a value held for so long is no signal, and a step to or from it no beat
    dead_s: float = 0.5  # held for so long, it gives its lead no weight
    longest_baseline_s: float = 3.0  # unless it is the lead's median, as in a simulator's signal
    edge_s: float = 0.06  # the filters ring for so long where a signal starts or stops
    tick_s: float = 0.05  # the step at which running heights, noise and weights are kept
    beat_spacing_s: float = 2.0  # nearly every span so long holds a beat
    height_span_s: float = 12.0  # of the running QRS height
    noise_span_s: float = 1.5  # of the running noise
    noise_percentile: int = 40  # of a band's RMS, which counts as its noise
    noise_contrast: float = 1.5  # peaks of noise alone stand so far above that, and earn no weight
    clean_contrast: float = 12.0  # cleaner channels count alike, so that none silences the rest
    unsteady_share: float = 0.5  # so much of the scatter of a channel's heights counts as noise
    faded_height: float = 0.7  # a channel whose peaks fall below this loses weight
    max_height: float = 2.5  # limits what an artefact in one channel can add

    # Matched filter
    matched_noise: tuple[float, float] = (0.12, 0.2)  # over this range of noise it gains its say
    matched_share: float = 0.6  # never all, or beats of another shape would be lost
    matched_s: float = 0.4  # on each side of a peak, so that the T wave helps
    matched_beats: tuple[int, int] = (6, 100)  # the fewest and the most that it is learnt from
    matched_passes: int = 3
    matched_reach_s: float = 0.08  # how far a pass may move a peak
    matched_bins: int = 5  # spectra are smoothed over so many
    matched_floor: float = 1.4  # times its median output, to compare with a band's noise
    matched_margin: float = 2.4  # replaces `noise_margin`, since the filter lifts the beats

    # Sequence
    peak_spacing_s: float = 0.1  # between candidates
    min_height: float = 0.12  # of a candidate
    threshold: float = 0.22  # in a quiet signal
    noise_margin: float = 2.0  # in a noisy one, the threshold is so many times the noise
    max_threshold: float = 0.7
    height_per_sharpness: tuple[float, float] = (0.85, 2.0)  # the least and the most that count
    max_lift: float = 2.0  # of a height, by that rule
    refractory_s: float = 0.2  # no two beats are closer
    t_wave_s: float = 0.46  # at 60 bpm, a peak this soon after a beat may be its T wave
    p_wave_s: tuple[float, float] = (0.26, 0.36)  # a peak this soon before a beat may be its P wave
    wave_sharpness: float = 0.4  # such a wave is at most this sharp, relative to its beat
    wave_cost: float = 2.0  # of taking it for a beat
    near_p_cost: float = 3.5  # more, within the first `p_wave_s`, where beats are rare
    rhythm_beats: int = 17  # the usual interval is the median of so many
    rigidity: float = 0.2  # the cost of each squared log ratio of an interval to the usual one
    noise_rigidity: float = 3.0  # added for each unit of noise, in which rhythm counts for more
    max_lateness: float = 0.5  # pauses are real, so none may cost enough to make noise a beat
    look_back_s: float = 4.0  # longer intervals all cost the same


DETECT = Parameters()
