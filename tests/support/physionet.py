"""A stand-in for PhysioNet on loopback, which can stall, cut and spoil its transfers."""

import gzip
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Mock(ThreadingHTTPServer):
    """Serves `<root>/<database>/<path>`. `faults` lists what a file's next requests meet.

    A `mirror` has no /files/ in its paths. `redirect_to` is a mirror's address to send all
    requests on to. One that `resumes` serves ranges. With `tls`, a server's SSL context, it
    speaks https.
    """

    def __init__(self, root, mirror=False, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.root, self.faults, self.extra, self.asked = root, {}, {}, []
        self.resumes, self.starts = False, []
        self.over = threading.Event()
        self.prefix, self.redirect_to = "/" if mirror else "/files/", None
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"

    def handle_error(self, *_):
        """A client that hangs up is expected."""


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def redirect(self, location):
        self.send_response(302)
        self.send_header("Location", location)
        self.end_headers()

    def do_GET(self):
        self.server.asked.append(self.path)
        path = self.path.removeprefix(self.server.prefix)
        if self.server.redirect_to:
            return self.redirect(f"{self.server.redirect_to}/{path}")
        database, _, *rest = path.split("/")
        relative, faults = "/".join([database, *rest]), self.server.faults.get(rest[-1], [])
        file, fault = self.server.root / relative, faults.pop(0) if faults else None
        body = self.server.extra.get(relative, file.read_bytes() if file.is_file() else None)
        if fault == "login":
            return self.redirect("/login/?next=x")
        if isinstance(fault, int) or body is None:
            return self.send_error(fault or 404)
        if isinstance(fault, tuple):
            self.send_response(fault[0])
            self.send_header("Retry-After", fault[1])
            return self.end_headers()
        body = fault if isinstance(fault, bytes) else body
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if self.server.resumes else 0
        self.server.starts += [start] * bool(start)
        self.send_response(206 if start else 200)
        if self.server.resumes:
            self.send_header("Accept-Ranges", "bytes")
            self.send_header("ETag", f'"{hash(body)}"')
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        body = body[start:]
        if fault == "gzip":
            body = gzip.compress(body, 1)
            self.send_header("Content-Encoding", "gzip")
        if fault != "unsized":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(
            {"cut": body[:999], "stall": body[:999], "spoil": body[::-1]}.get(fault, body)
        )
        self.wfile.flush()
        return fault == "stall" and self.server.over.wait(20)


@contextmanager
def mock_physionet(root, **kind):
    with Mock(root, **kind) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.over.set()
            server.shutdown()
