"""Where files are asked for, and where a redirect may lead. Nothing here uses the network."""

from collections.abc import Sequence
from ipaddress import ip_address
from urllib.parse import urlsplit

from beatalign.core.base.errors import InputError

SITE = "https://physionet.org"
MIRROR = "https://physionet-open.s3.amazonaws.com"


def file_roots(site: str | None, mirror: str | None) -> list[str]:
    """The addresses below which DATABASE/VERSION/PATH lies: the site's, then any mirror's.

    Whoever names a site of their own is never sent to the official mirror unasked.
    """
    for name, url in (("URL", site), ("MIRROR_URL", mirror)):
        if url and not url.startswith(("http://", "https://")):
            raise InputError(f"BEATALIGN_PHYSIONET_{name} must begin with https:// or http://.")
    if not site:
        site, mirror = SITE, mirror or MIRROR
    roots = [f"{site.rstrip('/')}/files"]
    if mirror:
        roots.append(mirror.rstrip("/"))
    return roots


def _is_private(host: str) -> bool:
    if host.rstrip(".").rpartition(".")[2] == "localhost":
        return True
    try:
        address = ip_address(host)
    except ValueError:
        return False  # a name, which only its addresses can tell about
    return not (getattr(address, "ipv4_mapped", None) or address).is_global


def redirect_fault(
    old: str, new: str, old_ips: Sequence[str] = (), new_ips: Sequence[str] = ()
) -> str | None:
    """What forbids a redirect between two URLs, given the IP addresses that their hosts have."""
    source, target = urlsplit(old), urlsplit(new)
    if target.scheme not in ("http", "https") or not target.hostname:
        return "to something other than a web address"
    if source.scheme == "https" and target.scheme == "http":
        return "from https to http"
    from_private = all(map(_is_private, old_ips or [source.hostname or ""]))
    if not from_private and any(map(_is_private, [target.hostname, *new_ips])):
        return "from a public address to a private one"
    return None
