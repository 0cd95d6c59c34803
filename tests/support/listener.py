"""A listener for webhooks, on a loopback port of its own."""

import json
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not come about"
        time.sleep(0.02)
    return found


class Listener(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook?from=test"
        self.tries, self.taken, self.released = [], [], Event()
        self.answer = lambda message: 204
        """A status, "hang" or "drip"."""
        self.location = self.url


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        server.tries.append((self.path, dict(self.headers), body))
        answer = server.answer(json.loads(body))
        if answer in ("hang", "drip"):
            with suppress(OSError):
                self.wfile.write(b"HTTP/1.1 " if answer == "drip" else b"")
                while not server.released.wait(0.02):
                    self.wfile.write(b"x" if answer == "drip" else b"")
            return
        if answer < 300:
            server.taken.append(json.loads(body))
        self.send_response(answer)
        self.send_header("Location", server.location)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def listening():
    with Listener() as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()
