"""The constants with which beats are sorted into classes, and labelled."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Times are an adult's. A distance is one minus the correlation at the best lag."""

    # Shapes
    step_s: float = 0.005  # shapes are sampled at this step, whatever the record's rate
    half_width: int = 25  # steps on each side of a beat that are compared
    max_lag: int = 10  # in steps
    smoothing_s: float = 0.018  # half the base of a triangle, whose null lies at 50 to 60 Hz
    whole_s: float = 0.1  # a beat needs so much signal on each side to be judged

    # The weight of each lead
    probe_beats: int = 200  # from which its size is taken
    size_quantile: float = 0.9  # high, so that a lead that is small at times does not dominate
    min_prominence: float = 0.1  # of its beats over the signal between them
    steady_share: float = 0.4  # below a half, so that bigeminy does not make a lead look unsteady
    steady_distance: float = 0.02  # steadier leads than this count about alike

    # Templates
    learning_beats: int = 1200  # from which they are learnt
    voting_beats: int = 150  # which choose the commonest shape
    seeds: int = 12  # among so many candidates
    seed_radius: float = 0.1  # the beats this near a seed are averaged into its template
    max_templates: int = 8
    min_share: float = 0.002  # so many of the beats, and at least two, make a template
    min_radius: float = 0.04
    wide_radius: float = 0.15
    radius_per_spread: float = 6.0  # between those two, a radius is so many median distances
    noisy_radius_per_spread: float = 2.5  # and beyond them, so many
    max_radius: float = 0.25

    # Classes
    merge_distance: float = 0.06  # a template this near an earlier one is a variant in its class
    variant_beats: int = 24  # of a template's, are read again to look for its shape further away
    variant_offset: int = 20  # in steps; with the lags, that search reaches 150 ms

    # Fiducial points
    max_deflection: int = 14  # in steps, from a template's middle to its main deflection
    max_timing_distance: float = 0.4  # a template further from a beat says nothing of its timing


@dataclass(frozen=True)
class LabelParameters:
    """Earliness, a pause and sharpness are logarithms of ratios, so 0.1 is about 10%."""

    fewest_beats: int = 3
    template_beats: int = 40
    rhythm_beats: int = 15  # the usual interval is the median over so many
    on_time: float = 0.1  # a beat that is no earlier than this

    # The normal class has the greatest sum of these and the logarithm of its size.
    sharpness_merit: float = 4.0
    earliness_demerit: float = 6.0
    rival_share: float = 0.25  # of the largest class; a smaller one is not considered

    # Further normal classes
    clearly_narrower: float = 0.2  # in sharpness; no ventricular beat is so much narrower
    lasting_beats: tuple[int, int] = (4, 20)  # a quarter of all beats, within these limits
    tachycardia_rr_s: float = 0.6  # a lasting shape is ventricular if its rate is over this
    faster: float = 0.15  # and so much faster than that of the normal beats beside it

    # Evidence that a beat is ventricular, as log odds. The weights are those of a logistic
    # regression on annotated records, rounded.
    neighbours: int = 7  # their distance from the normal shape is the noise
    least_distance: float = 0.005
    contrast_weight: float = 1.8  # of the logarithm of its distance over that noise
    most_contrast: float = 4.5
    bluntness_weight: float = 4.5
    most_bluntness: float = 0.5
    earliness_weight: float = 7.0
    most_earliness: float = 0.4
    pause_weight: float = 9.0
    most_pause: float = 0.3
    run_weight: float = 0.9  # against it, of the logarithm of the length of its class's runs
    longest_run: int = 8
    enough_evidence: float = 6.5
    split_share: float = 0.05  # of a normal class; so many ventricular beats make a class

    # An artefact has no class, and lies in noise between two beats that are one interval apart.
    split_interval: float = 1.3  # times the usual one
    noisy: float = 0.015


CLASSIFY, LABEL = Parameters(), LabelParameters()
