"""A mock warehouse's true cranes, and their controllers, which are honest but careless."""

from network import Request

MEASURING_ERROR = 0.03  # columns


class LostProtection(AssertionError):
    pass


class MockCrane:
    """`rng` decides which optional fields a request has, and whether it is delayed.

    Without one, the controller follows the manual, and the network is sound.
    """

    def __init__(self, warehouse, side, column):
        self.warehouse, self.network, self.path = warehouse, warehouse.network, f"/cranes/{side}"
        self.side, self.column, self.layer, self.loads = side, column, 1, []
        self.command = None  # the one that it is on
        self.is_broken = False
        self._results, self._sequence = {}, 0

    @property
    def way(self):
        """The columns that it may come to without hearing from the service."""
        return [self.column, self.command["column"]] if self.command else [self.column]

    def act(self, rng=None):
        if self.is_broken:
            return
        if not self.command:
            self._ask(rng)
        elif (self.column, self.layer) != (self.command["column"], self.command["layer"]):
            self._drive(rng)
        else:
            self.end(self.warehouse.handle(self, self.command), rng)

    def _ask(self, rng):
        request = Request("POST", f"{self.path}/next", on_answer=self.warehouse.judge)
        _, command = self.network.send(request)
        if command and command["id"] in self._results:
            self._tell(command["id"], rng)
        else:
            self.command = command

    def _drive(self, rng):
        share = rng.choice([1, 1, rng.random()]) if rng else 1
        for key in ("column", "layer"):
            at, goal = getattr(self, key), self.command[key]
            setattr(self, key, goal if share == 1 else at + share * (goal - at))
        if rng and rng.random() < 0.6:
            self.report(rng)

    def end(self, result, rng):
        command, self.command = self.command, None
        self._results[command["id"]] = result, self.warehouse.hearing_of(command, result)
        self._tell(command["id"], rng)

    def _tell(self, name, rng):
        result, on_answer = self._results[name]
        request = Request("PUT", f"/commands/{name}/result", {"result": result}, {}, on_answer)
        self._send(request, rng)

    def report(self, rng=None, *, is_prompt=False, **body):
        """Say where it is, and any `state`."""
        chance = rng.random if rng else lambda: 0
        if "state" not in body or is_prompt or chance() < 0.7:
            error = rng.uniform(-MEASURING_ERROR, MEASURING_ERROR) if rng else 0
            is_there = self.command and self.column == self.command["column"]
            body |= {"column": self.column + error * bool(is_there), "layer": self.layer}
        if self.command and chance() < 0.7:
            body["command"] = self.command["id"]
        if self.command and rng and "state" not in body and chance() < 0.2:
            body["state"] = "up"
        headers = {}
        # With a tag and no command, a crane says that it stands still.
        stands = not self.command or body.get("state") == "down"
        if (stands or "command" in body) and chance() < 0.5:
            headers["If-Match"] = self.network.get(self.path)["etag"]

        def on_answer(status, reply):
            if body.get("state") == "down" and (status, reply.get("state")) != (200, "down"):
                raise LostProtection("a breakdown has not counted", reply)

        self._send(Request("PUT", self.path, body, headers, on_answer), rng, is_prompt)

    def _send(self, request, rng, is_prompt=False):
        if rng and rng.random() < 0.5:
            self._sequence += 1
            request.body["sequence"] = self._sequence
        if rng and rng.random() < 0.3:
            request.headers |= self.network.key()
        self.network.send(request, is_delayed=bool(rng and not is_prompt and rng.random() < 0.25))

    def break_down(self, rng, is_prompt=False):
        self.report(rng, is_prompt=is_prompt, state="down")
        self.command, self.is_broken = None, True

    def recover(self, rng=None):
        self.is_broken = False
        self.report(rng, state="up")

    def restart(self, rng):
        """Its crane halts, and it may lose all that it knew."""
        self.command, self.is_broken = None, False
        self._sequence = rng.choice([0, self.network.get(self.path)["sequence"] or 0])
        if rng.random() < 0.3:
            self._results = {}
