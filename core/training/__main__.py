"""Trains the delineator anew: `python -m beatalign.core.training DATA_FOLDER`."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from beatalign.core.base.errors import InputError
from beatalign.core.base.extras import missing_extra
from beatalign.core.base.threads import CORES, one_blas_thread
from beatalign.core.measure.delineator.boundaries import WEIGHTS
from beatalign.core.training.calibration import calibrated
from beatalign.core.training.examples import fold, read_examples, set_aside
from beatalign.core.training.fit import fit

_MEMBERS = 4
_WORKERS = {  # one thread each, and memory that is kept between steps, which saves a third
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**31),
    "MALLOC_TRIM_THRESHOLD_": str(2**31),
    "MALLOC_ARENA_MAX": "1",
}


def train(
    data: Annotated[Path, typer.Argument(help="The folder that holds ludb, qtdb and chapman.")],
    out: Annotated[Path, typer.Option(help="Where the weights go.")] = WEIGHTS,
    seed: int = 0,
    steps: Annotated[int, typer.Option(min=2, help="For each of the networks.")] = 8000,
) -> None:
    """Train the networks that find the wave boundaries, and calibrate their 90% ranges."""
    if not (find_spec("jax") and find_spec("optax")):
        raise missing_extra("Training", "train")
    examples = [example for example in read_examples(data) if not set_aside(example.name)]
    os.environ.update(_WORKERS)
    with ProcessPoolExecutor(min(CORES, _MEMBERS), get_context("spawn")) as pool:
        fits = [
            pool.submit(fit, [e for e in examples if fold(e.name) != n], seed * _MEMBERS + n, steps)
            for n in range(_MEMBERS)
        ]
        members = [
            {name: own.astype(np.float16).astype(np.float32) for name, own in done.result().items()}
            for done in fits
        ]
    with one_blas_thread:
        calibrated(members, examples).save(out)
    print(f"Wrote {out}, from {len(examples)} records.")


if __name__ == "__main__":
    try:
        typer.run(train)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
