"""Runs the application under waitress."""

import ctypes
import errno
import logging
import platform
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from urllib.parse import quote

import numpy as np
from dash import Dash
from waitress import create_server

from beatalign.core import InputError, align
from beatalign.core.analysis.comparison.surrogate import surrogate_of
from beatalign.core.base.threads import one_blas_thread
from beatalign.dashboard.server.config import Config
from beatalign.dashboard.server.guard import is_loopback
from beatalign.dashboard.server.workspace import OPENING, Request, Workspace

DEFAULT_PORT = 8050
_PORTS_TO_TRY = 50
_M_ARENA_MAX = -8
_THREADS = 48  # most of them only wait for a job
_CONNECTIONS = 500  # a browser opens six
_FILES_EACH, _SPARE_FILES = 2, 100  # a connection may spool its request or answer to a file


def _bind(host: str, port: int | None) -> socket.socket:
    """The given port, or else the first free one from the default."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in range(DEFAULT_PORT, DEFAULT_PORT + _PORTS_TO_TRY) if port is None else [port]:
        try:
            return socket.create_server((host, candidate), family=family)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    f"Cannot listen on {host}: {error.strerror}. Check --host and --port."
                ) from None
    raise InputError(
        f"Port {candidate} is in use. Stop what uses it, or choose another with --port."
    )


def most_connections() -> int:
    """As many as the limit on open files allows, once that has been raised. macOS starts at 256."""
    if sys.platform == "win32":
        return _CONNECTIONS
    import resource

    wanted = _SPARE_FILES + _FILES_EACH * _CONNECTIONS
    soft, hard = (
        wanted if n == resource.RLIM_INFINITY else n
        for n in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    if soft < wanted:
        with suppress(OSError, ValueError):  # the limit then stays, and so do the connections
            resource.setrlimit(
                resource.RLIMIT_NOFILE,
                (min(wanted, hard), resource.getrlimit(resource.RLIMIT_NOFILE)[1]),
            )
            soft = min(wanted, hard)
    return max((min(soft, wanted) - _SPARE_FILES) // _FILES_EACH, 10)


def _link(host: str, port: int, config: Config) -> str:
    name = "localhost" if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    query = f"?token={quote(config.token, safe='')}" if config.token else ""
    return f"http://{name}:{port}{config.prefix}{query}"


@one_blas_thread
def _warm_up(workspace: Workspace) -> None:
    """Fit the example's surrogate, and compile each warping kernel before anyone chooses it."""
    surrogate_of(workspace.epochs(Request("", OPENING)))
    curves = np.sin(np.linspace([0, 0.1], [6, 6.1], 32)).T
    align(curves, "elastic")
    align(curves, "frechet", operator="diffeomorphic")


def _share_the_heap() -> None:
    """glibc gives each thread a heap of its own, and each then keeps what it has once needed."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def secured(host: str, config: Config) -> Config:
    """With a random token, where the address is open to others and nothing else guards it."""
    if is_loopback(host) or config.behind_proxy or config.token:
        return config
    return replace(config, token=secrets.token_urlsafe(18))


def serve_forever(
    create_app: Callable[[Workspace], Dash],
    host: str,
    port: int | None,
    config: Config,
    open_browser: bool,
) -> None:
    config = secured(host, config)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that the uploads are deleted
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    _share_the_heap()
    sys.setswitchinterval(0.001)  # a long job hands the interpreter to a short request sooner
    with Workspace(config) as workspace, _bind(host, port) as listener:
        print("Starting. The first start after an install takes longer.", flush=True)
        # So that the first page never waits for the compiler.
        workspace.analysis(Request("", OPENING)).to_dict()
        server = create_server(
            create_app(workspace).server,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=most_connections(),
            asyncore_use_poll=True,  # select() fails from the 1,024th file on
            max_request_body_size=workspace.uploads.max_bytes + 2**23,
            url_prefix=config.prefix.rstrip("/"),
            clear_untrusted_proxy_headers=not config.behind_proxy,
        )
        link = _link(host, listener.getsockname()[1], config)
        print(f"beatalign is at {link} (Ctrl+C stops it)", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        threading.Thread(target=_warm_up, args=(workspace,), daemon=True).start()
        server.run()
