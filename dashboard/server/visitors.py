"""Tells browsers apart, by a random cookie, so that none sees another's uploads."""

import hashlib
import secrets

from flask import Flask, Response, g, request

_COOKIE = "beatalign_visitor"


def visitor() -> str:
    """The current browser's name on the server. It does not reveal the cookie."""
    return hashlib.sha256(g.visitor_secret.encode()).hexdigest()[:32]


def install(server: Flask) -> None:
    @server.before_request
    def recognise() -> None:
        g.visitor_secret = request.cookies.get(_COOKIE) or secrets.token_urlsafe(32)

    @server.after_request
    def remember(response: Response) -> Response:
        if _COOKIE not in request.cookies and "visitor_secret" in g:
            response.set_cookie(_COOKIE, g.visitor_secret, httponly=True, samesite="Lax")
        return response
