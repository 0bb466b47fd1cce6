"""A bad network between a mock warehouse and the service, which also dies now and then."""

import threading
from collections import Counter
from itertools import count

from serving import AISLE


class Network:
    """It loses replies, and delays, repeats and reorders requests.

    With `has_keys`, each change has an `Idempotency-Key`, and any may be repeated late. Without,
    only those are repeated that must be harmless by themselves.
    """

    def __init__(self, server, rng, has_keys, kills):
        self.server, self.rng, self.has_keys, self.kills = server, rng, has_keys, kills
        self.seen, self._keys = Counter(), count()
        self._delayed, self._echoes = [], []
        self.kills_are_due = False

    def get(self, path):
        status, reply = self.server.send("GET", path if path.startswith("/v1") else AISLE + path)
        assert status == 200, (path, reply)
        return reply

    def send(self, method, path, body=None, expected=(200,), *, is_harmless=False):
        """A request that its sender repeats until it is answered. Gives the status and reply."""
        is_keyed = self.has_keys and method != "POST" and "sequence" not in (body or {})
        headers = {"Idempotency-Key": str(next(self._keys))} if is_keyed else {}
        request, first = (method, AISLE + path, body, headers), None
        if self.seen["kill"] < self.kills and self.rng.random() < 0.01 + self.kills_are_due / 10:
            first, expected = self._sent_to_a_dying_server(request), (*expected, 200)
        elif self.rng.random() < 0.1:
            first = self.server.send(*request)
            self.seen["lost reply"] += 1
        answer = self.server.send(*request)
        if first and is_keyed:
            assert answer == first, request
        status, reply = first or answer
        assert status in expected, (request, status, reply)
        assert answer[0] in (status, 200), (request, first, answer)
        if (self.has_keys and method != "POST") or (is_harmless and status < 300):
            self._echoes.append((request, answer if is_keyed else None))
        return status, reply

    def _sent_to_a_dying_server(self, request):
        killer = threading.Timer(self.rng.uniform(0, 0.004), self.server.kill)
        killer.start()
        try:
            return self.server.send(*request)
        except ConnectionError:
            return None
        finally:
            killer.join()
            self.server.start()
            self.seen["kill"] += 1

    def later(self, action, *arguments):
        """Let an action's request be overtaken by any number of others."""
        self._delayed.append((action, arguments))

    def deliver_one(self):
        """False if none is delayed."""
        if self._delayed:
            action, arguments = self._delayed.pop(self.rng.randrange(len(self._delayed)))
            action(*arguments)
            self.seen["delay"] += 1
            return True
        return False

    def echo_one(self, of_the_last=None):
        """Repeat an old request, mostly a recent one."""
        if old := self._echoes[-(of_the_last or self.rng.choice([6, 20, 10**6])) :]:
            request, first = self.rng.choice(old)
            answer = self.server.send(*request)
            assert answer == first if first else answer[0] in (200, 409, 422), (request, answer)
            self.seen["late repeat"] += 1
