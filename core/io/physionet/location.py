"""Names of databases, folders and records on PhysioNet."""

import re
from dataclasses import dataclass, replace
from urllib.parse import parse_qs, unquote, urlsplit

from beatalign.core.base.errors import InputError
from beatalign.core.io.physionet.addresses import MIRROR

PREFIX = "physionet:"
DATABASES = {
    "mitdb": ("1.0.0", "MIT-BIH Arrhythmia"),
    "nstdb": ("1.0.0", "MIT-BIH Noise Stress Test"),
    "ptbdb": ("1.0.0", "PTB Diagnostic ECG"),
    "qtdb": ("1.0.0", "QT Database"),
    "stdb": ("1.0.0", "MIT-BIH ST Change"),
    "ludb": ("1.0.1", "Lobachevsky University ECG"),
    "ptb-xl": ("1.0.3", "PTB-XL"),
    "gaitndd": ("1.0.0", "Gait in Neurodegenerative Disease"),
    "bidmc": ("1.0.0", "BIDMC PPG and Respiration"),
}
"""The databases on offer, each with its pinned version and its title."""

_PART = re.compile(r"\w[\w.+-]{0,120}", re.ASCII)
_VERSION = re.compile(r"\d+(\.\d+)+")
_LINK = re.compile(r"(www\.|archive\.)?physionet\.org/|https?://", re.IGNORECASE)
_HOSTS = ("physionet.org", "www.physionet.org", "archive.physionet.org")


@dataclass(frozen=True)
class Location:
    """`path` is empty for the database itself, and ends in a slash for a folder."""

    database: str
    version: str
    path: str = ""

    def __post_init__(self) -> None:
        parts = [self.database, self.version, *filter(None, self.path.split("/"))]
        if (
            not all(map(_PART.fullmatch, parts))
            or self.path.startswith("/")
            or len(self.path) > 400
        ):
            raise InputError("That is no name on PhysioNet. Write it like mitdb/1.0.0/100.")

    def __str__(self) -> str:
        return f"{self.database}/{self.version}/{self.path}"

    @property
    def is_folder(self) -> bool:
        return self.path[-1:] in ("", "/")

    @property
    def parent(self) -> "Location":
        """The folder that holds this file or folder."""
        return replace(self, path=self.path.rstrip("/")).beside("")

    def beside(self, name: str) -> "Location":
        """A file in this folder, or in this file's folder."""
        return replace(self, path=self.path[: self.path.rfind("/") + 1] + name)


def is_remote(source: str) -> bool:
    return source.startswith(PREFIX) or bool(_LINK.match(source))


def _from_link(link: str) -> str:
    """The name in a pasted link. The link itself is never followed."""
    try:
        parts = urlsplit(link if "://" in link else f"https://{link}")
    except ValueError:
        parts = urlsplit("")
    path, query = unquote(parts.path), parse_qs(parts.query)
    if parts.hostname == urlsplit(MIRROR).hostname:
        return path.removeprefix("/")
    if parts.hostname in _HOSTS:
        if found := re.match(r"/(?:content|files|static/published-projects)/(.*)", path):
            return found[1]
        if old := re.match(r"/(?:physiobank/database|pn\d)/([^/]+)/?(.*)", path):
            # These links have no version. Their databases moved to the new site as 1.0.0.
            version = DATABASES[old[1]][0] if old[1] in DATABASES else "1.0.0"
            inside = re.sub(r"index\.s?html?$", "", old[2])
            return f"{old[1]}/{version}/{inside}"
        if "db" in query:
            return f"{query['db'][0]}/{query.get('record', [''])[0]}"
    raise InputError("Only links to records on physionet.org are read. Download the file.")


def parse_location(text: str) -> Location:
    """From `name/version/path`, with or without the prefix, or from a link."""
    text = text.strip().removeprefix(PREFIX)
    database, *rest = (_from_link(text) if _LINK.match(text) else text).split("/")
    if rest and _VERSION.fullmatch(rest[0]):
        return Location(database, rest[0], "/".join(rest[1:]))
    if database not in DATABASES:
        raise InputError("Give that database with its version, as in mitdb/1.0.0.")
    return Location(database, DATABASES[database][0], "/".join(rest))
