"""A method's run on the record itself, and how long it took."""

import time
from functools import partial

from beatalign.core.align.batches import estimate_rows
from beatalign.core.align.method import Estimate
from beatalign.core.align.presets import Entry
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.averaging import lead_curves
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.cache import cached


@cached
def timed_estimate(epochs: Epochs, entry: Entry) -> tuple[Estimate, float]:
    """The method sees what `analyse` would show it. The time is in seconds."""
    method, start = METHODS[entry.method], time.perf_counter()
    read = partial(lead_curves, epochs) if method.all_leads else epochs.curves.__getitem__
    found = estimate_rows(read, len(epochs.curves), method, epochs.max_shift, dict(entry.options))
    return found, time.perf_counter() - start
