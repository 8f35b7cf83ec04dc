"""Fits one network by stochastic gradient descent. JAX is an extra, and so is imported on use."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.delineator import network
from beatalign.core.measure.delineator.network import GLOBAL, STARTS, STEP_MS, STOPS, TIMES_MS
from beatalign.core.training.batches import Batch, Batches
from beatalign.core.training.examples import Example

_RATE, _DECAY = 4e-3, 0.05
_PLACE_SD_MS = np.array([4.0, 5, 2.5, 3, 5])  # how exactly an annotation is taken
_DURATION_SD_MS = np.array([6.0, 2.5, 4])
_DURATION_WEIGHTS = np.array([0.5, 2, 2])
_QTDB_WEIGHT, _ABSENT_WEIGHT = 0.7, 2.0
_STRAY = 1e-4  # the chance that a machine's reading has nothing to do with the beat
_SHIFTS = "qtdb"


def _first_weights(rng: np.random.Generator) -> dict[str, Any]:
    weights = {}
    for name, (rows, columns) in network.shapes().items():
        size = 1.2 if name in ("first", "pooled") else 0.45
        weights[name] = np.r_[
            rng.normal(0, size / np.sqrt(rows), (rows - 1, columns)), [[0] * columns]
        ]
    weights[_SHIFTS] = np.zeros(len(network.BOUNDARIES))
    return {name: values.astype(np.float32) for name, values in weights.items()}


def _loss(weights: dict[str, Any], batch: Batch) -> Any:
    import jax
    import jax.numpy as jnp
    import optax

    logits = network.logits(jnp, weights, batch.inputs)
    where = jax.nn.log_softmax(logits[..., :-1])
    # Whether a wave is there is judged apart from where it lies.
    odds = logits[..., -1] - jax.nn.logsumexp(logits[..., :-1], axis=-1)
    absent = optax.sigmoid_binary_cross_entropy(odds, batch.absent[:, None]).mean(axis=1).sum(-1)

    qtdb = batch.from_qtdb[:, None, None]
    centres = jnp.nan_to_num(batch.places) + 10 * qtdb * weights[_SHIFTS]
    sds = _PLACE_SD_MS * (1 + qtdb)
    targets = jax.nn.softmax(-0.5 * ((TIMES_MS - centres[..., None]) / sds[..., None]) ** 2)
    misfits = -(targets * jnp.maximum(where, -30)).sum(axis=-1) * (1 - (1 - _QTDB_WEIGHT) * qtdb)
    places = jnp.where(jnp.isfinite(batch.places), misfits, 0).sum(axis=(1, 2))

    # A duration without its place is summed over all places.
    spectra = jnp.fft.rfft(jnp.exp(where[:, GLOBAL]), 2 * len(TIMES_MS))
    chances = jnp.fft.irfft(spectra[:, STOPS] * spectra[:, STARTS].conj())[..., : len(TIMES_MS)]
    spans, ranges = np.arange(len(TIMES_MS)) * STEP_MS, jnp.nan_to_num(batch.durations)
    beyond = jnp.maximum(jnp.maximum(ranges[..., :1] - spans, spans - ranges[..., 1:]), 0)
    fits = (jnp.maximum(chances, 0) * jnp.exp(-0.5 * (beyond / _DURATION_SD_MS[:, None]) ** 2)).sum(
        -1
    )
    misfits = -jnp.log(fits + _STRAY) * _DURATION_WEIGHTS
    durations = jnp.where(jnp.isfinite(batch.durations[..., 0]), misfits, 0).sum(axis=-1)
    return (_ABSENT_WEIGHT * absent + places + durations).mean()


def fit(examples: Sequence[Example], seed: int, steps: int) -> dict[str, Floats]:
    import jax
    import optax

    rng = np.random.default_rng(seed)
    weights, batches = _first_weights(rng), Batches(examples, rng)
    rates = optax.warmup_cosine_decay_schedule(0, _RATE, steps // 25 + 1, steps, _RATE / 100)
    optimiser = optax.chain(
        optax.clip_by_global_norm(10), optax.adamw(rates, b2=0.98, weight_decay=_DECAY)
    )

    @jax.jit
    def step(weights: Any, state: Any, batch: Batch) -> tuple[Any, Any, Any]:
        loss, gradient = jax.value_and_grad(_loss)(weights, batch)
        updates, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, loss

    state, losses = optimiser.init(weights), []
    for done in range(1, steps + 1):
        weights, state, loss = step(weights, state, batches.draw())
        losses.append(float(loss))
        if done % 500 == 0:
            print(
                f"Seed {seed}: step {done} of {steps}, loss {np.mean(losses[-500:]):.2f}",
                flush=True,
            )
    return {name: np.asarray(weights[name]) for name in network.shapes()}
