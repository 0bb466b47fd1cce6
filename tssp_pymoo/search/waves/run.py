"""The search of a wave: each aisle anneals in short turns, and sees what the others deliver.

To one aisle, another's deliveries are what those outside a window are to the window. While it is
warm, a pallet's loads drift through the shift, and as it cools they settle at one time and end.
"""

import math
import sys
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import Routes, laid_out, routes_of
from tssp_pymoo.core.waves import AislePart, WaveTables, finishes_of, makespan_of
from tssp_pymoo.search.chain import Chain, span_of
from tssp_pymoo.search.cooling import COLD, HOT, WARM, Goal, Heat, heat_between
from tssp_pymoo.search.moves.table import MoveSet
from tssp_pymoo.search.search_state import LONGEST_STEP
from tssp_pymoo.search.starts.sharing import price_of
from tssp_pymoo.search.sweep import SHORTEST_WINDOW
from tssp_pymoo.search.windows import WHOLE_UP_TO, Window, window_positions

TURN = 1500  # evaluations of one aisle, before it hears of the others again
RUN = 250  # evaluations of one aisle in a run from hot to cold, times its squared orders
SWEEP = 20_000  # evaluations in one window of a long aisle
# An aisle that is not the last pays only for its pallets, so its choices settle later.
FROZEN = COLD / 4
RELIEF = 0.99
_SOONER = 0.995
_FEWEST_ROUNDS = 10


def floor_under(plans: Sequence[Plan]) -> float:
    """The floor for a run that is to end a little sooner than these plans."""
    return _SOONER * max(map(makespan_of, plans))


def wanted_for(orders: int) -> int:
    """The evaluations that a whole run should give an aisle of so many orders."""
    return SWEEP * len(window_positions(orders)) if orders > WHOLE_UP_TO else RUN * orders**2


class _AisleWalk:
    """One aisle's walk in a run."""

    def __init__(
        self, wave: WaveTables, number: int, plan: Plan, goal: Goal, rng: Generator, moves: MoveSet
    ) -> None:
        self.number, self._wave, self._rng, self._moves = number, wave, rng, moves
        self._tables = tables = wave.aisles[number]
        self.size, self.plan = len(tables.orders), self._timed(routes_of(plan), goal)[0]
        self._goal = goal._replace(price=price_of(tables, self.plan))
        self.positions = window_positions(self.size) if self.size > WHOLE_UP_TO else []
        self._chain = None if self.positions else Chain(tables, self.plan, self._goal, rng, moves)
        self._windows_done, self._done = 0, 0.0
        self._hot = heat_between(tables, self._goal, HOT, COLD, 1)

    def _timed(self, routes: Routes, goal: Goal) -> tuple[Plan, float]:
        if goal.as_decoded:
            return plan_of(self._tables, routes.assignment())
        return laid_out(self._tables, routes)

    def unretimed(self) -> Plan:
        return self._timed(routes_of(self.plan), self._goal)[0]

    def take_turn(
        self, parts: list[AislePart], done: float, heat: float, whole: float, most: int
    ) -> int:
        """Anneal beside the other aisles' `parts`, and enter its own. Gives the evaluations made.

        It catches up to the share `done` of a run that has `whole` evaluations for it. A short
        aisle does so at this `heat`, and a long one by its next windows.
        """
        pallets, made = self._wave.beside(self.number, parts), 0
        if chain := self._chain:
            chain.tables = chain.tables._replace(pallets=pallets)
            evaluations = min(max(int((done - self._done) * whole), 1), most)
            made = chain.advance(evaluations, self._heat(heat))
            self.plan = chain.current
        self._done = done
        while made < most and self._windows_done < round(done * len(self.positions)):
            size = int(np.clip(whole / len(self.positions), SHORTEST_WINDOW, LONGEST_STEP))
            size = min(size, most - made)
            made += self._anneal_a_window(self._tables._replace(pallets=pallets), size)
        parts[self.number] = self._wave.part_of(self.number, self.plan)
        return made

    def _heat(self, share: float) -> Heat:
        """As `heat_between` gives it for this share, which would take too long for each turn."""
        hot, cold = self._hot.temperature, self._hot.temperature * self._hot.cooling
        warmth = math.log(share / COLD, HOT / COLD)
        return self._hot._replace(temperature=cold * (hot / cold) ** warmth, cooling=1.0)

    def _anneal_a_window(self, tables: Tables, evaluations: int) -> int:
        window = Window(tables, self.plan, self.positions[self._windows_done], self._goal.price)
        span, _ = span_of(window.goal, *finishes_of(window.plan))
        goal = window.goal._replace(
            as_decoded=self._goal.as_decoded,
            floor=span + self._goal.floor - makespan_of(self.plan),
            relief=self._goal.relief,
        )
        chain, self._windows_done = (
            window.chain(goal, self._rng, self._moves),
            self._windows_done + 1,
        )
        made = chain.advance(
            evaluations, heat_between(window.tables, goal, WARM, COLD, evaluations)
        )
        plan, cost = self._timed(window.spliced(chain.best), goal)
        self.plan = plan if cost < math.inf else self.plan
        return made


class WaveRun:
    """One run of annealing over all aisles, from `hot` to cold, in rounds of a turn for each.

    Each aisle pays for the time by which it ends after the `floor`, and hardly for any before.
    The aisle that is the `anchor` is never warm, so the others fit their pallets to its plan.
    Two aisles must not take their turns at once. Each would move its loads to where the other's
    were, and they would never meet.
    """

    def __init__(
        self,
        wave: WaveTables,
        plans: Sequence[Plan],
        rng: Generator,
        free: bool,
        hot: float,
        floor: float,
        moves: MoveSet,
        anchor: int | None = None,
    ) -> None:
        self._starts, self.hot, self.anchor = list(plans), hot, anchor
        goal = Goal(
            retimed=free and wave.aisles[0].prices.open_time > 0,
            as_decoded=not free,
            floor=floor,
            relief=RELIEF,
        )
        self._aisles = [
            _AisleWalk(wave, number, plans[number], goal, own, moves)
            for number, own in enumerate(rng.spawn(len(plans)))
            if len(wave.aisles[number].orders)
        ]
        self._parts, self.done = wave.parts_of(self.plans), 0.0
        """The share of the run that is over."""
        self._wanted = sum(wanted_for(aisle.size) for aisle in self._aisles)

    @property
    def plans(self) -> list[Plan]:
        """Each aisle's present plan, with every trip as early as it can be."""
        walked = {aisle.number: aisle.unretimed() for aisle in self._aisles}
        return [walked.get(number, plan) for number, plan in enumerate(self._starts)]

    def step(self, left: float, most: float) -> int:
        """Make a round, if the rest of the run has about `left` evaluations.

        Gives the number made, which is at `most` so many.
        """
        whole, count, made = left / (1 - self.done), max(len(self._aisles), 1), 0
        share = min(TURN * count / max(whole, 1), 1 / _FEWEST_ROUNDS)
        each = int(min(most, sys.maxsize) // count)
        self.done = min(self.done + share, 1.0) if each else 1.0
        heat = self.hot * (FROZEN / self.hot) ** self.done
        for aisle in self._aisles if each else ():
            own = whole * wanted_for(aisle.size) / self._wanted
            warmth = min(heat, COLD) if aisle.number == self.anchor else heat
            made += aisle.take_turn(self._parts, self.done, warmth, own, each)
        return made
