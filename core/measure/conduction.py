"""The released way to PR beat by beat. It forwards to `analysis.variability.conduction`."""

from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.variability.conduction import PR_DEGREE, PRSeries, p_under_t_series


def pr_series(
    analysis: Analysis,
    pr_ms: float | None,
    qrs_onset_ms: float | None,
    degree: int = PR_DEGREE,
) -> PRSeries:
    """PR for each averaged beat, on the analysed lead.

    Parameters
    ----------
    pr_ms
        The average beat's PR, which becomes the series' mean. None gives changes from the mean.
    qrs_onset_ms
        From the fiducial point, so negative. None ends the windows before the first steep slope.
    degree
        Of the polynomial that stands for the previous T wave.
    """
    return p_under_t_series(analysis.epochs, pr_ms, qrs_onset_ms, degree)
