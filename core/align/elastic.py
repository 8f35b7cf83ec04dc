"""The Karcher mean of SRVFs, with warps centred on the identity (Kurtek et al. 2013)."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatalign.core.align import lattice, srvf, whitened
from beatalign.core.align.method import ELASTIC, Estimate, Method
from beatalign.core.align.restraint import FOLLOW_NOISE, freedom, restrained, sliding_warps
from beatalign.core.align.spectral import Band, level
from beatalign.core.base.arrays import Floats, median_row
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import CORES, chunks, in_parts, map_threads

CELLS = 4  # to a sample; with 2, the error on a QRS slope is twice the noise of a quiet record
_MAX_COARSE_PASSES = 8
_FINE_PASSES = ((0.2, 0.05), (0.05, 0.015))  # the spacings of their nodes, in samples
_WORTH_A_PASS = 0.02  # of the sum of squared distances
_CHUNK_BEATS = 64
_CHUNK_CELLS = 2e7  # so that a long search can still be cancelled
_BLUR = 0.4  # the kernel's SD, times the RMS frequency of the signal's slope in radians
_PILOT_BEATS = 100
_OCTAVES = 3
_PENALTY_PER_NOISE, _MOST_PENALTY = 250.0, 20.0
_NOISE_MARGIN = 4.0  # a detail is kept where its power is this many times that of the quiet parts


def smoothing_sd(curves: Floats) -> float:
    """A blur in samples that is small beside the curves' sharpest common feature."""
    band = Band(curves.shape[1], curves.shape[1] / 8)
    spectra = band.spectra(curves[:: len(curves) // _PILOT_BEATS + 1])
    shifts = band.match(spectra, band.template(spectra, np.zeros(len(spectra))))
    model = whitened.fit_noise(band, spectra[:, None], shifts)
    ratio = model.signal_to_noise
    slope_power = np.abs(model.template[0]) ** 2 * band.omega**2 * (ratio / (1 + ratio)) ** 2
    if not slope_power.any():
        return 1.0
    frequency = np.sqrt(slope_power @ band.omega**2 / slope_power.sum())
    return float(min(_BLUR / frequency, curves.shape[1] / 50))


def smoothed(curves: Floats, sd: float) -> Floats:
    """Blur by `sd`, and by up to eight times that where the curves hold only noise at that scale.

    A free warp lines up whatever ripples it is shown, and they would survive in the average.
    """
    levelled = level(curves)
    finer = gaussian_filter1d(levelled, sd)
    kept = curves - levelled
    for scale in sd * 2.0 ** np.arange(1, _OCTAVES + 1):
        coarser = gaussian_filter1d(levelled, scale)
        detail, finer = finer - coarser, coarser
        pilot = detail[:: len(curves) // _PILOT_BEATS + 1]
        power = median_row(gaussian_filter1d(pilot**2, scale))
        scatter = median_row(gaussian_filter1d((pilot - pilot.mean(axis=0)) ** 2, scale))
        noise = _NOISE_MARGIN * np.quantile(scatter, 0.3)
        kept += detail * np.maximum(1 - noise / np.maximum(power, 1e-30), 0)
    return kept + finer


def noise_share(curves: Floats, sd: float) -> float:
    """The slope of the fine noise in the curves' quiet parts, as a share of their mean slope."""
    pilot = level(curves[:: len(curves) // _PILOT_BEATS + 1])
    fine = slopes = np.diff(gaussian_filter1d(pilot, sd, mode="nearest"))
    for _ in range(2):  # once would leave some of the waves' own changes
        fine = fine - gaussian_filter1d(fine, 2 * sd, mode="nearest")
    noise = np.quantile(median_row(np.abs(fine - median_row(fine))), 0.3)
    return float(noise / (np.abs(slopes).mean() or 1))


def centred(warps: Floats) -> Floats:
    """The warps, each followed by the one warp that makes their mean the identity."""
    positions = srvf.invert(warps.mean(axis=0))
    cells = np.minimum(positions.astype(int), warps.shape[1] - 2)
    share = positions - cells
    return warps[:, cells] * (1 - share) + warps[:, cells + 1] * share


def _improve(
    mean: Floats, srvfs: Floats, search: srvf.Search, start: Floats | None = None
) -> tuple[Floats, Floats]:
    """One pass: the next mean, and the centred warps in samples."""

    def match(part: slice) -> Floats:
        found = search.warps(mean, srvfs[part], None if start is None else start[part])
        return srvf.to_samples(found, CELLS)

    def total(part: slice) -> Floats:
        return lattice.act(srvfs[part], srvf.to_cells(warps[part], CELLS)).sum(axis=0)

    affordable = int(_CHUNK_CELLS / (len(mean) * (search.band or 1))) + 1
    parts = chunks(len(srvfs), min(_CHUNK_BEATS, affordable, -(-len(srvfs) // CORES)))
    warps = centred(np.concatenate(map_threads(match, parts)))
    return np.sum(in_parts(total, len(srvfs), _CHUNK_BEATS), axis=0) / len(srvfs), warps


def _medoid(srvfs: Floats) -> Floats:
    return srvfs[np.argmin(np.einsum("ij,ij->i", srvfs, srvfs) - 2 * srvfs @ srvfs.mean(axis=0))]


def karcher(srvfs: Floats, band: float, penalty: float) -> tuple[Floats, int, bool]:
    """The warps onto the mean, the passes on the grid and then finer, and whether it settled."""
    coarse = srvf.Search(CELLS, band, penalty, ())
    powers = np.einsum("ij,ij->i", srvfs, srvfs)
    mean, spread = _medoid(srvfs), np.inf
    for passes in range(1, _MAX_COARSE_PASSES + 1):
        with stage(0.3 * (1 - 0.7 ** (passes - 1)), 0.3 * (1 - 0.7**passes)):
            mean, warps = _improve(mean, srvfs, coarse)
        previous, spread = spread, powers.mean() - mean @ mean
        converged = bool(previous - spread <= _WORTH_A_PASS * spread)
        if converged:
            break
    for done, spacings in enumerate(_FINE_PASSES):
        with stage(0.3 + 0.35 * done, 0.65 + 0.35 * done):
            mean, warps = _improve(mean, srvfs, replace(coarse, spacings=spacings), warps)
    return warps, passes + len(_FINE_PASSES), converged


def estimate(
    curves: Floats, max_shift: float, band: float | None, penalty: float, follow_noise: bool
) -> Estimate:
    """The SRVF amplifies noise, so the warps are found on smoothed curves."""
    reach = min(max_shift if band is None else band, curves.shape[1])
    sd = smoothing_sd(curves)
    srvfs = srvf.exact_srvf(smoothed(curves, sd), CELLS)
    sliding = sliding_warps(curves, reach) if follow_noise else None
    if sliding is not None:
        # One rough pass shows how much of the beat really moves. Noise stiffens only the rest.
        pilot = slice(None, None, len(curves) // _PILOT_BEATS + 1)
        some = srvfs[pilot].copy()  # contiguous, or the kernels would be compiled for it anew
        with stage(0, 0):
            _, rough = _improve(_medoid(some), some, srvf.Search(CELLS, reach, 1, ()))
        still = 1 - freedom(curves[pilot], sliding[pilot], rough).mean()
        penalty *= min(1 + _PENALTY_PER_NOISE * noise_share(curves, sd) * still**2, _MOST_PENALTY)
    warps, passes, converged = karcher(srvfs, reach, penalty)
    # Fine passes and centring can step outside the band. Clipping keeps a warp increasing.
    times = np.arange(curves.shape[1])
    found = Estimate.of_warps(np.clip(warps, times - reach, times + reach), passes, converged)
    return found if sliding is None else restrained(curves, found, sliding)


ELASTIC_METHOD = Method(
    "elastic",
    "Elastic",
    "Warps each beat freely onto the Karcher mean, so that peaks meet peaks.",
    "Kurtek et al. 2013",
    estimate,
    (
        Option(
            "band",
            "Band, samples",
            float,
            None,
            "How far a beat may be warped at any point; the largest shift by default.",
            low=0,
            high=1e9,
        ),
        Option(
            "penalty",
            "Penalty",
            float,
            1.0,
            "The price of warping, raised up to 20-fold in noise; more gives stiffer warps.",
            low=0,
            high=1e4,
            slider=(0, 10, 0.1),
        ),
        FOLLOW_NOISE,
    ),
    families=(ELASTIC,),
)
