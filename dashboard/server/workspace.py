"""What the callbacks share: from a browser's request to a cached analysis."""

import threading
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beatalign.core.analysis import pipeline
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import OPTIONS, Settings, for_method, make_settings
from beatalign.core.base.cache import Cache, compute_in
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.io import examples
from beatalign.core.io.read import read_record
from beatalign.core.io.reading_options import READING_OPTIONS
from beatalign.dashboard.server.cache import Store
from beatalign.dashboard.server.config import Config
from beatalign.dashboard.server.jobs import Jobs
from beatalign.dashboard.server.library import Library, Source
from beatalign.dashboard.server.uploads import Uploads

LINK_VERSION = "2"
FORMER_DEFAULTS = {
    "1": {"start": "correlation", "lab_start": "correlation", "degree": "7", "lesson": "-"}
}
"""By a link's version, the defaults that it left out and that have changed since."""
OPENING = {"add_jitter_ms": "10"}
"""What the bare address stands for: the example, blurred enough for alignment to show."""
_SWEEP_S = 60
Reading = tuple[tuple[str, Any], ...]
"""The arguments of `read_record`, by name."""


@dataclass(frozen=True)
class Request:
    """A visitor's settings as the address bar spells them. Nothing in it is checked yet."""

    owner: str
    values: Mapping[str, str]

    @classmethod
    def of(cls, owner: str, *sent: Any) -> "Request":
        """From one or more dictionaries that the browser sent."""
        items = [item for part in sent if isinstance(part, dict) for item in part.items()]
        values = {str(name): str(value) for name, value in items if value is not None}
        return cls(owner, FORMER_DEFAULTS.get(values.get("v", ""), {}) | values)

    def get(self, option: Option) -> Any:
        """A page's own setting, checked."""
        return option.check(self.values.get(option.name))

    @property
    def record(self) -> str:
        if self.values.get("v", LINK_VERSION) not in (LINK_VERSION, *FORMER_DEFAULTS):
            raise InputError("This link was made by a newer beatalign. Update it to open the link.")
        return self.values.get("record", examples.DEFAULT)

    @property
    def reading(self) -> Reading:
        return tuple((name, self.get(option)) for name, option in READING_OPTIONS.items())

    @property
    def settings(self) -> Settings:
        return make_settings(for_method({k: v for k, v in self.values.items() if k in OPTIONS}))


class Workspace:
    """At the end of a `with` block, or of the process, it stops work and deletes the uploads."""

    def __init__(self, config: Config) -> None:
        self.config, self.store, self.jobs = config, Store(int(config.cache_mb * 2**20)), Jobs()
        keep_s = config.keep_uploads_hours * 3600
        self.uploads = Uploads(int(config.max_upload_mb * 2**20), keep_s, self._forget)
        self._closed = threading.Event()
        try:
            self.library = Library(
                Path(config.data).expanduser() if config.data else None, self.uploads
            )
        except InputError:
            self.uploads.close()
            raise
        threading.Thread(target=self._sweep, daemon=True).start()

    def _forget(self, folder: Path) -> None:
        """A key that comes from an upload holds its path, whose folder names are random."""
        self.store.forget(lambda key: folder.name in repr(key))

    def _sweep(self) -> None:
        while not self._closed.wait(_SWEEP_S):
            with suppress(OSError):
                self.uploads.sweep()

    def __enter__(self) -> "Workspace":
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self.jobs.cancel_all()
        self.uploads.close()

    def cache_for(self, *owners: Hashable) -> Cache:
        """The store, for results that must be forgotten with an upload that the `owners` name."""
        return lambda key, compute: self.store.get((owners, key), compute)

    def open(self, request: Request) -> tuple[Record, Cache]:
        """The requested record, and the cache for what is computed from it."""
        source = self.library.locate(request.owner, request.record)
        cache = self.cache_for(source)
        return compute_in(cache, _read, source, request.reading), cache

    def epochs(self, request: Request) -> Epochs:
        record, cache = self.open(request)
        return pipeline.make_epochs(record, request.settings.selection, cache)

    def analysis(self, request: Request) -> Analysis:
        settings = request.settings
        with stage(0, 0.15, "Reading"):
            record, cache = self.open(request)
        with stage(0.15, 1):
            return pipeline.run(record, settings, cache)


def _read(source: Source, reading: Reading) -> Record:
    return read_record(source.path, **dict(reading))
