"""`tssp serve` in a process of its own, on loopback."""

import http.client
import json
import os
import re
import subprocess
import sys
from urllib.parse import quote

AISLE = "/v1/aisles/1"


def order_path(name):
    return f"/orders/{quote(name, safe='')}"


class Server:
    def __init__(self, folder, *flags, key=None):
        self._command = [
            sys.executable,
            "-m",
            "tssp_pymoo",
            "serve",
            "--data",
            folder,
            *map(str, flags),
        ]
        self._settings = {k: v for k, v in os.environ.items() if k != "TSSP_API_KEY"}
        self._settings |= {"TSSP_API_KEY": key} if key else {}
        self.start()

    def start(self):
        command = [*self._command, "--port", "0"]
        self.process = subprocess.Popen(
            command, env=self._settings, stdout=subprocess.PIPE, text=True
        )
        with self.process.stdout as out:
            self.port = int(re.search(r"http://127.0.0.1:(\d+)", out.readline())[1])
        self.url = f"http://127.0.0.1:{self.port}"
        self._connection = self.connection()

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=100)

    def send(self, method, path, body=None, key=None):
        """The reply's status and content."""
        connection, headers = self._connection, {"Authorization": f"Bearer {key}"} if key else {}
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
