"""One free crane's decision as an agent makes it: order by order, from a table of features."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from tssp_pymoo.live.policies.own_rules import FreeCrane
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import Haul, Order, haul_of
from tssp_pymoo.model.rack import opposite
from tssp_pymoo.model.rail.separation import overlap

FEATURES = (
    *("offered", "storage", "retrieval", "move", "priority", "waited", "due_in"),
    *("drive", "carry", "reach", "own_half", "overlap", "other_busy", "chosen"),
)
LIMIT = 1440.0  # of any feature. As a time, it is a day
_MINUTE = 60.0
_SOON = 600.0  # seconds. A due time that is much further off is as good as none

Agent = Callable[[np.ndarray, np.ndarray], Any]
"""A function from an observation and the mask of the allowed actions to an action."""


class Decision:
    """The trip that a crane is putting together. Action `rows` ends it, and others add to it."""

    def __init__(self, waiting: Sequence[Order], crane: FreeCrane, rows: int) -> None:
        self.crane, self.rows, self.is_made = crane, rows, False
        self.chosen: list[Order] = []
        self._waiting = sorted(waiting, key=lambda order: order.release)
        self._hauls = {order.id: haul_of(crane.rack, order) for order in waiting}
        self._greatest_priority = max([1, *(abs(order.priority or 0) for order in waiting)])
        self.offered = self._waiting[:rows]

    @property
    def mask(self) -> np.ndarray:
        mask = np.arange(self.rows + 1) < len(self.offered)
        mask[self.rows] = bool(self.chosen) or self.crane.may_wait
        return mask

    @property
    def observation(self) -> np.ndarray:
        table = np.zeros((self.rows, len(FEATURES)), np.float32)
        table[: len(self.offered)] = [self._features_of(order) for order in self.offered]
        return table.clip(-LIMIT, LIMIT)

    def take(self, action: Any) -> bool:
        """Act. An action that is masked stands for the oldest order, and gives False."""
        if not np.issubdtype(np.asarray(action).dtype, np.integer) or np.size(action) != 1:
            raise InputError(f"an action is one whole number, not {action!r}")
        if not 0 <= (row := int(np.asarray(action).item())) <= self.rows:
            raise InputError(f"an action lies from 0 to {self.rows}, and is not {row}")
        is_allowed = bool(self.mask[row])
        if is_allowed and row == self.rows:
            self.is_made = True
            return True
        self.chosen.append(order := self.offered[row if is_allowed else 0])
        self._waiting.remove(order)
        self.offered = [order for order in self._waiting if self._fits(order)][: self.rows]
        self.is_made = not self.offered
        return is_allowed

    def _fits(self, order: Order) -> bool:
        """Whether the forks suffice. Moves could else follow each other for ever."""
        hauls, forks = (
            [self._hauls[own.id] for own in (*self.chosen, order)],
            self.crane.rack.shuttles,
        )
        if len(hauls[-1].points) == 2 and sum(len(own.points) for own in hauls[:-1]) >= 2 * forks:
            return False
        gains = (gain for own in hauls for gain in _loads_gained(own))
        return max(accumulate(gains, initial=sum(own.source is None for own in hauls))) <= forks

    def _features_of(self, order: Order) -> list[float]:
        crane, haul = self.crane, self._hauls[order.id]
        rack, side, other = crane.rack, crane.side, crane.other
        source, target = haul.source or rack.io(side), haul.target or rack.io(side)
        if self.chosen:  # any load from the I/O point is aboard by then
            drive = rack.travel_time(self._hauls[self.chosen[-1].id].points[-1], haul.points[0])
        else:
            drive = rack.travel_time(crane.point, source)
        columns = [column for column, _ in haul.points]
        reach = max(rack.reach(side, column) for column in columns)
        others = (
            [rack.reach(opposite(side), stop.point[0]) for stop in other.stops] if other else []
        )
        is_right = np.mean(columns) > (rack.left_io[0] + rack.right_io[0]) / 2
        return [
            1.0,
            *(order.type == kind for kind in ("storage", "retrieval", "move")),
            (order.priority or 0) / self._greatest_priority,
            (crane.now - order.release) / _MINUTE,
            1.0 if order.due is None else math.tanh((order.due - crane.now) / _SOON),
            drive / _MINUTE,
            rack.travel_time(source, target) / _MINUTE,
            reach / rack.rail_length,
            rack.cranes == 1 or is_right == (side == "right"),
            overlap(rack.span, reach, max(others, default=0)) / rack.rail_length,
            max(other.end - crane.now, 0) / _MINUTE if other else 0,
            len(self.chosen),
        ]


def _loads_gained(haul: Haul) -> list[int]:
    """At each of its stops."""
    return [gain for gain, point in ((1, haul.source), (-1, haul.target)) if point]


@dataclass(frozen=True)
class AgentRule:
    """An agent as a rule of the user's, which decides as it would in the environment."""

    agent: Agent
    rows: int
    commits = True

    def __call__(self, waiting: list[Order], crane: FreeCrane) -> list[Order]:
        decision = Decision(waiting, crane, self.rows)
        while not decision.is_made:
            action = self.agent(decision.observation, decision.mask)
            # Stable-Baselines gives the action together with its network's state.
            if not decision.take(action := action[0] if isinstance(action, tuple) else action):
                raise InputError(f"the agent chose the action {action}, which its mask forbids")
        return decision.chosen
