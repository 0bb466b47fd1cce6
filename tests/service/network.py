"""A service in this process, behind a network that delays, repeats and reorders requests."""

import asyncio
import functools
import json
import shutil
import tempfile
import warnings
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from serving import AISLE

from tssp_pymoo.live.settings import Settings
from tssp_pymoo.service import clock
from tssp_pymoo.service.site import opened_site
from tssp_pymoo.service.web.app import application


@functools.cache
def _application():
    """One for all starts, since making it takes longer than a short shift."""
    return application(SimpleNamespace(aisles={}), None)


class Service:
    """Each look at its clock takes as long, so that the same requests get the same answers."""

    def __init__(self, rack):
        self._rack, self._loop, self._lasting = rack, asyncio.new_event_loop(), ExitStack()
        self._root = Path(self._lasting.enter_context(tempfile.TemporaryDirectory()))
        self._names, ticks, self._time = count(), count(1_800_000_000, 0.02), 1_800_000_000
        steady = SimpleNamespace(time=lambda: self._time, monotonic=lambda: self._tick(ticks))
        self._lasting.enter_context(patch.object(clock, "time", steady))
        self._running = ExitStack()
        self.start_from(None)

    def _tick(self, ticks):
        self._time = next(ticks)
        return self._time

    def copy(self):
        """Its files as they are now, which is also what `kill -9` would leave."""
        return shutil.copytree(self._folder, self._root / str(next(self._names)))

    def start_from(self, copy):
        self._running.close()
        self._folder = self._root / str(next(self._names))
        if copy:
            shutil.copytree(copy, self._folder)
        settings = Settings(policy="nearest", commands=True)
        with warnings.catch_warnings(action="ignore"):
            site = self._running.enter_context(
                opened_site(self._folder, {"1": self._rack}, settings)
            )
        site.database.rows("PRAGMA synchronous = OFF")
        _application().state.site = site

    def send(self, method, path, body=None, headers=None):
        path, _, query = path.partition("?")
        headers = [(key.lower().encode(), own.encode()) for key, own in (headers or {}).items()]
        scope = {"type": "http", "method": method, "headers": headers, "path": path}
        scope |= {"raw_path": path.encode(), "query_string": query.encode()}
        content, replies = b"" if body is None else json.dumps(body).encode(), []

        async def receive():
            return {"type": "http.request", "body": content}

        async def send(message):
            replies.append(message)

        self._loop.run_until_complete(_application()(scope, receive, send))
        return replies[0]["status"], json.loads(replies[1]["body"] or "null")

    def close(self):
        self._running.close()
        self._lasting.close()
        self._loop.run_until_complete(self._loop.shutdown_default_executor())
        self._loop.close()


@dataclass
class Request:
    method: str
    path: str
    body: dict | None = None
    headers: dict = field(default_factory=dict)
    on_answer: object = None
    """It is called with the status and the reply of each copy that the service acts on."""
    lifts_by_key: bool = False


class Network:
    def __init__(self, service):
        self.service, self._keys = service, count()
        self.delayed, self._sent, self._answers = [], [], {}

    def get(self, path=""):
        status, reply = self.service.send("GET", path if path.startswith("/v1") else AISLE + path)
        assert status == 200, (path, reply)
        return reply

    def key(self):
        return {"Idempotency-Key": str(next(self._keys))}

    def send(self, request, *, is_delayed=False):
        """Gives the status and the reply, unless the request is delayed."""
        if is_delayed:
            return self.delayed.append(request)
        self._sent.append(request)
        return self._deliver(request)

    def _deliver(self, request):
        answer = self.service.send(
            request.method, AISLE + request.path, request.body, request.headers
        )
        assert answer[0] < 500, (request, answer)
        if (key := request.headers.get("Idempotency-Key")) in self._answers:
            assert answer == self._answers[key], request
            return answer
        if key:
            self._answers[key] = answer
        if request.on_answer:
            request.on_answer(*answer)
        return answer

    def deliver_one(self, rng):
        if self.delayed:
            self.send(self.delayed.pop(rng.randrange(len(self.delayed))))

    def repeat_one(self, rng):
        """An old request comes again. It is as likely to be of any route."""
        if self._sent:
            route = rng.choice(sorted({_route(own) for own in self._sent}))
            self._deliver(rng.choice([own for own in self._sent if _route(own) == route]))

    def back_up(self):
        return self.service.copy(), dict(self._answers)

    def restore(self, backup):
        """A key is known again only from the data, so one that a restore loses guards nothing."""
        copy, answers = backup
        self.service.start_from(copy)
        self._answers = dict(answers)
        self._sent = [
            own
            for own in self._sent
            if not own.lifts_by_key or own.headers["Idempotency-Key"] in answers
        ]


def _route(request):
    return request.method, "".join(request.path.split("/")[1:2]), *sorted(request.body or ())
