"""`DispatchEnv`: a simulated shift as a Gymnasium environment."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np

from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.learning.decision import FEATURES, LIMIT, Agent, AgentRule, Decision
from tssp_pymoo.live.policies.own_rules import FreeCrane
from tssp_pymoo.live.policies.planning import plan_ahead
from tssp_pymoo.live.simulation.crane import Clock
from tssp_pymoo.live.simulation.shift import dispatcher_for, refuse_begun, shift_as_run, turns_of
from tssp_pymoo.live.simulation.trip_crane import trip_cranes
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import halts_on
from tssp_pymoo.model.values.checks import one_of, whole
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES

# A simulated shift that halts at each decision, so that an agent can be asked from outside.

_NAME = "agent"
_NO_EPISODE = "no episode is under way: call reset"


class _Relay:
    """The dispatcher as the cranes hear it. One whose decision is pending must not make way yet."""

    def __init__(self, episode: "Episode") -> None:
        self._episode = episode

    def __getattr__(self, name: str) -> Any:
        return getattr(self._episode._dispatcher, name)

    def make_way(self, crane: Side) -> tuple[Hold, ...]:
        return () if self._episode.decision else self._episode._dispatcher.make_way(crane)


class Episode:
    """The shift, and its dispatcher's rule too.

    As the rule, it first notes the question and lets the crane wait. Once the `decision` is made,
    that crane asks again before anything else happens, and gets it as the answer.
    """

    commits = True

    def __reduce__(self) -> Any:
        """The cranes are generators, which cannot be copied. So a copy makes the same moves."""
        return _replayed, (self.instance, self._delays, self._rows, self._actions)

    def __init__(self, instance: Instance, delays: Delays, rows: int) -> None:
        self.instance, self._delays, self._rows, self._clock = instance, delays, rows, Clock()
        self.decision: Decision | None = None
        """None once the shift is over."""
        self.waited = 0.0
        """The seconds of all orders' waits, as far as `act` has told of them."""
        self._dispatcher = dispatcher_for(instance, policy=self)
        self._cranes = trip_cranes(instance, cast(Dispatcher, _Relay(self)), self._clock, delays)
        self._releases = np.sort([order.release for order in instance.orders])
        self._trips_counted, self._done = [0] * len(self._cranes), list[float]()
        self._turns = turns_of(instance, self._dispatcher, self._cranes, self._clock, _NAME)
        self._actions = list[int]()
        self._run(again=None)

    def __call__(self, waiting: list[Order], crane: FreeCrane) -> list[Order] | None:
        if self.decision is None:
            self.decision = Decision(waiting, crane, self._rows)
            return None
        answer, self.decision = self.decision.chosen, None
        return answer

    def act(self, action: Any) -> tuple[bool, float]:
        """Whether the action was allowed, and the seconds waited until the next choice."""
        assert self.decision
        is_allowed = self.decision.take(action)
        self._actions.append(int(np.asarray(action).item()))
        return is_allowed, self._go_on() if self.decision.is_made else 0.0

    def _go_on(self) -> float:
        """Carry out the decision, and run until the next. Gives the seconds waited meanwhile."""
        assert self.decision
        self._dispatcher._state.declined.discard(self.decision.crane.side)
        self._run(again=True)
        before, self.waited = self.waited, self._waited_so_far()
        return self.waited - before

    def _run(self, again: bool | None) -> None:
        try:
            self._turns.send(again)
            while self.decision is None:
                next(self._turns)
        except StopIteration:
            pass

    def _waited_so_far(self) -> float:
        """An order counts as waiting until its trip has ended. Any excess is then taken back."""
        instance, now = self.instance, self._clock.now
        for index, crane in enumerate(self._cranes):
            for trip in crane.trips[self._trips_counted[index] :]:
                for halt in halts_on(instance.rack, instance.hauls, crane.side, trip):
                    self._done += [halt.end for own in halt.handlings if not own.picks_up]
            self._trips_counted[index] = len(crane.trips)
        released = self._releases[self._releases <= now]
        return float(sum(self._done) + (len(released) - len(self._done)) * now - released.sum())

    def trip_by(self, rule: str) -> list[str]:
        """The orders of the trip that a warehouse rule would give the crane that is asking."""
        assert self.decision
        state, crane = copy(self._dispatcher._state), self.decision.crane
        state.settings = replace(state.settings, policy=rule)
        trips = plan_ahead(state, crane.side, crane.now)[crane.side][:1]
        return list(dict.fromkeys(stop.order for trip in trips for stop in trip.stops))

    def schedule(self) -> Schedule:
        return shift_as_run(self.instance, self._cranes, _NAME, Weights(), self._delays)


