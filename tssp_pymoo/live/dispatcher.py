"""The dispatcher that a control system embeds. A call checks all before it changes anything."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.calls import (
    checked_crane,
    checked_seconds,
    checked_time,
    end_call,
    protocol_for,
    take_report,
)
from tssp_pymoo.live.command import Command, Report, Result, Why
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.orders.adding import add_orders
from tssp_pymoo.live.orders.changing import change_order
from tssp_pymoo.live.orders.ending import book_off, cancel_orders
from tssp_pymoo.live.orders.stock import checked_slot, correct_slot
from tssp_pymoo.live.policies.planning import plan_ahead
from tssp_pymoo.live.protocols.choice import new_state
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.protocols.giving_trips import when_to_ask
from tssp_pymoo.live.protocols.whole_trips import WholeTrips
from tssp_pymoo.live.settings import Policy, Settings, is_algorithm
from tssp_pymoo.live.state import timekeeping
from tssp_pymoo.live.state.blockers import Hindrances
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.positions import station_point
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.statuses import CraneStatus, OrderStatus, crane_status, order_status
from tssp_pymoo.live.storage.document import load_state, save_state
from tssp_pymoo.model.defaults import REMEMBER, TOLERANCE
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.events import Ending, with_breakdown, with_repair
from tssp_pymoo.model.instance import Instance, PriorityOrder
from tssp_pymoo.model.links import ids_in
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack, Side
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.model.values.checks import yes_or_no
from tssp_pymoo.solver.core.compiling.warming import warm_up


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
        Whether the orders at one slot may be served in any sequence. Then no load waits because its
        own slot is full.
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
    tolerance : float, default 0.05
        The columns or layers by which a reported position may miss the place that a crane was sent
        to, or an end of the rail, and still count as that.
    alpha, beta, gamma, delta, epsilon, gathering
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
        tolerance: float = TOLERANCE,
        alpha: float = Weights.alpha,
        beta: float = Weights.beta,
        gamma: float = Weights.gamma,
        delta: float = Weights.delta,
        epsilon: float = Weights.epsilon,
        gathering: Gathering = Weights.gathering,
    ) -> None:
        settings = Settings(
            policy=policy,
            seed=seed,
            time_limit=time_limit,
            priority=priority,
            any_slot_order=any_slot_order,
            weights=Weights(
                alpha=alpha,
                beta=beta,
                gamma=gamma,
                delta=delta,
                epsilon=epsilon,
                gathering=gathering,
            ),
            evaluations=evaluations,
            commands=commands,
            max_wait=max_wait,
            remember=remember,
            tolerance=tolerance,
        )
        self._state: State = new_state(settings, load_rack(rack))
        load_planner(policy, self._state.rack)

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
        state, at = self._state, checked_time(self._state, at)
        given: list[Any] = [*orders] if isinstance(orders, Iterable) else [orders]
        for order in given:
            if not isinstance(order, Order):
                raise InputError(f"add takes an Order or a list of them, not {order!r:.60}")
        doubts = add_orders(state, given, at)
        end_call(self._state, at)
        self._state.warn(doubts)

    def change(
        self,
        id: str,
        at: float,
        *,
        priority: float | None = _UNCHANGED,
        due: float | None = _UNCHANGED,
        paused: bool = _UNCHANGED,
        crane: Side | None = _UNCHANGED,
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

        A failed order is tried again once it gets another place or crane, or `paused=False`. But no
        load is sent to a slot that is known to be full: see `set_slot`.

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
        crane : "left", "right" or None, optional
            The only crane that may serve it, or None for either.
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
            its load is on its way and could not be set down at the new one.
        """
        given = {key: value for key, value in locals().items() if value is not _UNCHANGED}
        changes = {key: value for key, value in given.items() if key not in ("self", "id", "at")}
        at = checked_time(self._state, at)
        doubts = change_order(self._state, ids_in([id])[0], changes, at)
        end_call(self._state, at)
        self._state.warn(doubts)

    def cancel(self, ids: str | Iterable[str], at: float) -> tuple[str, ...]:
        """Cancel orders. One that was `after` such an order waits for what that waited for.

        A load that was to be fetched stays in its slot, and one that was to be brought will not
        come. Orders that counted on either then wait. A warning names all that are concerned.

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
        at = checked_time(self._state, at)
        names, doubts = cancel_orders(self._state, ids_in(ids), at)
        end_call(self._state, at)
        self._state.warn(doubts)
        return names

    def book_off(self, id: str, outcome: Ending, at: float) -> None:
        """End an order whose load people have dealt with by hand. Its fork is free again.

        Parameters
        ----------
        id : str
            The order's id. The same outcome again changes nothing.
        outcome : "done" or "cancelled"
            Whether the load has come to the order's target.
        at : float
            The time, in seconds.

        Raises
        ------
        InputError
            If it has ended otherwise, is on a whole trip, or a crane that is up has a command for
            it.
        """
        at = checked_time(self._state, at)
        doubts = book_off(self._state, ids_in([id])[0], outcome, at)
        end_call(self._state, at)
        self._state.warn(doubts)

    def set_slot(
        self,
        column: int,
        layer: int,
        at: float,
        *,
        full: bool,
        row: str | None = None,
        depth: int = 1,
    ) -> None:
        """Correct what is known of a slot. No load is sent into a full one, or past it.

        Parameters
        ----------
        column, layer : int
            The slot.
        at : float
            The time, in seconds.
        full : bool
            Whether there is a load in it.
        row : str, optional
            As the orders for this slot state it.
        depth : int, default 1
            Its place in a deep lane.
        """
        at = checked_time(self._state, at)
        slot = checked_slot(self._state, column, layer, row, depth)
        doubts = correct_slot(self._state, slot, full, at)
        end_call(self._state, at)
        self._state.warn(doubts)

    def set_aisle(self, at: float, *, paused: bool) -> None:
        """Pause the aisle, or let it go on. While it is paused, cranes begin no further order.

        Parameters
        ----------
        at : float
            The time, in seconds.
        paused : bool
            The commands and trips that are given, and the loads on the forks, are still finished.
        """
        state, at = self._state, checked_time(self._state, at)
        if yes_or_no("paused", paused) and state.paused_at is None:
            state.paused_at = at
            state.tell(Event("aisle-paused", "the aisle is paused"))
        elif not paused and state.paused_at is not None:
            state.paused_at = None
            state.tell(Event("aisle-resumed", "the aisle goes on"))
        state.revisions.touch("aisle")
        end_call(self._state, at)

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
        state, at = self._state, checked_time(self._state, at)
        station_point(state, name)  # which refuses an unknown one
        if yes_or_no("open", open) and name in state.closed:
            del state.closed[name]
            state.tell(Event("station-opened", f"station {name} is open", station=name))
        elif not open and name not in state.closed:
            state.closed[name] = at
            state.tell(Event("station-closed", f"station {name} is closed", station=name))
        state.revisions.touch("station", name)
        end_call(self._state, at)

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
            The same command until it has its result, except while the crane is down or the aisle is
            `stopped`. It is withdrawn if a load is known to be in its way. After None, ask again
            after any event.
        """
        commands, at = (
            protocol_for(self._state, Commands, "next_command"),
            checked_time(self._state, at),
        )
        command = commands.next_command(checked_crane(self._state, crane), at)
        end_call(self._state, at, changes_plan=False)
        return command

    def report(self, command: Command | str, result: Result, at: float) -> None:
        """Say how a command went. The same report again changes nothing.

        A result counts even if its command was withdrawn, since the crane may not have heard so.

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
        commands, at = protocol_for(self._state, Commands, "report"), checked_time(self._state, at)
        doubts = commands.take_result(_id_of(command), result, at)
        end_call(self._state, at, changes_plan=False)
        self._state.warn(doubts)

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
        trips, at = (
            protocol_for(self._state, WholeTrips, "next_trip"),
            checked_time(self._state, at),
        )
        given = trips.next_trip(checked_crane(self._state, crane), at)
        end_call(self._state, at, changes_plan=False)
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
        return when_to_ask(self._state, checked_crane(self._state, crane))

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
        return protocol_for(self._state, WholeTrips, "make_way").way_to_make(
            checked_crane(self._state, crane)
        )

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
        trips, at = protocol_for(self._state, WholeTrips, "done"), checked_time(self._state, at)
        trips.end_trip(_id_of(trip), ids_in(undone), at)
        end_call(self._state, at)

    def moved(
        self,
        crane: Side,
        at: float,
        column: float | None = None,
        layer: float | None = None,
        *,
        command: Command | str | None = None,
        by_operator: bool = False,
    ) -> None:
        """Say where a crane is. Under commands, that gives back the rail behind it.

        There, a column within the safety gap of what the other crane holds stops the aisle.

        Parameters
        ----------
        crane : "left" or "right"
            With whole trips it must be down, or stay and have no trip.
        at : float
            The time, in seconds.
        column, layer : float, optional
            Where it is now. What is not given is unchanged.
        command : Command or str, optional
            The command that it is on. With it, a report that comes late can do no harm. Without
            it, you vouch that the report is current.
        by_operator : bool, default False
            Whether a person has seen it stand there. A `stopped` aisle needs that of both cranes.

        Raises
        ------
        InputError
            If that is off the rail, or if the `command` has ended.
        """
        at = checked_time(self._state, at)
        self._state.warn(
            take_report(
                self._state,
                _report(
                    checked_crane(self._state, crane), None, column, layer, command, by_operator
                ),
                at,
            )
        )

    def down(
        self,
        crane: Side,
        at: float,
        column: float | None = None,
        layer: float | None = None,
        *,
        command: Command | str | None = None,
        by_operator: bool = False,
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
        command : Command or str, optional
            The command that it was on, if this report may be late. It then frees no rail, since
            the crane may have gone on since.
        by_operator : bool, default False
            Whether a person says so. Under commands, only a person can then place or release it.

        Raises
        ------
        InputError
            If it is down already, or cannot be there.
        """
        at = checked_time(self._state, at)
        with_breakdown(self._state.rack, self._state.down, crane)
        self._state.warn(
            take_report(
                self._state, _report(crane, "down", column, layer, command, by_operator), at
            )
        )

    def repaired(
        self,
        crane: Side,
        at: float,
        column: float | None = None,
        layer: float | None = None,
        *,
        by_operator: bool = False,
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
        by_operator : bool, default False
            Whether a person says so, as one must if a person has set it down.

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
        state, at = self._state, checked_time(self._state, at)
        with_repair(state.rack, state.down, crane)
        self._state.warn(
            take_report(self._state, _report(crane, "up", column, layer, None, by_operator), at)
        )
        return None if state.settings.commands else state.under_way.get(crane)

    def set_clock(self, at: float) -> None:
        """Set the time, even back, as after an `at` that was far too late. No order is lost.

        Parameters
        ----------
        at : float
            The right time, in seconds. What seems to have happened later counts as of then.
        """
        at = checked_seconds(at)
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
        return order_status(Hindrances(self._state), id)

    @property
    def queue(self) -> tuple[OrderStatus, ...]:
        """The status of every open order, as they came."""
        hindrances = Hindrances(self._state)
        return tuple(order_status(hindrances, name) for name in self._state.book.open)

    @property
    def cranes(self) -> Mapping[Side, CraneStatus]:
        """The status of each crane."""
        return {side: crane_status(self._state, side) for side in self._state.rack.sides}

    @property
    def stations(self) -> Mapping[str, bool]:
        """For each station, whether it is open."""
        return {name: name not in self._state.closed for name in self._state.rack.station_names}

    @property
    def paused(self) -> bool:
        """Whether `set_aisle` has paused the aisle."""
        return self._state.paused_at is not None

    @property
    def stopped(self) -> Why | None:
        """The `code` and the `words` for why no crane gets a command, if the gap was broken."""
        return self._state.protocol.stop

    @property
    def waiting(self) -> tuple[Order, ...]:
        """The orders that are on no trip yet."""
        taken = self._state.protocol.taken
        return tuple(order for order in self._state.book.open.values() if order.id not in taken)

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
        dispatcher._state = load_state(path, policy)
        load_planner(dispatcher._state.settings.policy, dispatcher._state.rack)
        return dispatcher


def dispatcher_on(state: State) -> Dispatcher:
    """The dispatcher that has this state."""
    dispatcher = Dispatcher.__new__(Dispatcher)
    dispatcher._state = state
    return dispatcher


def load_planner(policy: Policy, rack: Rack) -> None:
    """Load the compiled code, so that no crane waits for that. A user's policy is not tried."""
    stand_in = "idbo" if is_algorithm(policy) else "rolling"
    name = policy if isinstance(policy, str) else stand_in

    def plan(instance: Instance) -> None:
        state = new_state(Settings(policy=name), instance.rack)
        add_orders(state, instance.orders, 0)
        plan_ahead(state, "left", 0)

    warm_up(("policy", name), rack.dwell, plan)


def _report(
    crane: Side,
    state: Literal["up", "down"] | None,
    column: float | None,
    layer: float | None,
    command: Command | str | None,
    by_operator: bool,
) -> Report:
    """A call is current, unless it passes on what a crane has said on a command."""
    name = None if command is None else _id_of(command)
    by_operator = yes_or_no("by_operator", by_operator)
    return Report(crane, state, column, layer, name, by_operator, is_current=command is None)


def _id_of(given: Command | Dispatch | str) -> str:
    return given.id if isinstance(given, Command | Dispatch) else given
