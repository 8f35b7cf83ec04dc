"""Warping beside fdasrsf and scikit-fda, on real beats of 256 samples. Takes a few minutes.

Usage: python benchmarks/warps.py [DATA_FOLDER]
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import fdasrsf
import numpy as np
from fdasrsf import utility_functions as peer
from skfda import FDataGrid
from skfda.preprocessing.registration import FisherRaoElasticRegistration

from beatalign import core
from beatalign.core.base.arrays import Floats
from common import data_folder, seconds
from support import testbed

TIMES = np.linspace(0, 1, 256)
OURS = {
    "elastic": lambda beats: core.align(beats, "elastic").aligned,
    "elastic, free": lambda beats: core.align(beats, "elastic", follow_noise=False).aligned,
    "frechet": lambda beats: core.align(beats, "frechet", operator="diffeomorphic").aligned,
}


def with_fdasrsf(beats: Floats) -> Floats:
    warping = fdasrsf.fdawarp(beats.T.copy(), TIMES)
    warping.srsf_align(verbose=False)
    return warping.fn.T


def with_skfda(beats: Floats) -> Floats:
    return FisherRaoElasticRegistration().fit_transform(FDataGrid(beats, TIMES)).data_matrix[..., 0]


def pairs(data: Path) -> None:
    times, own, integrated, in_their_measure = [], [], [], []
    for record in ("100", "101", "119", "208", "215"):
        beats = testbed.normal_beats(data, record)
        for f, g in zip(beats[10:500:125], beats[60:550:125], strict=True):
            q, r = peer.f_to_srsf(f, TIMES), peer.f_to_srsf(g, TIMES)
            theirs = seconds(partial(peer.optimum_reparam, q, TIMES, r), 1, warm=False)
            times.append((seconds(partial(core.elastic_distance, f, g), 20), theirs))
            match, distance = core.elastic_match(f, g), peer.elastic_distance(f, g, TIMES)[0]
            left = q - peer.warp_q_gamma(TIMES, r, match.warp / 255)
            warps = (match.fine_warp, peer.optimum_reparam(q, TIMES, r) * 255)
            integrated.append(np.divide(*(testbed.srvf_distance_under(w, q, r) for w in warps)))
            own.append(match.distance / distance)
            in_their_measure.append(np.sqrt(np.trapezoid(left**2, TIMES)) / distance)
    ours, theirs = np.median(times, axis=0) * 1000
    print(f"One pair: {ours:.2f} ms, fdasrsf {theirs:.0f} ms, {theirs / ours:.0f} times")
    measures = {
        "as each reports it": own,
        "both warps integrated alike": integrated,
        "both warps by its sum over samples": in_their_measure,
    }
    for name, ratios in measures.items():
        print(f"  distance over fdasrsf's, {name}: {min(ratios):.2f} to {max(ratios):.2f}")


def means(beats: Floats) -> None:
    def variance_left(aligned: Floats) -> float:
        return float(aligned.var(axis=0).sum() / beats.var(axis=0).sum())

    with_skfda(beats[:3])
    peers = {}
    for name, method in (("scikit-fda", with_skfda), ("fdasrsf", with_fdasrsf)):
        start = time.perf_counter()
        left = variance_left(method(beats))
        peers[name] = time.perf_counter() - start
        print(f"30 beats, {name}: {peers[name]:.1f} s, variance left {left:.1%}")
    for name, method in OURS.items():
        ours, left = seconds(partial(method, beats)), variance_left(method(beats))
        ratios = ", ".join(f"{theirs / ours:.0f} times {who}" for who, theirs in peers.items())
        print(f"30 beats, {name}: {ours:.3f} s, variance left {left:.1%}, {ratios}")


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def scaling(beats: Floats) -> None:
    for name, method in OURS.items():
        for count in (30, 200):
            few, many = partial(method, beats[:count]), partial(method, beats[: 10 * count])
            slower, larger = seconds(many, 3) / seconds(few, 3), peak_bytes(many) / peak_bytes(few)
            start = time.process_time()
            cores = 1 / seconds(many, 1, warm=False) * (time.process_time() - start)
            print(f"{name}, {count} to {10 * count} beats: time x{slower:.1f}", end=", ")
            print(f"memory x{larger:.1f}, {cores:.1f} cores busy")


def main() -> None:
    data = data_folder()
    beats = testbed.normal_beats(data)
    beats = beats - beats.mean(axis=1, keepdims=True)
    pairs(data)
    scaling(beats)
    means(beats[:30])


if __name__ == "__main__":
    main()
