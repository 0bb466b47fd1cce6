"""A control system's latest export of its tasks, held against a plan. The export is right."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, NamedTuple

from tssp_pymoo.files.instances import read_orders
from tssp_pymoo.files.lists.order_rows import OrderList
from tssp_pymoo.files.racks import rack_for_all
from tssp_pymoo.files.reading import Reading, marked, overruled, warn
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import in_slot_order, linked_aisles_of, slots_of, stock_counts
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.reporting.summary import title_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.solver.planning.added_orders import as_the_plans, reading_for_more

_NO_PART_OF_THE_WORK = {"due": None, "priority": None, "pallet": None, "after": ()}


def _reading_of(source: Any, plan: Instance, given: Reading) -> Reading:
    """As the plan's list was read, but for the options that are given."""
    is_table = not (isinstance(source, list | tuple) and all(isinstance(o, Order) for o in source))
    own = {key: value for key, value in plan.reading.items() if is_table or key == "any_slot_order"}
    return reading_for_more(overruled(marked(own), given), source, plan)


def read_export(source: Any, plans: Sequence[Instance], given: Reading) -> OrderList:
    rack, reading = rack_for_all([p.rack for p in plans]), _reading_of(source, plans[0], given)
    # The plan has the sequence at each slot, and an export may be sorted in any way.
    found = read_orders(source, rack, {}, as_the_plans(plans, reading) | {"any_slot_order": True})
    if not found.has_ids:
        raise InputError(
            "an export needs an id for each task, to tell which are those of the plan. Name "
            "their column with --field id=HEADER"
        )
    return found


def with_new_aisles(wave: Wave, found: OrderList) -> Wave:
    """The wave, with an empty plan for each aisle that only the export has."""
    first, *others = wave.schedules
    known = {own.aisle for own in wave.aisles}.union(first.wave.aisles if first.wave else ())
    new = [aisle for aisle, own in found.aisles.items() if own and aisle and aisle not in known]
    if not (new and others):
        return wave
    if any(own.instance.rack != first.instance.rack for own in others):
        raise InputError(
            f"the export has orders of aisle {', '.join(new)}, whose rack is not known. Plan that "
            "with solve --aisle, and give its file too"
        )
    old, no_trips = first.instance, dict.fromkeys(SIDES, ())
    empty = Instance([], old.rack, old.name, start=old.start, priority=old.priority)
    more = (Schedule.from_trips(replace(empty, aisle=a), no_trips, first.weights) for a in new)
    return Wave([*wave.schedules, *more])


def names_in(found: OrderList, plans: Sequence[Instance]) -> list[str | None]:
    """What the export calls each plan's aisle. An aisle on its own may go by no name."""
    listed, names = [aisle for aisle, own in found.aisles.items() if own], [p.aisle for p in plans]
    if len(names) == len(listed) == 1 and None in (*names, *listed):
        return listed
    if None in listed or (listed and None in names):
        raise InputError(
            "only one of the export and the plan names its aisles. Read the export as the plan's "
            "list was read, as with --field aisle=HEADER"
        )
    if others := [str(aisle) for aisle in listed if aisle not in names]:
        warn(
            f"the export also has orders of aisle {', '.join(others)}, which are not planned here. "
            "Give that aisle's plan too, or make one with solve --aisle."
        )
    return names


class Export(NamedTuple):
    """What an export says of one aisle, at one time of its plan."""

    open: Mapping[str, Order]
    """The plan's orders in its sequence, and then the new ones."""
    started: Collection[str]
    """Those that a status says a crane is on."""
    cancelled: Collection[str]
    done: Set[str]
    """Those that a status says are, or that the plan has begun and are no longer open."""
    surely_done: Set[str]
    """Those that a status says are, or that the plan has done and the export no longer lists."""
    codes: Mapping[str, Sequence[str]]
    loads: Mapping[str, str]
    linked_aisles: Sequence[str]

    def has_the_work_of(self, order: Order) -> bool:
        """Whether the order is open, and a crane that is on it can go on."""
        return order.id in self.open and _work_of(self.open[order.id]) == _work_of(order)

    def findings(self, old: Schedule, at: float) -> dict[str, tuple[str, ...]]:
        """The fields of `Changes` that the export tells."""
        orders, services = old.instance.by_id, old.services
        news = [name for name in orders if services[name].done > old.instance.shift.at]
        known = {*self.open, *self.surely_done, *self.cancelled}
        return {
            "cancelled": tuple(name for name in orders if name in self.cancelled),
            "changed": tuple(self._changed(orders)),
            "done": tuple(name for name in news if name in self.surely_done),
            "gone": tuple(name for name in news if name not in known),
            "not_done": tuple(n for n in orders if n in self.open and services[n].done <= at),
        }

    def _changed(self, planned: Mapping[str, Order]) -> Iterator[str]:
        for name, old in planned.items():
            if new := self.open.get(name):
                waits_for_more = set(new.after) - set(old.after) & planned.keys()
                if waits_for_more or replace(new, after=()) != replace(old, after=()):
                    yield name


def export_for(
    plan: Schedule, found: OrderList, aisle: str | None, at: float, by_slot: bool
) -> Export:
    """`aisle` is what the export calls the plan's."""
    planned, services = plan.instance.by_id, plan.services
    listed = {order.id: order for order in found.aisles.get(aisle, ())}
    # A stock count is one task and two orders. It stays open while its load is out.
    for out, back in stock_counts(planned).items():
        if out in listed and back in listed and services[out].done <= at:
            del listed[out]
            listed[back] = replace(listed[back], after=[f for f in listed[back].after if f != out])
    known_since = dict.fromkeys(listed, at) | {name: old.release for name, old in planned.items()}
    orders = [
        replace(listed[name], release=listed[name].release or known_since[name])
        for name in planned | listed
        if name in listed
    ]
    if by_slot:
        orders = in_slot_order(orders, map(slots_of, orders))
    trips = (trip for own in plan.cranes.values() for trip in own if trip.start < at)
    begun = {stop.order for trip in trips for stop in trip.stops}
    tasks = {back: out for out, back in stock_counts(planned).items()}
    over = {name: found.ended.get(tasks.get(name, name)) for name in planned if name not in listed}
    unlisted = {name for name in over if tasks.get(name, name) not in found.ids}
    if planned.keys() - begun and unlisted == planned.keys():
        warn(
            f"the export has none of the orders of {title_of(plan)}. They are all taken as done or "
            "cancelled. Check that it is whole, and that its ids are written as the plan's are."
        )
    surely = {name for name in unlisted if services[name].done <= at}
    return Export(
        surely_done=surely.union(name for name, how in over.items() if how == "done"),
        open={order.id: order for order in orders},
        started={name for own, name in found.started if own == aisle},
        cancelled={name for name, how in over.items() if how == "cancelled"},
        done={name for name, how in over.items() if how == "done" or (not how and name in begun)},
        codes=found.codes.get(aisle, {}),
        loads=found.loads.get(aisle, {}),
        linked_aisles=linked_aisles_of(found.aisles).get(aisle, ()),
    )


def _work_of(order: Order) -> Order:
    return replace(order, **_NO_PART_OF_THE_WORK)  # type: ignore[arg-type]
