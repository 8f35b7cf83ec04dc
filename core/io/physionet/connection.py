"""One GET request, with the system's certificates and proxies, and checked redirects."""

import os
import socket
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
import truststore
import urllib3
from requests.adapters import HTTPAdapter

from beatalign.core.base.errors import InputError
from beatalign.core.io.physionet.addresses import redirect_fault
from beatalign.core.io.physionet.errors import CredentialsError, TransferError

_MOST_REDIRECTS = 8
_HEADERS = {"User-Agent": "beatalign", "Accept-Encoding": "identity"}
_LATER = "Try again later."


class _SystemTrust(HTTPAdapter):
    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        if host["scheme"] == "https":
            pool["ssl_context"] = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        return host, pool


def _authorities() -> str | bool:
    """A file or folder of certificates to trust beside the system's, as `requests` names it."""
    for variable in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        if bundle := os.environ.get(variable):
            if not Path(bundle).exists():
                raise InputError(f"{variable} names no file. Correct it, or unset it.")
            return bundle
    return True


def _ips(url: str) -> list[str]:
    try:
        return [str(found[4][0]) for found in socket.getaddrinfo(urlsplit(url).hostname, None)]
    except (socket.gaierror, UnicodeError):
        return []  # behind a proxy, only the proxy may know the name


def _prepared(url: str) -> requests.PreparedRequest:
    return requests.Request("GET", url, headers=_HEADERS).prepare()


def _redirected(old: str, location: str, name: str) -> requests.PreparedRequest:
    try:
        request = _prepared(urljoin(old, location))
    except ValueError:
        raise TransferError(f"{name} was redirected to no valid address. {_LATER}") from None
    new = str(request.url)
    if "login" in urlsplit(new).path.split("/"):
        raise CredentialsError
    fault = redirect_fault(old, new)
    if not fault and urlsplit(old).hostname != urlsplit(new).hostname:
        fault = redirect_fault(old, new, _ips(old), _ips(new))
    if fault:
        raise TransferError(
            f"The download of {name} was redirected {fault}, which is not followed. "
            "Check the network, or download the record yourself.",
            lasting=True,
        )
    return request


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _named(error: Exception, name: str) -> TransferError:
    causes = list(_causes(error))
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            why = getattr(cause, "verify_message", None) or cause
            return TransferError(
                f"The certificate of PhysioNet's address is not trusted ({why}). Check this "
                "computer's clock. If your network inspects traffic, add its certificate to the "
                "system's, or name it in REQUESTS_CA_BUNDLE.",
                lasting=True,
            )
    if isinstance(error, requests.exceptions.SSLError):
        return TransferError(f"No secure connection to PhysioNet could be made. {_LATER}")
    if any(isinstance(cause, urllib3.exceptions.ReadTimeoutError) for cause in causes):
        return TransferError(f"The download of {name} stalled. {_LATER}")
    if any(isinstance(cause, urllib3.exceptions.ProtocolError) for cause in causes):
        return TransferError(f"The download of {name} broke off. {_LATER}")
    if isinstance(error, urllib3.exceptions.DecodeError):
        return TransferError(f"The download of {name} arrived damaged. {_LATER}")
    what = "the proxy" if isinstance(error, requests.exceptions.ProxyError) else "the network"
    return TransferError(
        f"PhysioNet cannot be reached, and {name} is not in the cache. "
        f"Check {what}; records that were opened before still work."
    )


@contextmanager
def get(url: str, name: str, timeout_s: float, start: int = 0) -> Iterator[requests.Response]:
    """The answer at the end of any redirects, with its body, from byte `start`, still unread."""
    # Not a Session: that would send passwords from .netrc, and read a redirect's whole body.
    try:
        with closing(_SystemTrust()) as adapter:
            request = _prepared(url)
            for _ in range(_MOST_REDIRECTS):
                url = str(request.url)
                proxies = requests.utils.get_environ_proxies(url)
                verify = _authorities() if url.startswith("https:") else True
                request.headers.update({"Range": f"bytes={start}-"} if start else {})
                with adapter.send(request, True, timeout_s, verify, proxies=proxies) as response:
                    if not response.is_redirect:
                        yield response
                        return
                request = _redirected(url, response.headers["Location"], name)
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise _named(error, name) from None
    raise TransferError(f"The download of {name} was redirected in a loop. {_LATER}", lasting=True)
