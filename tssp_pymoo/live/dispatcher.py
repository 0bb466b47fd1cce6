"""The dispatcher that a control system embeds. A call checks all before it changes anything."""

import functools
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live import (
    agenda,
    commanding,
    giving_trips,
    reports,
    statuses,
    timekeeping,
    whole_trips,
)
from tssp_pymoo.live.book import Book
from tssp_pymoo.live.changes import change_order
from tssp_pymoo.live.command import Command, Result
from tssp_pymoo.live.defaults import REMEMBER
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.outlook import Outlook
from tssp_pymoo.live.policies import plan_ahead
from tssp_pymoo.live.settings import Policy, Settings, is_algorithm
from tssp_pymoo.live.state import State
from tssp_pymoo.live.statuses import CraneStatus, OrderStatus
from tssp_pymoo.live.storing import load_state, save_state
from tssp_pymoo.live.whereabouts import reported_point
from tssp_pymoo.model.errors import (
    InputError,
    InputWarning,
    OutOfSequence,
    UnknownName,
    number,
    yes_or_no,
)
from tssp_pymoo.model.events import require_crane, with_breakdown, with_repair
from tssp_pymoo.model.instance import PriorityOrder
from tssp_pymoo.model.links import ids_in
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rack import Dwell, Rack, Side
from tssp_pymoo.model.right_of_way import Hold
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.trips import Trip


class _Unchanged:
    def __repr__(self) -> str:
        return "unchanged"


_UNCHANGED: Any = _Unchanged()


