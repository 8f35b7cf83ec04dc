"""The constants of the signal quality index."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Steps are those of a beat's shape, which are 5 ms in an adult."""

    # How well a beat repeats
    neighbours: int = 6  # on each side, with which it is correlated
    max_lag: int = 2  # in steps
    sine_lag: int = 5  # in steps, of the filter that cancels a sinusoid
    sine_residue: float = 0.01  # of a beat's power; a remainder this small is only rounding
    max_correlation: float = 0.99  # a higher one counts for no more

    # How like a QRS it is. The weights stand beside 1 for a tenfold fall in 1 - correlation.
    qrs_half_width: int = 20  # in steps
    narrow_sharpness: float = 0.45  # that of a narrow QRS; only noise is sharper
    sharpness_weight: float = 3.9
    concentration_weight: float = 1.5
    max_step: float = 0.8  # a deflection that goes so much one way only is no beat

    # Detections that are kept: the higher they stand over the noise, the less they need to repeat.
    detection_run: int = 31  # beats that are judged together
    correlation_without_contrast: float = 1.05  # what is needed at a contrast of 1
    doubling_worth: float = 0.3  # twice the contrast takes so much off that
    chance_correlation: float = 0.5  # Gaussian noise reaches about this, at a contrast of 2
    clear_correlation: float = 0.72  # enough alone, as in a tachycardia that leaves no baseline
    short_run_margin: float = 0.25  # asked of one beat in addition; it falls with their root

    # Runs and leads that count as ECG
    run_beats: int = 17  # that are judged together
    lead_beats: int = 64  # from all over a lead, by which it is judged
    fewest_beats: int = 4  # fewer cannot be judged
    short_s: float = 10  # and pass only in a lead that is shorter than this
    good_index: float = 3.5  # recorded electrode motion stays just under this
    good_run_index: float = 3.15  # lower, since a run of ventricular beats has no others to help it
    known_coherence: float = 0.5  # with known heartbeats, enough for a lead to show them
    noisy_coherence: float = 0.6  # a lead under this is passed over as the default
    clear_coherence: float = 0.95  # if another is over this
    straight_line: float = 1e-3  # of a shape's power; rounding bends a line by less


QUALITY = Parameters()
