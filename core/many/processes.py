"""A pool of processes in which a worker that dies costs at most the task that it held.

The standard library's pool fails every task when one worker dies, cannot stop a running task, and
leaves its workers behind when it is killed.
"""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from beatalign.core.base import threads
from beatalign.core.base.errors import InputError

_ATTEMPTS = 2  # the first death may have had nothing to do with the task


class WorkerLostError(InputError):
    """Every worker that took the task died."""

    def __str__(self) -> str:
        return (
            "The worker process died on every attempt, perhaps for lack of memory. "
            "Try a shorter segment, or a computer with more memory."
        )


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _serve(pipe: Connection) -> None:
    """A worker's life: answer each task with its result and its error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with threads.one_blas_thread, suppress(EOFError, OSError):
        while True:
            task, threads.CORES = pipe.recv()
            try:
                pipe.send((task(), None))
            except Exception as error:
                error.add_note(traceback.format_exc())
                pipe.send((None, error))


def _leave_ctrl_c_to_parent() -> None:
    """Workers inherit this thread's mask, which shields them while they are still importing."""
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # starting it later would clear the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs:
            self.process.start()

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class ProcessPool(ThreadPoolExecutor):
    """Each thread hands its tasks to a process of its own, which starts when first needed."""

    def __init__(self, size: int) -> None:
        super().__init__(size, initializer=_leave_ctrl_c_to_parent)
        self._size, self._killed, self._lock = size, False, threading.Lock()
        self._workers: dict[int, _Worker] = {}
        self._unfinished: set[Future[Any]] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = super().submit(self._run, partial(fn, *args, **kwargs))
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def kill(self) -> None:
        """Drop the waiting tasks and end the workers, without waiting for running tasks."""
        self.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._killed = True
            for worker in self._workers.values():
                worker.process.kill()
        self.shutdown()
        while self._workers:
            self._workers.popitem()[1].close()

    def _own_worker(self) -> _Worker:
        with self._lock:
            if self._killed:
                raise CancelledError
            if threading.get_ident() not in self._workers:
                self._workers[threading.get_ident()] = _Worker()
            return self._workers[threading.get_ident()]

    def _run(self, task: Callable[[], Any]) -> Any:
        for _ in range(_ATTEMPTS):
            pipe = self._own_worker().pipe
            # A task spreads over threads only where there are too few tasks to fill the cores.
            threads = max(1, self._size // max(1, len(self._unfinished)))
            try:
                pipe.send((task, threads))
                result, error = pipe.recv()
            except (EOFError, OSError):
                with self._lock:
                    self._workers.pop(threading.get_ident()).close()
                continue
            if error is not None:
                raise error
            return result
        raise WorkerLostError