class Dispatcher:
    """The live scheduler of one aisle: it hears what happens, and tells each crane what to do.

    Cranes take either single commands, each of which is safe when it is given, or whole trips
    with holds that their controllers must keep. Every `at` is the time of the event, in seconds
    from a start of your choice, and never goes back. A call that raises `InputError` has changed
    nothing. Call it from one thread at a time.

    Parameters
    ----------
    rack : Rack or path, optional
        The aisle. By default the paper's.
    policy : str, pymoo Algorithm or function, default "rolling"
        How the next trip is chosen: by a rule's or an algorithm's name, by any algorithm, or by
        your own function of the waiting orders and a `FreeCrane`.
    seed : int, default 1
        The random seed.
    time_limit : float, optional
        The seconds to search for each decision. By default a fixed, repeatable effort.
    priority : "high-first" or "low-first", default "high-first"
        Which priorities go first.
    any_slot_order : bool, default False
        Whether the orders at one slot may be served in any sequence.
    evaluations : int, optional
        An algorithm's budget for each decision. By default 1,000.
    commands : bool, default False
        Whether cranes use `next_command` and `report`, or else `next_trip` and `done`.
    max_wait : float, optional
        The seconds after which an order goes before all that were released over a quarter of this
        time later, whatever their priorities. By default 1,800, but no limit for a rule.
    remember : float or None, default 86400
        The seconds for which ended orders, their pallets and commands' results are remembered.
        Then their ids are free again. None is for ever.
    alpha, beta, gamma, delta, gathering
        The objective's weights, as in `solve`.

    Raises
    ------
    InputError
        If an option or the rack is not valid.

    Examples
    --------
    >>> from tssp_pymoo import Dispatcher, Order, Rack
    >>> dispatcher = Dispatcher(Rack(dwell="stay", safety_gap=2), commands=True)
    >>> dispatcher.add(Order("R1", "retrieval", 14, 3), at=0)
    >>> while command := dispatcher.next_command("left", at=0):
    ...     print(command.kind, command.order, command.point)
    ...     dispatcher.report(command.id, "done", at=0)
    pick R1 (14, 3)
    drop R1 (0, 1)
    >>> dispatcher.status("R1").state
    'done'
    """

    def __init__(
        self,
        rack: Rack | FilePath | None = None,
        *,
        policy: Policy = "rolling",
        seed: int = 1,
        time_limit: float | None = None,
        priority: PriorityOrder = "high-first",
        any_slot_order: bool = False,
        evaluations: int | None = None,
        commands: bool = False,
        max_wait: float | None = None,
        remember: float | None = REMEMBER,
        alpha: float = Weights.alpha,
        beta: float = Weights.beta,
        gamma: float = Weights.gamma,
        delta: float = Weights.delta,
        gathering: Gathering = Weights.gathering,
    ) -> None:
        settings = Settings(
            policy=policy,
            seed=seed,
            time_limit=time_limit,
            priority=priority,
            any_slot_order=any_slot_order,
            weights=Weights(alpha, beta, gathering, gamma, delta),
            evaluations=evaluations,
            commands=commands,
            max_wait=max_wait,
            remember=remember,
        )
        self._begin(State(settings, Book(load_rack(rack))))

    def add(self, orders: Order | Iterable[Order], at: float) -> None:
        """Take new orders. Each follows the open orders at its slots.

        Parameters
        ----------
        orders : Order or list of Order
            One without a release is released at `at`. At most 10,000 can be open.
        at : float
            The time, in seconds.

        Raises
        ------
        InputError
            If an id is in use, an order is `after` an unknown one, or no crane can serve it.
        """
        state, at = self._state, self._time(at)
        given: list[Any] = [*orders] if isinstance(orders, Iterable) else [orders]
        for order in given:
            if not isinstance(order, Order):
                raise InputError(f"add takes an Order or a list of them, not {order!r:.60}")
        by_slot = not state.settings.any_slot_order
        doubts = state.book.add(given, at, by_slot, state.times, timekeeping.expiry(state, at))
        self._happened(at)
        self._warn(doubts)

    def change(
        self,
        id: str,
        at: float,
        *,
        priority: float | None = _UNCHANGED,
        due: float | None = _UNCHANGED,
        paused: bool = _UNCHANGED,
        station: str | None = _UNCHANGED,
        column: int = _UNCHANGED,
        layer: int = _UNCHANGED,
        row: str | None = _UNCHANGED,
        depth: int = _UNCHANGED,
        to_column: int = _UNCHANGED,
        to_layer: int = _UNCHANGED,
        to_row: str | None = _UNCHANGED,
        to_depth: int = _UNCHANGED,
    ) -> None:
        """Change an open order. It keeps its links, and its place at a slot that stays.

        A failed order is tried again once the place where it failed is named, or `paused=False`.

        Parameters
        ----------
        id : str
            The order's id.
        at : float
            The time, in seconds.
        priority, due : float or None, optional
            As in `Order`.
        paused : bool, optional
            A paused order gets no further command or trip, and those that wait for it wait on.
        station : str or None, optional
            Where a retrieval's load goes, or a storage's waits.
        column, layer, row, depth : optional
            A storage's new slot. Its load may be on a fork.
        to_column, to_layer, to_row, to_depth : optional
            A move's new slot, likewise.

        Raises
        ------
        InputError
            If the order has ended or is on a whole trip, a command to the old place is open, or
            its crane cannot reach the new one.
        """
        given = {key: value for key, value in locals().items() if value is not _UNCHANGED}
        changes = {key: value for key, value in given.items() if key not in ("self", "id", "at")}
        at = self._time(at)
        doubts = change_order(self._state, ids_in([id])[0], changes)
        self._happened(at)
        self._warn(doubts)

    def cancel(self, ids: str | Iterable[str], at: float) -> tuple[str, ...]:
        """Cancel orders. One that was `after` such an order waits for what that waited for.

        Parameters
        ----------
        ids : str or list of str
            The orders' ids.
        at : float
            The time, in seconds.

        Returns
        -------
        tuple of str
            The cancelled ids, with the way back of any stock count.

        Raises
        ------
        InputError
            If one is unknown, under way or has ended.
        """
        state, at = self._state, self._time(at)
        names = state.book.cancel(ids_in(ids), state.begun, at)
        agenda.strike(state, names)
        self._happened(at)
        return names

    def set_station(self, name: str, at: float, *, open: bool) -> None:
        """Close a station, or open it again. A command or trip that is given already stands.

        Parameters
        ----------
        name : str
            One of the rack's stations. `left` and `right` are for orders that name no other.
        at : float
            The time, in seconds.
        open : bool
            Whether cranes may be sent there.
        """
        state, at = self._state, self._time(at)
        if name not in (known := state.book.rack.station_names):
            raise UnknownName(f"the rack has no station {name!r}, only {', '.join(known)}")
        state.closed = state.closed - {name} if yes_or_no("open", open) else state.closed | {name}
        self._happened(at)

    def next_command(self, crane: Side, at: float) -> Command | None:
        """Ask what a crane is to do. It needs `commands=True`.

        Parameters
        ----------
        crane : "left" or "right"
            Every working crane must keep asking, since an idle one may have to make way.
        at : float
            The time, in seconds.

        Returns
        -------
        Command or None
            The same command until it has its result. After None, ask again after any event.
        """
        at = self._time(at, "next_command", commands=True)
        command = commanding.next_command(self._state, self._crane(crane), at)
        self._happened(at, changes_plan=False)
        return command

    def report(self, command: Command | str, result: Result, at: float) -> None:
        """Say how a command went. The same report again changes nothing.

        Parameters
        ----------
        command : Command or str
            The command, or its id.
        result : "done", "slot-empty", "slot-full" or "refused"
            Any but `done` fails the order, and after a drop the load stays on the fork. A crane
            that refuses a drive is down.
        at : float
            The time, in seconds.

        Raises
        ------
        InputError
            If the command is unknown, or has another result.
        """
        at = self._time(at, "report", commands=True)
        name = command.id if isinstance(command, Command) else command
        reports.note_result(self._state, name, result, at)
        self._happened(at, changes_plan=False)

    def next_trip(self, crane: Side, at: float) -> Dispatch | None:
        """Ask for a free crane's next whole trip.

        Parameters
        ----------
        crane : "left" or "right"
            It must work, and have no trip.
        at : float
            The time, in seconds.

        Returns
        -------
        Dispatch or None
            The trip, to begin now. After None, see `ask_again`.
        """
        at = self._time(at, "next_trip", commands=False)
        given = whole_trips.next_trip(self._state, self._crane(crane), at)
        self._happened(at, changes_plan=False)
        return given

    def ask_again(self, crane: Side) -> float | None:
        """When a crane that got nothing should ask again, if nothing happens before.

        Parameters
        ----------
        crane : "left" or "right"
            The crane that asked.

        Returns
        -------
        float or None
            The time in seconds, or None if only an event can give it work.
        """
        state = self._state
        if self._crane(crane) in (*state.under_way, *state.down, *state.commands):
            return None
        return giving_trips.when_to_ask(state, crane)

    def make_way(self, crane: Side) -> tuple[Hold, ...]:
        """The holds of a crane that stays, for the time that it has no whole trip.

        Parameters
        ----------
        crane : "left" or "right"
            Ask when its trip is done, and whenever the other gets a trip or is repaired.

        Returns
        -------
        tuple of Hold
            What gets it out of the other's way.
        """
        self._time(self._state.now, "make_way", commands=False)
        return whole_trips.way_to_make(self._state, self._crane(crane))

    def done(self, trip: Dispatch | str, at: float, *, undone: str | Iterable[str] = ()) -> None:
        """Say that a whole trip has ended.

        Parameters
        ----------
        trip : Dispatch or str
            The trip, or its id.
        at : float
            The time, in seconds.
        undone : str or list of str, optional
            The ids of its orders whose loads are where they were. These wait again.

        Raises
        ------
        InputError
            If the trip is not under way, or an order that waits for an undone one has gone ahead.
        """
        at = self._time(at, "done", commands=False)
        name = trip.id if isinstance(trip, Dispatch) else trip
        whole_trips.end_trip(self._state, name, ids_in(undone), at)
        self._happened(at)

    def moved(
        self, crane: Side, at: float, column: float | None = None, layer: float | None = None
    ) -> None:
        """Say where a crane is. Under commands, that gives back the rail behind it.

        Parameters
        ----------
        crane : "left" or "right"
            With whole trips it must be down, or stay and have no trip.
        at : float
            The time, in seconds.
        column, layer : float, optional
            Where it is now. What is not given is unchanged.

        Raises
        ------
        InputError
            If that is off the rail, or within the safety gap of what the other crane holds.
        """
        at = self._time(at)
        self._locate(self._crane(crane), at, column, layer, is_down=crane in self._state.down)
        self._happened(at, changes_plan=False)

    def down(
        self, crane: Side, at: float, column: float | None = None, layer: float | None = None
    ) -> None:
        """Take a crane out of service. Orders that the other cannot serve wait.

        Parameters
        ----------
        crane : "left" or "right"
            It keeps its whole trip, and the loads on its forks.
        at : float
            The time, in seconds.
        column, layer : float, optional
            Where it stands. Without a column it holds all the rail of its trip or command. With
            one it holds only that, and a command that lies farther out is withdrawn.

        Raises
        ------
        InputError
            If it is down already, or cannot be there.
        """
        state, at = self._state, self._time(at)
        down = with_breakdown(state.book.rack, state.down, crane)
        self._locate(crane, at, column, layer, is_down=True)
        state.down = down
        self._happened(at)

    def repaired(
        self, crane: Side, at: float, column: float | None = None, layer: float | None = None
    ) -> Dispatch | None:
        """Put a crane back into service.

        Parameters
        ----------
        crane : "left" or "right"
            With whole trips, one that goes home must be on its trip or back at its I/O point.
        at : float
            The time, in seconds.
        column, layer : float, optional
            Where it is, if it has been moved.

        Returns
        -------
        Dispatch or None
            The whole trip that it goes on with. If it was down at a known column, the trip may
            have new holds, which the crane must get before it moves.

        Raises
        ------
        InputError
            If it is not down or cannot be there, or the other is down in the way of its trip.
        """
        state, at = self._state, self._time(at)
        down = with_repair(state.book.rack, state.down, crane)
        if not state.settings.commands:
            whole_trips.require_resumable(state, crane, column)
        self._locate(crane, at, column, layer, is_down=not state.settings.commands)
        state.down = down
        resumed = None if state.settings.commands else whole_trips.resume(state, crane, at)
        self._happened(at)
        return resumed

    def set_clock(self, at: float) -> None:
        """Set the time, even back, as after an `at` that was far too late. No order is lost.

        Parameters
        ----------
        at : float
            The right time, in seconds. What seems to have happened later counts as of then.
        """
        at = _seconds(at)
        if at < self._state.now:
            timekeeping.put_back(self._state, at)
        self._state.now = at
        timekeeping.forget(self._state, at)

    def status(self, id: str) -> OrderStatus:
        """How far an order has come, and why it waits.

        Parameters
        ----------
        id : str
            The id of an order that is open or still remembered.

        Returns
        -------
        OrderStatus
            As of the last event.

        Raises
        ------
        InputError
            If there is no such order.
        """
        return statuses.order_status(self._state, id)

    @property
    def queue(self) -> tuple[OrderStatus, ...]:
        """The status of every open order, as they came."""
        outlook = Outlook(self._state)
        return tuple(statuses.open_status(outlook, name) for name in self._state.book.open)

    @property
    def cranes(self) -> Mapping[Side, CraneStatus]:
        """The status of each crane."""
        return {s: statuses.crane_status(self._state, s) for s in self._state.book.rack.sides}

    @property
    def stations(self) -> Mapping[str, bool]:
        """For each station, whether it is open."""
        return {
            name: name not in self._state.closed for name in self._state.book.rack.station_names
        }

    @property
    def waiting(self) -> tuple[Order, ...]:
        """The orders that are on no trip yet."""
        return tuple(self._state.waiting)

    @property
    def under_way(self) -> Mapping[Side, Dispatch]:
        """The trip that each busy crane is on."""
        return dict(self._state.under_way)

    @property
    def planned(self) -> Mapping[Side, tuple[Trip, ...]]:
        """Each crane's next trips, as of the last time that one asked."""
        return dict(self._state.plan)

    def save(self, path: FilePath) -> None:
        """Write its whole state as JSON. Save after each call, and before you pass an answer on.

        Parameters
        ----------
        path : str or path
            The file. A failed write leaves an existing one whole.
        """
        save_state(self._state, path)

    @classmethod
    def load(cls, path: FilePath, *, policy: Policy | None = None) -> Self:
        """Read a saved dispatcher.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote, in this or any earlier release.
        policy : optional
            Another policy. One that is code must be given again, as a file keeps only its name.

        Returns
        -------
        Dispatcher
            One that goes on exactly as the saved one would.

        Raises
        ------
        InputError
            If the file is damaged, or of a newer format.
        """
        dispatcher = cls.__new__(cls)
        dispatcher._begin(load_state(path, policy))
        return dispatcher

    def _begin(self, state: State) -> None:
        """Load the compiled code, so that no crane waits for that. A user's policy is not tried."""
        self._state, policy = state, state.settings.policy
        stand_in = "idbo" if is_algorithm(policy) else "rolling"
        _plan_a_trial(policy if isinstance(policy, str) else stand_in, state.book.rack.dwell)

    def _warn(self, doubts: Iterable[str]) -> None:
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=3)

    def _time(self, at: float, call: str = "", commands: bool | None = None) -> float:
        """The checked time of a call, which may be only for `commands` or only for whole trips."""
        if commands not in (None, self._state.settings.commands):
            raise InputError(f"{call} is for a Dispatcher with commands={commands}")
        if _seconds(at) < self._state.now:
            raise OutOfSequence(
                f"time runs backwards: {at} s is before {self._state.now} s. "
                "If that time was wrong, call set_clock"
            )
        return float(at)

    def _crane(self, crane: Side) -> Side:
        require_crane(self._state.book.rack, crane)
        return crane

    def _locate(
        self, crane: Side, at: float, column: float | None, layer: float | None, is_down: bool
    ) -> None:
        state = self._state
        point = reported_point(state, crane, column, layer)
        if column is not None:
            locate = reports.locate if state.settings.commands else whole_trips.locate
            locate(state, crane, point, at, is_down)
        elif layer is not None:  # says nothing of the rail
            state.stands[crane] = Stand(point, at)

    def _happened(self, at: float, changes_plan: bool = True) -> None:
        state = self._state
        # By the time before, so that one wrong `at` makes it forget nothing.
        timekeeping.forget(state, state.now)
        state.now, state.planned_at = at, None if changes_plan else state.planned_at
        if state.agenda:
            agenda.reviewed(state)


def _seconds(at: float) -> float:
    if number("at", at, least=0) > LATEST:
        raise InputError(f"at must count from the start of the shift, and not be {at}")
    return float(at)


@functools.cache
def _plan_a_trial(policy: str, dwell: Dwell) -> None:
    book = Book(Rack(dwell=dwell))
    orders = [Order("S", "storage", 30, 1), Order("R", "retrieval", 20, 1, after="S")]
    book.add(orders, 0, False, {}, 0)
    plan_ahead(State(Settings(policy=policy), book), "left")
