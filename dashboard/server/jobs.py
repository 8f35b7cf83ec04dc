"""Work that may outlast a request: on threads, so that it shares the cache, with progress.

A slot is one kind of work in one browser tab. It holds one job, and a new job cancels the old.
A job that has computed for some seconds is heavy, and waits for one of a few turns. So quick jobs
always find a core.
"""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import Cancelled, DeadlineExceeded, watched
from beatalign.core.base.threads import CORES, one_blas_thread

_ABANDONED_S = 150  # browsers slow the timers of a hidden tab to one a minute
_MAX_RUNNING = 64
_HEAVY_AFTER_S = 3.0
_LONGEST_S = 1800
_GLANCE_S = 0.15

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    key: Hashable
    turns: threading.Semaphore
    fraction: float = 0.0
    label: str = ""
    value: Any = None
    """The result, or as much of it as the work has put here so far."""
    error: InputError | TimeoutError | None = None
    cancelled: bool = False
    asked_at: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)
    _has_turn: bool = False
    _worked_s: float = 0.0
    _checked_at: float = field(default_factory=time.monotonic)

    @property
    def abandoned(self) -> bool:
        return time.monotonic() - self.asked_at > _ABANDONED_S

    def wait(self, seconds: float, shown: Any) -> bool:
        """Whether the job has ended. It returns early with a part of the result that is new."""
        deadline = time.monotonic() + seconds
        while not self.ended.wait(min(_GLANCE_S, seconds)):
            if time.monotonic() >= deadline or self.value not in (None, shown):
                return False
        return True

    def watch(self, fraction: float, label: str) -> None:
        if not label.startswith("Downloading"):  # which takes time, but no core
            self._worked_s += time.monotonic() - self._checked_at
        if self._worked_s > _LONGEST_S:
            raise DeadlineExceeded
        while not (self.cancelled or self.abandoned):
            if self._has_turn or self._worked_s < _HEAVY_AFTER_S:
                self.fraction, self.label = max(self.fraction, fraction), label or self.label
                self._checked_at = time.monotonic()
                return
            self._has_turn = self.turns.acquire(timeout=0.2)
            self.label = label if self._has_turn else "Waiting for other visitors' work"
        raise Cancelled

    @one_blas_thread
    def run(self, work: Callable[["Job"], Any]) -> None:
        try:
            with watched(self.watch):
                self.value = work(self)
        except DeadlineExceeded:
            self.error = TimeoutError(
                "This took over half an hour, and was stopped. Use the command line."
            )
        except Cancelled:
            self.cancelled = True
        except InputError as error:
            self.error = error.with_traceback(None)
        except MemoryError:
            self.error = InputError("The computer ran out of memory. Choose a shorter segment.")
        except Exception:
            log.exception("A job failed")
            self.error = InputError(
                "beatalign met an error of its own. The server's log has the details."
            )
        finally:
            if self._has_turn:
                self.turns.release()
            self.ended.set()


class Jobs:
    def __init__(self) -> None:
        self._slots: dict[Hashable, Job] = {}
        self._lock, self._turns = threading.Lock(), threading.Semaphore(CORES)

    def ensure(self, slot: Hashable, key: Hashable, work: Callable[[Job], Any]) -> Job:
        """The slot's job for `key`, started now unless it is there already."""
        with self._lock:
            job = self._slots.pop(slot, None)
            self._slots = {other: held for other, held in self._slots.items() if not held.abandoned}
            if job is None or job.key != key or job.cancelled:
                if job is not None:
                    job.cancelled = True
                job = self._start(key, work)
            job.asked_at = time.monotonic()
            self._slots[slot] = job
            return job

    def _start(self, key: Hashable, work: Callable[[Job], Any]) -> Job:
        job = Job(key, self._turns)
        if sum(not other.ended.is_set() for other in self._slots.values()) >= _MAX_RUNNING:
            job.error = InputError("The server is busy with other work. Try again in a moment.")
            job.ended.set()
        else:
            threading.Thread(target=job.run, args=(work,), daemon=True).start()
        return job

    def cancel_all(self) -> None:
        with self._lock:
            for job in self._slots.values():
                job.cancelled = True

    def release(self, slot: Hashable, job: Job | None = None) -> None:
        """Stop the slot's job and forget it. Given a `job`, only if it is still that one."""
        with self._lock:
            if slot in self._slots and job in (None, self._slots[slot]):
                self._slots.pop(slot).cancelled = True
