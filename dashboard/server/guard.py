"""Who may talk to the server.

On loopback, the Host must name loopback, so that no other site can reach the server through a name
of its own. Elsewhere a token is needed, unless a proxy does the checking. An Origin must always be
the page's own.
"""

import hashlib
import hmac
import ipaddress
import re
from typing import Any
from urllib.parse import urlencode, urlsplit

from flask import Flask, Response, redirect, request

from beatalign.dashboard.server.config import Config

_MAX_CALLBACK_BYTES = 8 * 2**20
_HEADERS = {
    "Content-Security-Policy": "connect-src 'self'; frame-ancestors 'self'; object-src 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _part(address: str, name: str) -> str:
    try:
        return getattr(urlsplit(address), name) or ""
    except ValueError:
        return ""


def _refuse(words: str) -> Response:
    return Response(words, 403, mimetype="text/plain")


def _foreign(config: Config) -> Response | None:
    hosts = [request.headers.get("Host", "")]
    if config.behind_proxy:
        hosts += map(str.strip, request.headers.get("X-Forwarded-Host", hosts[0]).split(","))
    elif not config.token and not is_loopback(_part(f"//{hosts[0]}", "hostname")):
        return _refuse("This server answers only to localhost. Behind a proxy, use --behind-proxy.")
    origin = request.headers.get("Origin")
    if origin is None:
        return None
    names = {_part(origin, "netloc").lower()}
    if config.behind_proxy:  # which may pass the host on without its port
        names.add(re.sub(r":\d+$", "", _part(origin, "netloc").lower()))
    if not any(host and host.lower() in names for host in hosts):
        return _refuse("Requests from other sites are refused.")
    return None


def _admit(token: str, prefix: str) -> Any:
    """Trade the token in a link for a cookie, so that it does not stay in the address bar."""
    cookie = "beatalign_access_" + hashlib.sha256(token.encode()).hexdigest()[:8]

    def right(offered: str | None) -> bool:
        return hmac.compare_digest((offered or "").encode(), token.encode())

    if right(request.args.get("token")):
        rest = urlencode([item for item in request.args.items() if item[0] != "token"])
        response = redirect(prefix + f"?{rest}" * bool(rest))
        response.set_cookie(cookie, token, httponly=True, samesite="Lax", path=prefix)
        return response
    if right(request.cookies.get(cookie)):
        return None
    return _refuse(
        "This server needs its access token. Open the link that it printed at its start."
    )


def install(server: Flask, config: Config) -> None:
    @server.before_request
    def check() -> Any:
        if request.endpoint != "upload":
            request.max_content_length = _MAX_CALLBACK_BYTES
        refusal = _foreign(config)
        if refusal or not config.token or request.endpoint == "health":
            return refusal
        return _admit(config.token, config.prefix)

    @server.after_request
    def harden(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
