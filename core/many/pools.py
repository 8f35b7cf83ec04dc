"""Where work on many records runs: on this computer's cores, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

from beatalign.core.base.errors import InputError
from beatalign.core.base.extras import missing_extra
from beatalign.core.base.threads import CORES
from beatalign.core.many.processes import ProcessPool, WorkerLostError

CONNECT_S = 4.0
FIRST_WORKER_S = 15.0


@contextmanager
def executor(scheduler: str | None = None) -> Iterator[Executor]:
    """One process for each core, or the Dask cluster whose scheduler is at that address.

    Tasks and their results must pickle. A task that keeps killing its worker fails alone, with
    `WorkerLostError`. Leaving the block abandons whatever has not finished.
    """
    if scheduler is None:
        pool = ProcessPool(CORES)
        try:
            yield pool
        finally:
            pool.kill()
    else:
        with _without_dask_logs(), _connect(scheduler) as client:
            _check_workers(client, scheduler)
            yield _DaskPool(client, scheduler)


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask's client logs tracebacks for the failures that are put into one message here."""
    logger = logging.getLogger("distributed.client")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    if scheme not in ("", "tcp", "tls") or not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f"{address!r} is no scheduler's address. Write it as tcp://HOST:PORT.")
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:  # Dask's kinds differ by transport and by what answers
        raise InputError(
            f"No Dask scheduler answers at {address} ({type(error).__name__}). "
            "Check the address and that `dask scheduler` runs there, or leave --scheduler out."
        ) from error


def _check_workers(client: Any, address: str) -> None:
    """Refuse a cluster that would wait for ever, or measure with another release."""
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_S)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    own = version("beatalign")
    for worker, found in client.run(version, "beatalign", on_error="return").items():
        if found != own and not isinstance(found, OSError):  # one that just died does no harm
            raise InputError(f"The worker at {worker} lacks beatalign {own}. Install it there.")


class _DaskPool(Executor):
    """Dask's own executor fails a task whose worker dies just after delivering the result."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._client.status != "running":
            raise self._gone()
        # The partial hides the arguments, which Dask would search for keys and tasks of its own.
        remote = self._client.submit(partial(fn, *args, **kwargs), pure=False)
        future: Future[Any] = Future()
        remote.add_done_callback(partial(self._deliver, future))
        return future

    def _deliver(self, future: Future[Any], remote: Any) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(remote.result())
            except BaseException as error:
                future.set_exception(self._explained(error))

    def _explained(self, error: BaseException) -> BaseException:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return WorkerLostError()
        if isinstance(error, CancelledError) or self._client.status != "running":
            return self._gone()
        return error

    def _gone(self) -> InputError:
        return InputError(
            f"The scheduler at {self._address} was lost. Start it, and run the command again."
        )
