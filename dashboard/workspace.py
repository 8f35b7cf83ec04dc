"""What the callbacks share: from a browser's request to a cached analysis."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beatalign.core import pipeline
from beatalign.core.analysis import Analysis
from beatalign.core.errors import InputError
from beatalign.core.io import examples
from beatalign.core.io.given import READING_OPTIONS
from beatalign.core.io.read import read_record
from beatalign.core.options import Option
from beatalign.core.progress import stage
from beatalign.core.record import Record
from beatalign.core.settings import OPTIONS, Settings, for_method, make_settings
from beatalign.dashboard.jobs import Jobs
from beatalign.dashboard.library import Library
from beatalign.dashboard.store import Store
from beatalign.dashboard.uploads import Uploads

LINK_VERSION = "1"


@dataclass(frozen=True)
class Request:
    """A visitor's settings as the address bar spells them. Nothing in it is checked yet."""

    owner: str
    values: Mapping[str, str]

    @classmethod
    def of(cls, owner: str, *sent: Any) -> "Request":
        """From one or more dictionaries that the browser sent."""
        items = [item for part in sent if isinstance(part, dict) for item in part.items()]
        return cls(owner, {str(name): str(value) for name, value in items if value is not None})

    def get(self, option: Option) -> Any:
        """A page's own setting, checked."""
        return option.check(self.values.get(option.name))

    @property
    def record(self) -> str:
        if self.values.get("v", LINK_VERSION) != LINK_VERSION:
            raise InputError("This link was made by a newer beatalign. Update it to open the link.")
        return self.values.get("record", examples.DEFAULT)

    @property
    def reading(self) -> dict[str, Any]:
        return {name: self.get(option) for name, option in READING_OPTIONS.items()}

    @property
    def settings(self) -> Settings:
        return make_settings(for_method({k: v for k, v in self.values.items() if k in OPTIONS}))


@dataclass(frozen=True)
class Config:
    data: Path | None = None
    max_upload_mb: float = 2048
    cache_mb: float = 900


class Workspace:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.uploads = Uploads(int(config.max_upload_mb * 2**20))
        self.library = Library(config.data, self.uploads)
        self.store = Store(int(config.cache_mb * 2**20))
        self.jobs = Jobs()

    def open(self, request: Request) -> tuple[Record, pipeline.Memo]:
        """The requested record, and the cache for what is computed from it."""
        source, reading = self.library.locate(request.owner, request.record), request.reading
        key = (source.key, *reading.values())

        def memo(part: Any, compute: Any) -> Any:
            return self.store.get((key, part), compute)

        return memo("record", lambda: read_record(source.path, **reading)), memo

    def stretch(self, request: Request) -> pipeline.Stretch:
        record, memo = self.open(request)
        return pipeline.stretch_of(record, request.settings.selection, memo)

    def analysis(self, request: Request) -> Analysis:
        settings = request.settings
        with stage(0, 0.15, "Reading"):
            record, memo = self.open(request)
        with stage(0.15, 1):
            return pipeline.run(record, settings, memo)
