"""Runs the application under waitress."""

import logging
import signal
import sys
import threading
import webbrowser
from typing import Any

import numpy as np
from waitress import create_server

from beatalign.core import InputError, align
from beatalign.dashboard.app import create_app
from beatalign.dashboard.workspace import Config, Request, Workspace

_THREADS = 16


def _listen(workspace: Workspace, host: str, port: int) -> Any:
    application, largest = create_app(workspace).server, workspace.uploads.max_bytes + 2**22
    try:
        return create_server(
            application, host=host, port=port, threads=_THREADS, max_request_body_size=largest
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another with --port or --host."
        ) from None


def _compile_warps() -> None:
    """Run each warping kernel once, so that it is compiled before anyone chooses it."""
    curves = np.sin(np.linspace([0, 0.1], [6, 6.1], 32)).T
    align(curves, "elastic")
    align(curves, "frechet", operator="diffeomorphic")


def serve_forever(host: str, port: int, config: Config, open_browser: bool) -> None:
    workspace = Workspace(config)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that the uploads are deleted
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        print("Starting. The first start after an install takes longer.", flush=True)
        workspace.analysis(Request("", {}))  # so that the first page is ready when it is asked for
        server = _listen(workspace, host, port)
        bound = getattr(server, "effective_port", None) or server.effective_listen[0][1]
        address = f"http://{f'[{host}]' if ':' in host else host}:{bound}/"
        print(f"beatalign is at {address} (Ctrl+C stops it)", flush=True)
        if open_browser:
            webbrowser.open(address)
        threading.Thread(target=_compile_warps, daemon=True).start()
        server.run()
    finally:
        workspace.uploads.close()
