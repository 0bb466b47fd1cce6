"""A controller that takes single commands, as the service's do. It knows nothing of the other."""

import math
from collections.abc import Sequence

from tssp_pymoo.live.command import Command
from tssp_pymoo.live.dispatcher import Dispatcher
from tssp_pymoo.live.simulation.crane import Clock, Crane, Process
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.rail.delays import Delays
from tssp_pymoo.model.rail.recording import state_at
from tssp_pymoo.model.trips import Stop, tidy


def command_cranes(
    instance: Instance, dispatcher: Dispatcher, clock: Clock, delays: Delays, report_every: float
) -> Sequence[Crane]:
    return [CommandCrane(side, instance, dispatcher, clock, delays, report_every) for side in SIDES]


class CommandCrane(Crane):
    """A crane that does as it is told, and brakes for no one. So only the commands keep it safe.

    Its handlings are recorded as trips, which end whenever it has no load and could end one.
    """

    def __init__(
        self,
        side: Side,
        instance: Instance,
        dispatcher: Dispatcher,
        clock: Clock,
        delays: Delays,
        report_every: float,
    ) -> None:
        super().__init__(side, instance, clock, delays)
        self._dispatcher = dispatcher
        # With one crane, there is no one to give rail to.
        self._report_every = (report_every or math.inf) if instance.rack.cranes == 2 else math.inf
        self._point, self._loads = instance.rack.start(side), set[str]()
        self._start, self._stops = 0.0, list[Stop]()
        """Of the trip that it is on."""
        self._is_unloading = False

    def work(self) -> Process:
        dispatcher, clock = self._dispatcher, self._clock
        while True:
            since, had = clock.now, dispatcher.under_way.get(self.side)
            command = dispatcher.next_command(self.side, clock.now)
            trip = dispatcher.under_way.get(self.side)
            if command or trip != had:  # the other crane may have to make way for either
                clock.changes += 1
            if command:
                is_working = trip or self._stops
                yield from self._carry_out(command)
                self.busy += clock.now - since if is_working else 0.0
            else:
                again = dispatcher.ask_again(self.side)
                yield again if again is not None and again > clock.now else math.inf
                self.blocked += clock.now - since if trip else 0.0

    def _carry_out(self, command: Command) -> Process:
        if self._is_between_trips and not self._stops:
            self._start = self._clock.now
        name, picks_up = command.order, command.kind == "pick"
        if name is None:
            yield from self._reporting(command, self._go(command.point))
        elif (self._hauls[name].source if picks_up else self._hauls[name].target) is None:
            yield from self._reporting(command, self._go(command.point))
            yield from self._handle_at_home(name, picks_up)
        else:
            yield from self._reporting(command, self._approach(name, picks_up, command.point))
            self._stops.append(Stop(name, tidy(self._clock.now)))
            yield from self._handle(name, picks_up)
        self._point = command.point
        if name is not None:
            self._loads ^= {name}
        self._dispatcher.report(command, "done", self._clock.now)
        self._clock.changes += 1
        if self._is_between_trips and self._stops:
            self._record(self._start, self._stops)
            self.orders_done += len({stop.order for stop in self._stops})
            self._stops, self._is_unloading = [], False

    @property
    def _is_between_trips(self) -> bool:
        return not self._loads and (self._rack.stays or self._point == self._rack.io(self.side))

    def _handle_at_home(self, name: str, picks_up: bool) -> Process:
        """At the I/O point all forks work at once, so only one of a trip's commands takes time."""
        if picks_up:
            self._start = self._clock.now
            takes_time = self._loads.issuperset(
                set(self._dispatcher.under_way[self.side].loads) - {name}
            )
        else:
            takes_time, self._is_unloading = not self._is_unloading, True
        if takes_time:
            yield from self._handle(name, picks_up)

    def _reporting(self, command: Command, drive: Process) -> Process:
        """Drive, and tell the dispatcher now and then how far the crane has come."""
        clock, told = self._clock, self._point[0]
        due = clock.now + self._report_every
        for wake in drive:
            if clock.now >= due:
                due = clock.now + self._report_every
                column = self._rack.column(self.side, state_at(self._track, clock.now).column)
                if column != told:
                    self._dispatcher.moved(self.side, clock.now, told := column, command=command)
                    clock.changes += 1
            yield min(wake, due)

    def _drive_on(self, reach: float) -> float | None:
        self._steer(reach)
        arrives = self._track[-1].time
        return arrives if arrives > self._clock.now else None
