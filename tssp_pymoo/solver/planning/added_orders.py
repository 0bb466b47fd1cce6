"""The orders that a replan adds, read with the plan's clock and order of priorities."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tssp_pymoo.files.instances import only_aisle, read_orders, reading_for
from tssp_pymoo.files.lists.time_columns import Clock
from tssp_pymoo.files.racks import rack_for_all
from tssp_pymoo.files.reading import Reading, overruled
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance, PriorityOrder
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.values.text import Start, moment_of


class AddedOrders(NamedTuple):
    """One aisle's new orders, and the clock and order of priorities that its plan has with them."""

    orders: Sequence[Order]
    codes: Mapping[str, Sequence[str]]
    start: Start | None
    priority: PriorityOrder
    loads: Mapping[str, str] = {}


def reading_for_more(given: Reading, source: Any, old: Instance) -> Reading:
    """The options for reading new orders: those given, and else the rack's."""
    if isinstance(source, Instance):
        return given
    site = dict(reading_for(source, old.rack, {}))
    # The plan has its own clock and order of priorities, which a flag may have set.
    site.pop("start", None)
    if _ranked(old):
        site.pop("priority", None)
    return overruled(site, given)


def new_orders(
    plans: Sequence[Instance], source: Any, reading: Any
) -> dict[str | None, AddedOrders]:
    """The new orders for these aisles, by the aisle that they name. There is at least one entry."""
    given = source if isinstance(source, Instance) else None
    reading = as_the_plans(plans, reading, given)
    start, settled = reading["start"], reading["priority"] or plans[0].priority
    if given:
        return {given.aisle: AddedOrders(given.orders, given.codes, start, settled, given.loads)}
    if source is None:
        return {None: AddedOrders([], {}, start, settled)}
    taken = {name: order for plan in plans for name, order in plan.by_id.items()}
    found = read_orders(source, rack_for_all([plan.rack for plan in plans]), taken, reading)
    return {
        aisle: AddedOrders(orders, found.codes[aisle], found.start, settled, found.loads[aisle])
        for aisle, orders in found.aisles.items()
    }


def as_the_plans(plans: Sequence[Instance], reading: Any, given: Instance | None = None) -> Any:
    """The reading, with the plans' clock and order of priorities where they have those."""
    old, is_ranked = plans[0], any(map(_ranked, plans))
    start = given.start if given else Clock.of(reading).start
    priority = given.priority if given and _ranked(given) else reading.get("priority")
    if start and old.start and start not in (old.start, moment_of(old.start).timetz()):
        raise InputError(f"the new orders count from {start}, but the plan from {old.start}")
    if priority and is_ranked and priority != old.priority:
        raise InputError(f"the new priorities are {priority}, but the plan's are {old.priority}")
    priority = old.priority if is_ranked else priority
    return {**reading, "start": old.start or start, "priority": priority}


def only_for(old: Instance, found: Mapping[str | None, AddedOrders]) -> AddedOrders:
    only_aisle(found, "Add only those of the schedule's aisle.")
    ((aisle, new),) = found.items()
    if None not in (old.aisle, aisle) and aisle != old.aisle:
        raise InputError(f"the new orders are for aisle {aisle}, the plan for {old.aisle}")
    return new


def by_aisle(
    plans: Sequence[Instance], chosen: Instance | None, found: Mapping[str | None, AddedOrders]
) -> list[AddedOrders]:
    """Each aisle's new orders. Those that name no aisle are for the `chosen` one."""
    nothing = next(iter(found.values()))._replace(orders=[], codes={}, loads={})
    if chosen and chosen.aisle not in found:
        found = {aisle or chosen.aisle: new for aisle, new in found.items()}
    names = [plan.aisle for plan in plans]
    for aisle in (aisle for aisle, new in found.items() if new.orders and aisle not in names):
        fault = "name no aisle: give --aisle" if aisle is None else f"include aisle {aisle}"
        raise InputError(
            f"the plans are of {', '.join(map(str, names))}, but the new orders {fault}"
        )
    return [found.get(name, nothing) for name in names]


def _ranked(instance: Instance) -> bool:
    """Whether the instance has settled which priorities go first."""
    return instance.priority == "low-first" or any(o.priority is not None for o in instance.orders)
