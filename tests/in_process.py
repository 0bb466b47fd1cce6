"""The service's application in this process, which starts at once and needs no socket."""

import json
import warnings
from contextlib import ExitStack

from fastapi.testclient import TestClient

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.service.app import application
from tssp_pymoo.service.server import served_aisles


class Application:
    """It stands in for a `Server`. `racks` are by aisle."""

    def __init__(self, folder, racks=None, key=None, **settings):
        racks = {name: load_rack(rack) for name, rack in (racks or {}).items()}
        self._opening, self._key = (
            (folder, racks, Settings(**{"policy": "rolling"} | settings, commands=True)),
            key,
        )
        self.start()

    def start(self):
        self._stack = ExitStack()
        with warnings.catch_warnings(action="ignore"):  # of racks with no safety gap
            self.aisles = self._stack.enter_context(served_aisles(*self._opening))
        client = TestClient(application(self.aisles, self._key), "http://127.0.0.1")
        self.client = self._stack.enter_context(client)

    def send(self, method, path, body=None):
        reply = self.client.request(
            method, path, content=None if body is None else json.dumps(body)
        )
        return reply.status_code, json.loads(reply.content or "null")

    def kill(self):
        self._stack.close()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()
