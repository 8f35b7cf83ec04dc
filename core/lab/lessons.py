"""The lessons: each has its settings, a few sentences, a finding, and questions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatalign.core.lab.trials import Trial

HALF_POWER = np.sqrt(np.log(2)) / (2 * np.pi)
"""Normal jitter of SD σ halves the power at this many cycles per σ."""


@dataclass(frozen=True)
class Lesson:
    """`preset` and `controls` name settings of the Lab, and `figures` two of its figures."""

    title: str
    text: str
    preset: Mapping[str, Any]
    controls: tuple[str, ...]
    figures: tuple[str, str]
    finding: Callable[[Trial], str]
    questions: tuple[str, ...]


def _low_pass(trial: Trial) -> str:
    jitter_ms, shape = trial.simulation.shift_sd * trial.ms, trial.simulation.shape
    kept = f"the average keeps {np.ptp(trial.alignment.mean) / shape.height:.0%} of the height"
    if jitter_ms == 0:
        return f"With no jitter, {kept}."
    hertz = 1000 * HALF_POWER / jitter_ms
    return f"Jitter of {jitter_ms:.1f} ms acts as a low-pass filter at {hertz:.0f} Hz, and {kept}."


def _square_root(trial: Trial) -> str:
    counts, noise = trial.noise_by_count()
    if not noise[-1] > 1e-9:
        return "There is no noise to average away."
    count, fall = counts[-1], noise[0] / noise[-1]
    return f"{count} beats cut the noise {fall:.1f}-fold; √{count} is {np.sqrt(count):.1f}."


def _blocks(trial: Trial) -> str:
    if trial.block_errors_ms is None:
        return "This method has no blocks."
    between, within = trial.block_errors_ms
    return f"The blocks lie {between:.2f} ms apart, and beats err by {within:.2f} ms within them."


def _longer(trial: Trial) -> str:
    before, after = (
        curves.var(axis=0).sum() for curves in (trial.simulation.curves, trial.alignment.aligned)
    )
    return f"The method leaves {after / (before or 1):.0%} of the variance."


def _invented(trial: Trial) -> str:
    plain = np.ptp(trial.simulation.curves.mean(axis=0)) or 1
    ratio = np.ptp(trial.alignment.mean) / plain
    return f"The average is {ratio:.1f} times as tall as the plain mean of the same noise."


def _hidden(trial: Trial) -> str:
    return f"The P wave's timing errs by {trial.error_ms:.1f} ms."


def _following(trial: Trial) -> str:
    scenario = trial.simulation.scenario
    if np.ptp(scenario.rr_ms) == 0:
        return f"At a steady rate QT stands still. Its SD of {trial.qt_ms.std():.1f} ms is error."
    found, true = (
        100 * np.polyfit(scenario.rr_ms, qt, 1)[0] for qt in (trial.qt_ms, scenario.qt_ms)
    )
    return f"QT lengthens by {found:.1f} ms for each 100 ms of RR; the truth is {true:.1f}."


LESSONS = {
    "jitter": Lesson(
        "Jitter is a low-pass filter",
        "Beats that are averaged slightly out of step blur each other. The sharp QRS loses height "
        "first, while the slow P and T waves hardly change.",
        {"lab_method": "none", "jitter": 1.2, "level": 1, "count": 600},
        ("jitter",),
        ("shape", "gains"),
        _low_pass,
        (
            "At what jitter does the average keep only half of its height?",
            "Why does the T wave suffer so much less than the QRS?",
        ),
    ),
    "square-root": Lesson(
        "Noise falls as the square root",
        "The beat adds up in step, and the noise does not. So halving the noise takes four times "
        "as many beats.",
        {"lab_method": "none", "jitter": 0, "level": 25, "count": 100},
        ("count", "level"),
        ("shape", "falling"),
        _square_root,
        (
            "How many beats bring the noise down to a tenth? Predict it, and then try.",
            "What kind of noise would not average away?",
        ),
    ),
    "blocks": Lesson(
        "What K and λ do to the blocks",
        "λ ties each block of K beats to one reference beat. With the published cost, a small λ "
        "lets the blocks drift apart, as the paper says. But a large λ hands the reference's noise "
        "to every beat, so the surer cure is a larger K.",
        {"lab_cost": "published", "lab_lambda": 1, "level": 20, "count": 300, "jitter": 0.8},
        ("lab_k", "lab_lambda", "lab_cost"),
        ("shifts", "blocks"),
        _blocks,
        (
            "Which lowers the error more here: raising λ, or raising K?",
            "Why does the robust cost need no large λ?",
        ),
    ),
    "longer": Lesson(
        "A shift cannot fix a longer beat",
        "These beats differ in duration. A shift lines up the QRS and leaves the P and T waves "
        "smeared. Choose Elastic, and every wave falls into place.",
        {"lab_method": "woody", "stretch": 10, "jitter": 0, "level": 0.5, "count": 60},
        ("lab_method", "stretch"),
        ("curves", "shape"),
        _longer,
        (
            "Which waves stay blurred after a shift, and why those?",
            "Why should you not measure QT on beats that have been warped?",
        ),
    ),
    "invented": Lesson(
        "Aligning pure noise invents a wave",
        "There is no beat here, only muscle noise. Any method finds chance bumps and lines them "
        "up, so a wave appears. Choose No alignment, and it is gone.",
        {
            "shape": "nothing",
            "lab_method": "landmark",
            "noise": "muscle",
            "jitter": 4,
            "count": 400,
        },
        ("lab_method", "noise"),
        ("curves", "shape"),
        _invented,
        (
            "How could you tell this wave from a real one?",
            "Does averaging more curves make it go away?",
        ),
    ),
    "hidden": Lesson(
        "A T wave hides the P wave",
        "At a fast rate the last T wave slides under the next P wave, and Woody's method follows "
        "the T wave instead. Choose Woody, generalised, which fits the T wave with a polynomial.",
        {"shape": "p-wave", "lab_method": "woody", "jitter": 2, "level": 3, "count": 150},
        ("lab_method",),
        ("curves", "shifts"),
        _hidden,
        ("In which patients would a PR series from Woody's method mislead you?",),
    ),
    "qt": Lesson(
        "QT follows the heart rate",
        "The faster the heart, the sooner its T wave comes. Lining the T waves up measures that, "
        "beat by beat. Raise the fastest rate to draw more of the curve, and the noise to blur it.",
        {"shape": "t-wave", "lab_method": "whitened", "jitter": 0, "level": 8, "count": 150},
        ("fastest_bpm", "level"),
        ("curves", "qt"),
        _following,
        (
            "How much does QT shorten between 60 and 120 bpm?",
            "Does more noise bias the slope, or only scatter the dots?",
        ),
    ),
}
