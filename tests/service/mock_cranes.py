"""A mock warehouse's true cranes and their controllers."""

from itertools import count

MEASURING_ERROR = 0.03  # columns
TOLERANCE = 0.05  # columns


class Collision(AssertionError):
    pass


class MockCrane:
    """`warehouse` judges its commands, and says how each handling goes."""

    def __init__(self, warehouse, side, column, layer):
        self.warehouse, self.network, self.rng = warehouse, warehouse.network, warehouse.rng
        self.side, self.column, self.layer, self.loads = side, column, layer, []
        self.command = None  # the one that it is on
        self.is_down = self.owes_a_result = False
        self._sequence = count(1)

    @property
    def way(self):
        """The columns that it may be at before the service hears from it again."""
        return [self.column, self.command["column"]] if self.command else [self.column]

    def act(self, has_faults):
        if self.is_down or self.owes_a_result:
            return
        if self.command:
            self._drive(has_faults)
        else:
            self.command = self.ask()

    def ask(self):
        """A late one of these makes a command that the crane hears of only when it asks itself."""
        _, command = self.network.send("POST", f"/cranes/{self.side}/next", expected=(200, 204))
        assert self.command in (None, command)
        if command:
            self.warehouse.judge(self, command)
        return command

    def _numbered(self, body):
        return body | {"sequence": next(self._sequence)} if self.network.has_keys else body

    def _measured(self):
        error = self.rng.uniform(-MEASURING_ERROR, MEASURING_ERROR)
        is_there = self.command and self.column == self.command["column"]
        return {"column": self.column + error * bool(is_there), "layer": self.layer}

    def _report(self, body, expected=(200,)):
        path = f"/cranes/{self.side}"
        # A breakdown with no column cannot be told from a second one on the same command.
        is_harmless = "command" in body and "column" in body
        return self.network.send("PUT", path, body, expected, is_harmless=is_harmless)

    def _drive(self, has_faults):
        command, rng, happens = self.command, self.rng, self.warehouse.happens
        has_arrived = (self.column, self.layer) == (command["column"], command["layer"])
        if has_faults and happens("refused", 0.02):
            self._end("refused")
        elif has_arrived:
            self._end(self.warehouse.handle(self, command) if command["order"] else "done")
        else:
            share = 1 if rng.random() < 0.45 else rng.random() / 2
            for key in ("column", "layer"):
                at = getattr(self, key)
                setattr(self, key, command[key] if share == 1 else at + share * (command[key] - at))
            names_it = not self.network.has_keys or rng.random() < 0.7
            body = self._numbered(
                self._measured() | ({"command": command["id"]} if names_it else {})
            )
            if rng.random() < 0.3:
                self.network.later(self._report, body, (200, 409))
            else:
                self._report(body)
            if has_faults and share < 1 and happens("breakdown", 0.15):
                self.break_down()

    def _end(self, result):
        command, body = self.command, self._numbered({"result": result})
        self.owes_a_result = True

        def tell():
            self.network.send("PUT", f"/commands/{command['id']}/result", body, is_harmless=True)
            self.command, self.owes_a_result = None, False
            self.is_down = result == "refused" and not command["order"]
            self.warehouse.note_result(self, command, result)
            if result == "refused" and self.rng.random() < 0.7:
                self._report(self._numbered(self._measured()))

        if self.rng.random() < 0.1:
            self.network.later(tell)
        else:
            tell()

    def break_down(self):
        if self.owes_a_result:
            return
        body = {"state": "down"} | (self._measured() if self.rng.random() < 0.6 else {})
        if self.command and self.rng.random() < 0.6 and not self._has_failed_here(body):
            body["command"] = self.command["id"]
        if self.network.has_keys and not self.is_down and self.rng.random() < 0.2:
            # It is back so soon that the news of it is overtaken.
            self.network.later(self._report, self._numbered(body))
            self._report(self._numbered({"state": "up"}))
            return
        _, known = self._report(self._numbered(body))
        if self.command and self.column == self.command["column"]:
            assert known["command"] == self.command  # it may have done that
        self.command, self.is_down = None, True
        self.warehouse.note_open_command(self, known["command"])
        self.network.seen["breakdown"] += 1
        for _ in range(4):  # now is when a late position does most harm
            self.network.echo_one(of_the_last=4)
        self.warehouse.compare()

    def _has_failed_here(self, body):
        """Without a sequence, the very same report again is taken for a repeat."""
        failures, failure = self.warehouse.breakdowns, (self.command["id"], body.get("column"))
        return failure in failures or failures.add(failure)

    def be_pushed(self, column):
        """People move it while it is down, if the service says that there is room."""
        body = {"column": column, "by_operator": True}
        status, known = self._report(body, (200, 409, 422))
        if status == 200:
            self.column = known["column"]
            self.warehouse.note_open_command(self, known["command"])

    def be_repaired(self):
        self.warehouse.note_withdrawals()
        self._report(self._numbered({"state": "up"}))
        self.is_down = False


def keep_apart(cranes, gap):
    if len(cranes) == 2 and min(cranes[1].way) - max(cranes[0].way) < gap - TOLERANCE:
        raise Collision([(crane.column, crane.command) for crane in cranes])
