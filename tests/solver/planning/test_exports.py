"""A replan from the control system's next export."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import random_aisle

from tssp_pymoo import (
    InputError,
    InputWarning,
    Instance,
    Order,
    Rack,
    Wave,
    check_schedule,
    load_aisles,
    load_schedule,
    replan,
    replan_aisles,
    solve,
    solve_aisles,
)
from tssp_pymoo.model.links import firsts_of, with_followers, without

pytestmark = pytest.mark.filterwarnings("ignore:the load of .* stays at")
ONE_CRANE = Rack(cranes=1, dwell="stay")
# Each takes twice its column and 10 s, and the due times put them in this sequence.
FOUR = [
    Order(f"R{n}", "retrieval", 10 * n, 1, due=due) for n, due in enumerate([30, 80, 150, 240], 1)
]


@pytest.fixture(scope="module")
def plan():
    made = solve(Instance(FOUR, ONE_CRANE)).schedule
    assert [made.services[order.id].done for order in FOUR] == [30, 80, 150, 240]
    return made


def rows(orders, **statuses):
    return [order.stated() | {"status": statuses.get(order.id, "open")} for order in orders]


def done_at(solution):
    return {name: service.done for name, service in solution.schedule.services.items()}


def test_an_export_that_agrees_changes_nothing(plan):
    for export in (FOUR[1:], rows(FOUR, R1="done", R2="in progress")):
        found = replan(plan, 50, export=export)
        assert found.schedule.cranes == plan.cranes
        assert {k: v for k, v in vars(found.changes).items() if v} == {
            "done": ("R1",),
            "total_before": 240,
        }


def test_a_late_crane_does_again_what_the_plan_had_done(plan):
    found = replan(plan, 100, export=FOUR[1:])
    assert done_at(found) == {"R1": 30, "R2": 150, "R3": 220, "R4": 310}
    assert (found.changes.not_done, found.changes.newly_late) == (("R2",), ("R2", "R3", "R4"))


def test_an_early_crane_goes_on_at_once(plan):
    found = replan(plan, 60, export=rows(FOUR, R1="done", R2="done"))
    assert done_at(found) == {"R1": 30, "R3": 130, "R4": 220}
    assert (found.changes.done, found.changes.cancelled) == (("R1", "R2"), ())


def test_the_trip_that_a_crane_is_on_goes_before_a_rush(plan, tmp_path):
    rush = {"add": [Order("X", "retrieval", 5, 1)], "urgent": True}
    late = replan(plan, 100, export=FOUR[1:], **rush)
    assert (done_at(late)["R2"], done_at(late)["X"]) == (150, 170)
    late.schedule.save(tmp_path / "late.json")
    again = replan(
        load_schedule(tmp_path / "late.json"), 100, add=[Order("Y", "retrieval", 1, 1)], urgent=True
    )
    assert done_at(again)["R2"] == 150
    told = replan(plan, 100, export=rows(FOUR, R1="done", R4="running"), **rush)
    assert (done_at(told)["R4"], done_at(told)["X"]) == (190, 210)


def test_what_is_new_gone_cancelled_and_changed_is_told_apart(plan):
    new = Order("N", "retrieval", 2, 1)
    found = replan(
        plan, 10, export=rows([new, FOUR[0], FOUR[1], replace(FOUR[3], due=120)], R2="cancelled")
    )
    changes = found.changes
    assert (changes.added, changes.cancelled) == (("N",), ("R2",))
    assert (changes.gone, changes.changed) == (("R3",), ("R4",))
    assert done_at(found) == {"R1": 30, "R4": 120, "N": 134}
    assert found.schedule.instance.by_id["N"].release == 10


def test_orders_at_one_slot_keep_the_plans_sequence_however_the_export_is_sorted():
    out, back = Order("out", "retrieval", 30, 1, release=50), Order("in", "storage", 30, 1)
    made = solve(load_aisles([out, back], ONE_CRANE)[0]).schedule
    services = replan(made, 1, export=[back, out]).schedule.services
    assert services["in"].picked >= services["out"].done


def test_a_counted_load_that_is_out_is_not_fetched_again():
    count = [{"id": "C", "type": "stock count", "column": 50, "layer": 1}]
    made = solve(load_aisles(count)[0]).schedule
    assert replan(made, made.services["C"].done + 1, export=count).schedule.cranes == made.cranes


def test_an_export_needs_ids_and_its_aisles_need_plans(plan):
    with pytest.raises(InputError, match="needs an id for each task"):
        replan(plan, 5, export=[{"type": "retrieval", "column": 1, "layer": 1}])
    both = [order.stated() | {"aisle": 1 + at % 2} for at, order in enumerate(FOUR)]
    with pytest.raises(InputError, match="only one of the export and the plan names its aisles"):
        replan(plan, 5, export=both)
    plans = [own.schedule for own in solve_aisles(load_aisles(both))]
    with pytest.warns(InputWarning, match="also has orders of aisle 2"):
        assert set(done_at(replan(plans[0], 5, export=both))) == {"R1", "R3"}
    more = [*both, both[0] | {"id": "N", "aisle": 3}]
    assert replan_aisles(plans, 5, export=more)[2].changes.added == ("N",)
    plans[1] = solve(replace(plans[1].instance, rack=ONE_CRANE)).schedule
    with pytest.raises(InputError, match="aisle 3, whose rack is not known"):
        replan_aisles(plans, 5, export=more)


def test_only_what_is_known_to_be_done_is_called_so(plan):
    export = rows(FOUR, R1="on hold", R2="90")
    changes = replan(plan, 100, export=export, only={"status": "open"}).changes
    assert (changes.done, changes.gone) == ((), ("R1", "R2"))
    with pytest.warns(InputWarning, match="has none of the orders"):
        changes = replan(plan, 40, export=[replace(o, id=f"0{o.id}") for o in FOUR]).changes
    assert (changes.done, changes.gone) == (("R1",), ("R2", "R3", "R4"))


def test_an_export_is_read_as_the_plans_list_was(tmp_path):
    first = rows(FOUR, **dict.fromkeys(["R1", "R2", "R3", "R4"], 10))
    solve(load_aisles(first, only={"status": {10, 20}})[0]).schedule.save(tmp_path / "plan.json")
    over = [row | {"status": 90} for row in first]
    with pytest.warns(InputWarning, match="nothing left to plan"):
        later = replan(load_schedule(tmp_path / "plan.json"), 1, export=over)
    assert not later.schedule.instance.orders


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_a_crane_that_fails_ends_the_trip_that_the_export_has_it_on(dwell, tmp_path):
    pair = [Order("L", "retrieval", 10, 1), Order("R", "retrieval", 50, 1)]
    made = solve(Instance(pair, Rack(dwell=dwell))).schedule
    export = rows(pair, R="in progress")
    at_once = replan(made, 40, export=export, down="right").schedule
    replan(made, 40, export=export).schedule.save(tmp_path / "plan.json")
    in_two_steps = replan(load_schedule(tmp_path / "plan.json"), 40, down="right").schedule
    for later in (at_once, in_two_steps):
        assert later.services["R"].side == "right"
        assert later.instance.shift.outages == (("right", later.services["R"].done, None),)


def test_a_new_link_between_trips_under_way_is_kept():
    pair = [Order("L", "retrieval", 10, 1), Order("R", "retrieval", 50, 1)]
    export = rows([pair[0], replace(pair[1], after=["L"])], R="started")
    with pytest.warns(InputWarning, match="has R in progress, but each waits"):
        services = replan(solve(Instance(pair)).schedule, 5, export=export).schedule.services
    assert services["R"].picked >= services["L"].done


def next_export(rng, plans, tasks, at):
    """The tasks that are open once each crane has run at a pace of its own, and some have changed.

    `tasks` are by aisle. Also gives how the others have ended.
    """
    ended, is_on_time = {}, rng.random() < 0.3
    for plan in plans:
        since, old = plan.instance.shift.at, plan.instance
        reached = {side: since + (at - since) * rng.uniform(0.3, 1.7) for side in plan.cranes}
        for order in tasks[old.aisle]:
            side, _, done, _ = plan.services[order.id]
            if done <= (at if is_on_time else reached[side]):
                ended[order.id] = "done"
            elif rng.random() < 0.05:
                ended[order.id] = "cancelled"
        firsts = firsts_of(old.by_id, old.precedence(plan.cranes).links)
        for name in with_followers({order.id for order in tasks[old.aisle]} - {*ended}, firsts):
            if ended.get(name) == "done":
                del ended[name]
    everything = [order for own in tasks.values() for order in own]
    left = {order.id: order for order in without(everything, ended)}
    found = {}
    for plan in plans:
        rack, aisle = plan.instance.rack, plan.instance.aisle
        own = [left[order.id] for order in tasks[aisle] if order.id in left]
        for number, order in enumerate(own):
            change = [{"due": at + 99.0}, {"priority": 7.0}, {"layer": 1}, *[{}] * 20][
                rng.integers(23)
            ]
            own[number] = (
                order
                if (rack.behind or order.to_slot) and "layer" in change
                else replace(order, **change)
            )
        for number in range(rng.integers(3)):
            slot = int(rng.integers(1, rack.columns + 1)), int(rng.integers(1, rack.layers + 1))
            new = Order(f"{aisle} {at:.0f} {number}", "retrieval", *slot, "P1", row="9")
            with contextlib.suppress(InputError):
                own += Instance([new], rack).orders
        found[aisle] = own
    return found, ended


def random_site(rng, is_a_wave):
    first = random_aisle(rng, most=30, least=15)
    counts = [o.id for o in first.orders if o.to_slot == o.slot]  # as a table reads such a move
    first = replace(first, orders=without(first.orders, counts))
    if not is_a_wave:
        return [replace(first, aisle="A")]
    twins = [
        replace(o, id=f"{o.id}b", after=[f"{name}b" for name in o.after]) for o in first.orders
    ]
    if is_linked := rng.random() < 0.5:
        twins[0] = replace(twins[0], after=[*twins[0].after, first.orders[-1].id])
    return [
        replace(first, aisle="A", linked_aisles=["B"] * is_linked),
        replace(first, orders=twins, aisle="B", linked_aisles=["A"] * is_linked),
    ]


def follow_a_shift(seed, folder):
    rng, options = np.random.default_rng([seed, 37]), {"time_limit": 0.02, "seed": seed}
    aisles = random_site(rng, is_a_wave=seed % 3 == 0)
    plans = [own.schedule for own in solve_aisles(aisles, **options)]
    tasks, at = {aisle.aisle: aisle.orders for aisle in aisles}, 0.0
    for _ in range(5):
        at += rng.uniform(0.1, 0.3) * max(Wave(plans).objective.makespan - at, 10)
        earlier, (tasks, ended) = tasks, next_export(rng, plans, tasks, at)
        has_status = rng.random() < 0.5
        export = [
            order.stated() | {"aisle": aisle, "after": "\n".join(order.after), "status": status}
            for aisle in tasks
            for order, status in [
                *((own, "started" if rng.random() < 0.02 else "open") for own in tasks[aisle]),
                *((own, ended[own.id]) for own in earlier[aisle] if own.id in ended and has_status),
            ]
        ]
        reading = {"priority": "high-first", "any_slot_order": True}
        try:
            load_aisles(export, aisles[0].rack, **reading)
        except InputError:  # a cancellation has left no way into some deep lane
            assert aisles[0].rack.behind or not export
            return
        for number, found in enumerate(
            replan_aisles(plans, at, export=export, **options, **reading)
        ):
            found.schedule.save(path := Path(folder, f"{number}.json"))
            plans[number] = plan = load_schedule(path)
            assert plan.changes == found.changes
            left = {name for name, service in plan.services.items() if service.done > at}
            assert left == {order.id for order in tasks[plan.instance.aisle]}
            for order in tasks[plan.instance.aisle]:
                own = plan.instance.by_id[order.id]
                assert replace(own, after=(), release=0) == replace(order, after=(), release=0)
                assert set(own.after) >= set(order.after)
        check_schedule(Wave(plans))


@pytest.mark.filterwarnings("ignore::tssp_pymoo.InputWarning")
@pytest.mark.parametrize("seed", range(24))
def test_five_exports_in_turn_lose_no_order_and_plan_none_twice(seed, tmp_path):
    follow_a_shift(seed, tmp_path)


def test_new_trips_keep_clear_of_every_trip_that_counts_as_begun():
    far, near = Order("far", "retrieval", 5, 1, crane="right"), Order("near", "retrieval", 60, 1)
    made = solve(Instance([replace(far, due=0), replace(near, crane="right")])).schedule
    both = rows(made.instance.orders, far="started", near="started")
    later = replan(made, 1, export=both, add=[Order("X", "retrieval", 40, 1, crane="left")])
    assert later.schedule.instance.shift.awaited == {"far", "near"}
    check_schedule(later.schedule)


def test_the_command_takes_a_sites_export_as_it_is(tssp):
    header = "TaskNo;TaskType;Aisle;Column;Layer;LPN;Status;Due"
    tasks = [f"T{n};PICK;{1 + n % 2};{10 + n};1;L00{n};Open;06:{10 + n}" for n in range(6)]
    Path("first.csv").write_text("\n".join([header, *tasks]))
    assert tssp("solve", "first.csv", "--start", "06:00", "-o", "plan.json")[0] == 0
    tasks[0], tasks[5] = tasks[0].replace("Open", "Done"), "T9;PICK;2;3;1;L009;Open;06:21"
    Path("next.csv").write_text("\n".join([header, *tasks]))
    command = "replan", "plan-1.json", "plan-2.json", "--at", "06:20", "--list", "next.csv"
    status, out, _ = tssp(*command, "-o", "later.csv")
    assert status == 0 and "Added: T9" in out and "Done: T5" in out and "Not done yet" in out
    (row,) = (line for line in Path("later.csv").read_text().splitlines() if "T9" in line)
    assert ",L009," in row and ",06:21:00" in row
    assert "overwrite the order list" in tssp(*command, "-o", "next.csv")[2]
