"""Work that may outlast a request: on threads, so that it shares the cache, with progress.

A slot is one kind of work in one browser tab. It holds one job, and a new job cancels the old.
"""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from beatalign.core.errors import InputError
from beatalign.core.progress import watched

_ABANDONED_S = 150  # browsers slow the timers of a hidden tab to one a minute
_MAX_RUNNING = 64

log = logging.getLogger(__name__)


class _Cancelled(BaseException):
    """Not an Exception, so that no reader's catch-all turns it into a refusal."""


@dataclass(eq=False)
class Job:
    key: Hashable
    fraction: float = 0.0
    label: str = ""
    value: Any = None
    """The result, or as much of it as the work has put here so far."""
    error: str | None = None
    cause: InputError | None = None
    cancelled: bool = False
    asked_at: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def abandoned(self) -> bool:
        return time.monotonic() - self.asked_at > _ABANDONED_S

    def watch(self, fraction: float, label: str) -> None:
        if self.cancelled or self.abandoned:
            raise _Cancelled
        self.fraction, self.label = max(self.fraction, fraction), label or self.label

    def run(self, work: Callable[["Job"], Any]) -> None:
        try:
            with watched(self.watch):
                self.value = work(self)
        except _Cancelled:
            self.cancelled = True
        except InputError as error:
            self.error, self.cause = str(error), error.with_traceback(None)
        except MemoryError:
            self.error = "The computer ran out of memory. Choose a shorter stretch."
        except Exception:
            log.exception("A job failed")
            self.error = "beatalign met an error of its own. The server's log has the details."
        finally:
            self.ended.set()


class Jobs:
    def __init__(self) -> None:
        self._slots: dict[Hashable, Job] = {}
        self._lock = threading.Lock()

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
        job = Job(key)
        if sum(not other.ended.is_set() for other in self._slots.values()) >= _MAX_RUNNING:
            job.error = "The server is busy with other work. Try again in a moment."
            job.ended.set()
        else:
            threading.Thread(target=job.run, args=(work,), daemon=True).start()
        return job

    def release(self, slot: Hashable, job: Job | None = None) -> None:
        """Stop the slot's job and forget it. Given a `job`, only if it is still that one."""
        with self._lock:
            if slot in self._slots and job in (None, self._slots[slot]):
                self._slots.pop(slot).cancelled = True
