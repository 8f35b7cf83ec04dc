"""The constants of preprocessing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Filters
    notch_width_hz: float = 1.5
    settling_periods: float = 5  # of the cut-off, after which a filter's memory is under 1e-9

    # Interference: a tone is a peak of the spectrum that stands alone, unlike a heart's harmonics.
    lowest_tone_hz: float = 12.0  # below this, flutter and fibrillation make tones of their own
    spectrum_piece_s: float = 4.0  # the spectrum is the mean over pieces of this length
    spectrum_pieces: int = 24  # and over at most so many
    peak_width_hz: float = 0.9  # on each side
    neighbourhood_hz: float = 8.0  # on each side
    over_neighbours: float = 4.0  # a tone has so many times the power of any neighbour
    most_tones: int = 24
    least_tone_share: float = 5e-4  # of the lead's range; fainter tones are left to the averaging
    least_tone_mv: float = 0.004  # likewise, in a calibrated lead
    least_under_tone: float = 0.03  # of its RMS; with less left under it, a tone is the signal
    frame_s: float = 0.016  # the SD of the window that reads a tone
    tone_memory_s: float = 0.6  # the SD of the time over which its size and phase are averaged
    tone_passes: int = 3  # each trusts the frames that the last one found quiet

    # Pacing spikes. Of a pair, the second value serves once a record is known to be paced.
    least_spike_rate_hz: float = 240  # below this, a sharp R wave can rise within one sample too
    spike_rise_s: float = 0.0085
    spike_fall_s: float = 0.02
    spike_skew_s: float = 0.017  # a tape recorder may delay one lead so much against another
    spike_end_slope: float = 0.1  # of its steepest fall, at which a spike has ended
    around_spike_s: tuple[float, float] = (0.025, 0.07)  # that are looked at before and after one
    most_unrest: tuple[float, float] = (0.2, 0.55)  # of the line before, over the spike's height
    most_movement: float = 0.25  # of any lead just before a spike, as a share of its usual range
    movement_over_noise: float = 4.0  # a noisy lead may move so many times its median movement
    steeper: tuple[float, float] = (1.5, 1.0)  # than anything after it
    least_spike_height: float = 0.1  # of the lead's usual range
    fewest_spikes_per_s: float = 0.03  # fewer are not worth a second run of the detector
    clear_of_qrs_s: float = 0.035  # a spike nearer to the fiducial point may be a narrow R wave
    longest_capture_s: float = 0.33  # from a spike to the QRS that it causes
    ventricular_capture_s: float = 0.17  # an atrial spike lies further from it
    paced_class_share: float = 0.35  # with so many of its beats paced so, a whole class is
    capture_jitter_s: float = 0.02  # that delay is as constant as this
    fewest_captures: int = 3  # beats with one delay
    least_capturing_spikes: float = 0.15  # the same, as a share of the spikes
    ventricular_refractory_s: float = 0.36  # no paced beat follows a true one sooner

    # Time scale
    adult_period_s: float = 0.65  # what a fast heart's period is scaled to
    fast_periods_s: tuple[float, float] = (0.07, 0.45)  # the range that is searched
    beyond_adults_s: float = 0.235  # no adult's rhythm stays this fast
    narrow_qrs_hz: float = 28.0  # the RMS frequency of a small heart's QRS slope, at that period
    period_piece_s: float = 3.0  # the period is the median over pieces of this length
    period_pieces: int = 7
    period_leads: int = 3
    least_autocorrelation: float = 0.3  # of the slope's power, one period on
    least_second_repeat: float = 0.15  # the same, two periods on
    machine_probe_s: float = 30  # so much is searched for a machine that repeats as fast


PREPROCESS = Parameters()
