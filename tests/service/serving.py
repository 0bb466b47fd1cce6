"""`tssp serve` in a process of its own, on loopback."""

import http.client
import json
import os
import re
import subprocess
import sys
import tempfile
from urllib.parse import quote

AISLE = "/v1/aisles/1"


def order_path(name):
    return f"/orders/{quote(name, safe='')}"


class Server:
    """`settings` are for its environment."""

    def __init__(self, folder, *flags, key=None, **settings):
        self._command = [sys.executable, "-m", "tssp_pymoo", "serve", "--data", folder, *flags]
        self._settings = {k: v for k, v in os.environ.items() if not k.startswith("TSSP_")}
        self._settings |= settings | ({"TSSP_API_KEY": key} if key else {})
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.start()

    def start(self, port=0):
        command = [*self._command, "--port", str(port)]
        self.process = subprocess.Popen(
            command, env=self._settings, stdout=subprocess.PIPE, stderr=self._log, text=True
        )
        with self.process.stdout as out:
            found = re.search(r"http://127.0.0.1:(\d+)", out.readline())
        assert found, self.log
        self.port, self.url = int(found[1]), found[0]
        self._connection = self.connection()

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=100)

    def send(self, method, path, body=None, headers=None, key=None):
        """The reply's status and content."""
        connection = self._connection
        headers = (headers or {}) | ({"Authorization": f"Bearer {key}"} if key else {})
        for is_last in (False, True):
            try:
                connection.request(
                    method, path, None if body is None else json.dumps(body).encode(), headers
                )
                reply = connection.getresponse()
                return reply.status, json.loads(reply.read() or "null")
            except (OSError, http.client.HTTPException):
                connection.close()  # the server drops one that has been idle
                if is_last:
                    raise ConnectionError(f"no reply to {method} {path}") from None

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._connection.close()
        self.kill()
        self._log.close()
