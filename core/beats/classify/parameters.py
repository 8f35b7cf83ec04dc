"""The constants of beat classification."""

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


CLASSIFY = Parameters()
