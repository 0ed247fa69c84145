"""Requests to a server that a test has started."""

import socket
from urllib.parse import urlsplit

import requests


class Api(requests.Session):
    def __init__(self, server, key=None):
        super().__init__()
        self.server, self.trust_env = server, False
        if key:
            self.headers["Authorization"] = f"Bearer {key}"

    def request(self, method, url, *, status=200, **more):
        """Checks the status, and that an error has the API's shape."""
        response = super().request(method, self.server.http + url, timeout=30, **more)
        assert status in (None, response.status_code), response.text
        if response.status_code >= 400:
            assert {"message", "mend"} <= response.json()["error"].keys()
        return response

    def read(self, path, /, **params):
        return self.get(f"/api/{path}", params=params).json()

    def ask(self, path, /, status=200, **fields):
        return self.post(f"/api/{path}", json=fields, status=status).json()

    def raw(self, sent=b""):
        """A socket on which these bytes have been sent."""
        address = urlsplit(self.server.http)
        sock = socket.create_connection((address.hostname, address.port), timeout=30)
        sock.sendall(sent)
        return sock
