"""An empty cache, and a server on loopback that stands in for the hosts of the data."""

import contextlib
import dataclasses
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and no CREDAL_DATA."""
    monkeypatch.delenv("CREDAL_DATA", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *args, **kwargs: tmp_path / "cache")
    return tmp_path / "cache"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, body, *headers = self.server.replies.pop(0)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | dict(headers)).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class Server(HTTPServer):
    """Answers each request with the next of ``replies``: a status, a body, and header pairs."""

    @classmethod
    @contextlib.contextmanager
    def running(cls, tls=None):
        with cls(("127.0.0.1", 0), Handler) as server:
            server.replies, server.scheme = [], "https" if tls else "http"
            if tls:
                server.socket = tls.wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            try:
                yield server
            finally:
                server.shutdown()

    def source(self, original, content):
        """``original``, as served here with this content."""
        url = f"{self.scheme}://127.0.0.1:{self.server_port}/{original.download}"
        return dataclasses.replace(original, url=url, sha256=hashlib.sha256(content).hexdigest())


@pytest.fixture
def server(cache, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("CREDAL_OFFLINE")
    with Server.running() as server:
        yield server
