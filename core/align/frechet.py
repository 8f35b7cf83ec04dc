"""The smoothed Fréchet mean (Bigot 2011): smooth each curve, then minimise their variance."""

from beatalign.core.align import flow, woody
from beatalign.core.align.method import OPERATOR, SHIFT, SMOOTH, Estimate, Method
from beatalign.core.align.restraint import FOLLOW_NOISE, restrained, sliding_warps
from beatalign.core.align.smoothing import SMOOTHERS, smooth
from beatalign.core.base.arrays import Floats
from beatalign.core.base.options import Option


def estimate(
    curves: Floats, max_shift: float, operator: str, smoother: str, follow_noise: bool
) -> Estimate:
    """Minimise the paper's criterion (1.3): one shift at a time, or all warps by Gauss-Newton."""
    if operator == "translation":
        return woody.estimate_improved(smooth(curves, smoother), max_shift)
    sliding = sliding_warps(curves, max_shift) if follow_noise else None
    found = flow.estimate(smooth(curves, smoother), max_shift)
    return found if sliding is None else restrained(curves, found, sliding)


FRECHET = Method(
    "frechet",
    "Fréchet mean",
    "Smooths each beat, then moves all of them so that their variance is least.",
    "Bigot 2011",
    estimate,
    (
        OPERATOR,
        Option(
            "smoother",
            "Smoother",
            str,
            "fourier",
            "How each beat is denoised for the estimate; the average uses the beats as recorded.",
            choices=tuple(SMOOTHERS),
        ),
        FOLLOW_NOISE,
    ),
    families=(SHIFT, SMOOTH),
    fits_a_mean=True,
)
