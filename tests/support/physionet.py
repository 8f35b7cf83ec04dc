"""A stand-in for PhysioNet on loopback, which can stall, cut and spoil its transfers."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Mock(ThreadingHTTPServer):
    """Serves `<root>/<database>/<path>`. `faults` lists what a file's next requests meet."""

    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), Handler)
        self.root, self.faults, self.extra, self.asked = root, {}, {}, []
        self.over = threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}"

    def handle_error(self, *_):
        """A client that hangs up is expected."""


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        _, _, database, _, *rest = self.path.split("/")
        self.server.asked.append(self.path)
        relative, faults = "/".join([database, *rest]), self.server.faults.get(rest[-1], [])
        file, fault = self.server.root / relative, faults.pop(0) if faults else None
        body = self.server.extra.get(relative, file.read_bytes() if file.is_file() else None)
        if fault == "login":
            self.send_response(302)
            self.send_header("Location", "/login/?next=x")
            return self.end_headers()
        if isinstance(fault, int) or body is None:
            return self.send_error(fault or 404)
        self.send_response(200)
        if fault != "unsized":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(
            {"cut": body[:999], "stall": body[:999], "spoil": body[::-1]}.get(fault, body)
        )
        self.wfile.flush()
        return fault == "stall" and self.server.over.wait(20)


@contextmanager
def mock_physionet(root):
    with Mock(root) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.over.set()
            server.shutdown()