def _replayed(instance: Instance, delays: Delays, rows: int, actions: list[int]) -> Episode:
    episode = Episode(instance, delays, rows)
    for action in actions:
        episode.act(action)
    return episode


# `DispatchEnv`: a simulated shift as a Gymnasium environment.

try:
    from gymnasium import Env, register, spaces
    from gymnasium.spaces import Discrete
except ImportError:  # the name must still load, as for `from tssp_pymoo import *`
    Env, Discrete, spaces = object, object, None  # type: ignore[assignment, misc]
else:
    register("Dispatch-v0", f"{__name__}:DispatchEnv")


class _Actions(Discrete):
    """Gymnasium's own space takes only masks of `int8`, by which numpy would not select."""

    def sample(self, mask: Any = None, *args: Any, **kwargs: Any) -> Any:
        return super().sample(None if mask is None else np.asarray(mask, np.int8), *args, **kwargs)


class DispatchEnv(Env):
    """A simulated shift as a Gymnasium environment. It needs the extra `learn`.

    Its id is "Dispatch-v0", once this class is imported. A copy or a pickle of it goes on from the
    same step.

    Whenever a crane is free and orders wait, the agent puts its next trip together, one order at
    a step. The trip is then given out at once, so every step counts. The cranes are kept apart
    whatever it chooses. An episode ends when all orders are done.

    The observation has a row for each offered order, oldest first, and rows of 0 after those.
    An action is the number of a row, which adds that order to the trip. The last action, `offers`,
    sends the trip off, or lets the crane wait if it has none. A masked action stands for the first
    row, and `info["masked"]` says so. A reward is minus the seconds that orders have waited since
    the last step, so an episode's rewards sum to minus its total wait.

    Parameters
    ----------
    instance : Instance, list of them, or function
        The orders, with their releases. Of a list, each episode draws one. A function gets the
        episode's seed, and returns one.
    jitter, stalls : float, default 0
        The delays, as in `simulate`. `reset(seed=n)` meets those of `simulate(seed=n)`.
    offers : int, default 32
        The most orders that are offered at once.
    render_mode : "ansi", optional
        With it, `render` gives the decision at hand as text.

    Attributes
    ----------
    FEATURES : tuple of str
        The observation's columns. `offered` is 1, and so is one of `storage`, `retrieval` and
        `move`. `priority` is the order's, as a share of the greatest that waits. `due_in` goes from
        −1 for long overdue to 1 for no due time. `waited` is the time since its release, `drive`
        the way to its load and `carry` the way with it, in minutes. `reach` is how far out the
        crane must go, and `overlap` how far that is into the other's trip, as shares of the rail.
        `own_half` is 1 if it lies in this crane's half. `other_busy` is the minutes left of the
        other's trip, and `chosen` the number of orders on this one so far.

    Raises
    ------
    InputError
        If Gymnasium is missing, an option is not valid, or a list is empty or has begun.

    Examples
    --------
    >>> from tssp_pymoo import DispatchEnv, Instance, Order
    >>> env = DispatchEnv(Instance([Order("R1", "retrieval", 10, 1)]))
    >>> observation, info = env.reset(seed=1)
    >>> info["crane"], info["offered"]
    ('left', ('R1',))
    >>> env.step(0)[1:3]
    (-30.0, True)
    """

    FEATURES = FEATURES
    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["ansi"], "render_fps": 1}  # type: ignore[misc]

    def __init__(
        self,
        instance: Instance | Sequence[Instance] | Callable[[int], Instance],
        *,
        jitter: float = 0.0,
        stalls: float = 0.0,
        offers: int = 32,
        render_mode: str | None = None,
    ) -> None:
        if spaces is None:
            raise InputError(
                'DispatchEnv needs Gymnasium, from the extra `learn`: pip install ".[learn]"'
            )
        is_several = isinstance(instance, list | tuple) and len(instance) > 0
        lists: Any = instance if is_several else [instance]
        self._source = instance if callable(instance) else list(map(_checked, lists))
        self._delays, self._offers = Delays(jitter, stalls, 0), whole("offers", offers, least=1)
        self.observation_space = spaces.Box(-LIMIT, LIMIT, (self._offers, len(FEATURES)))
        self.action_space = _Actions(self._offers + 1)
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._episode: Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin a shift, and run it until its first decision.

        Parameters
        ----------
        seed : int, optional
            It sets this episode's delays, and all later draws.
        options : dict, optional
            Gymnasium's. There are none, so it must be empty.

        Returns
        -------
        observation : ndarray
            The offered orders' features.
        info : dict
            The `crane` that asks, the `time`, and the ids of the orders that are `offered`.
        """
        if options:
            raise InputError(f"reset has no options, and was given {options}")
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        if callable(source := self._source):
            instance = _checked(source(seed))
        else:
            instance = source[self.np_random.integers(len(source))]
        self._episode = Episode(instance, replace(self._delays, seed=seed), self._offers)
        return self._decision.observation, self._info()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Act, and run the shift until the next choice.

        Parameters
        ----------
        action : int
            A row of the observation, or `offers` to add no more.

        Returns
        -------
        tuple
            The observation, the reward, whether the shift is over, False, and the info. At the end
            that has the `mean_wait`.

        Raises
        ------
        InputError
            If that is no action, or no episode is under way.
        """
        episode = self._episode
        if episode is None or episode.decision is None:
            raise InputError(_NO_EPISODE)
        is_allowed, waited = episode.act(action)
        is_masked, reward = not is_allowed, 0.0 - waited
        if episode.decision:
            return self._decision.observation, reward, False, False, self._info(masked=is_masked)
        info = {"masked": is_masked, "mean_wait": episode.waited / len(episode.instance.orders)}
        return np.zeros((self._offers, len(FEATURES)), np.float32), reward, True, False, info

    def render(self) -> Any:
        """The decision at hand as text, if `render_mode` is "ansi". Otherwise None."""
        if self.render_mode is None:
            return None
        if self._episode is None or (decision := self._episode.decision) is None:
            return "No episode is under way."
        lines = [f"At {decision.crane.now:.1f} s, the {decision.crane.side} crane is offered:"]
        lines += (
            f"{row}: {order.id}, {order.type} at {order.slot}"
            for row, order in enumerate(decision.offered)
        )
        return "\n".join(lines)

    def action_masks(self) -> np.ndarray:
        """Which actions are allowed now. A crane may wait only if the other can go on working.

        Returns
        -------
        ndarray of bool
            One for each action. Once the shift is over, only the last is True.
        """
        if self._episode and not self._episode.decision:
            return np.arange(self._offers + 1) == self._offers
        return self._decision.mask

    def action_of(self, rule: str) -> int:
        """The action that a warehouse rule would take now, as for an agent that imitates it.

        Parameters
        ----------
        rule : "nearest", "zones", "priority" or "oldest"
            As a policy of `simulate`.

        Returns
        -------
        int
            An allowed action. It is 0 if the rule would wait, or take an order that is not offered,
            and the crane may not wait.
        """
        one_of("rule", rule, [*WAREHOUSE_RULES, "oldest"])
        decision, episode = self._decision, self._episode
        assert episode
        chosen, offered = ([own.id for own in o] for o in (decision.chosen, decision.offered))
        wanted = [name for name in episode.trip_by(rule) if name not in chosen]
        if wanted and wanted[0] in offered:
            return offered.index(wanted[0])
        return self._offers if decision.mask[-1] else 0

    def policy(self, agent: Agent) -> Callable[[list[Order], FreeCrane], Any]:
        """An agent as a policy for `simulate`, a `Dispatcher` or a live study.

        Parameters
        ----------
        agent : function
            Called as `agent(observation, mask)`. It returns an allowed action.

        Returns
        -------
        function
            A rule that decides as the agent does here.
        """
        if not callable(agent):
            raise InputError(f"an agent is a function of an observation and a mask, not {agent!r}")
        return AgentRule(agent, self._offers)

    @property
    def schedule(self) -> Schedule:
        """The shift of the episode that has just ended, as it ran. It is checked."""
        if self._episode is None or self._episode.decision:
            raise InputError("the episode is not over, so it has no schedule yet")
        return self._episode.schedule()

    @property
    def _decision(self) -> Decision:
        if self._episode is None or self._episode.decision is None:
            raise InputError(_NO_EPISODE)
        return self._episode.decision

    def _info(self, **more: Any) -> dict[str, Any]:
        crane, offered = self._decision.crane, tuple(order.id for order in self._decision.offered)
        return {"crane": crane.side, "time": crane.now, "offered": offered, **more}


def _checked(instance: Any) -> Instance:
    if not require_instance(instance).orders:
        raise InputError("an episode needs at least one order")
    refuse_begun(instance)
    return instance
