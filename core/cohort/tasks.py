"""The work that goes to a pool. Each task is a pure function, so a cluster may run it twice."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, wait
from typing import Any, TypeVar

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.cohort.metrics import Metric
from beatalign.core.cohort.signatures import Signature, signature
from beatalign.core.io.read import read_record

R = TypeVar("R")
_POLL_S = 0.2


def run_all(pool: Executor, work: Callable[..., R], jobs: Sequence[tuple[Any, ...]]) -> list[R]:
    """The results in order. Whatever interrupts the wait cancels the tasks that have not begun."""
    futures: list[Future[R]] = []
    try:
        for job in jobs:
            futures.append(pool.submit(work, *job))
        results = []
        for done, future in enumerate(futures):
            report(done / len(futures))
            while not future.done():
                wait([future], _POLL_S)
                report(done / len(futures))
            results.append(future.result())
        return results
    finally:
        for future in reversed(futures):
            future.cancel()


def _signature_or_reason(record: str) -> Signature | str:
    try:
        return signature(read_record(record))
    except InputError as error:
        return str(error)
    except Exception as error:  # one strange file must not end a run over thousands
        return f"Its analysis failed ({type(error).__name__}). Open it alone to see why."


@one_blas_thread
def read_signatures(records: Sequence[str]) -> list[Signature | str]:
    """For each record its signature, or the reason why it has none."""
    return [_signature_or_reason(record) for record in records]


def distance_rows(metric: Metric, curves: Floats, rows: slice) -> Floats:
    """Those rows of the distance matrix, filled to the left of the diagonal."""
    points = metric.points(curves)
    block = np.zeros((rows.stop - rows.start, len(curves)))
    for row in range(max(rows.start, 1), rows.stop):
        block[row - rows.start, :row] = metric.distances(points[row], points[:row])
    return block
