"""The service's application in this process, which starts at once and needs no socket."""

import json
import warnings
from contextlib import ExitStack

from fastapi.testclient import TestClient

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.service.site import opened_site
from tssp_pymoo.service.web.app import application
from tssp_pymoo.service.web.guards import Keys


class Application:
    """It stands in for a `Server`. `racks` are by aisle."""

    def __init__(self, folder, racks=None, key=None, other_keys=(), prefix="", **settings):
        racks = {name: load_rack(rack) for name, rack in (racks or {}).items()}
        self._opening = folder, racks, Settings(**{"policy": "rolling"} | settings, commands=True)
        self._keys, self._prefix = key and Keys(key, *other_keys), prefix
        self.start()

    def start(self):
        self._stack = ExitStack()
        with warnings.catch_warnings(record=True, action="always") as caught:
            self.site = self._stack.enter_context(opened_site(*self._opening))
        self.warnings = [str(warning.message) for warning in caught]
        client = TestClient(application(self.site, self._keys, self._prefix), "http://127.0.0.1")
        self.client = self._stack.enter_context(client)

    def send(self, method, path, body=None, headers=None):
        content = None if body is None else json.dumps(body)
        reply = self.client.request(method, path, content=content, headers=headers)
        return reply.status_code, json.loads(reply.content or "null")

    def kill(self):
        self._stack.close()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()
