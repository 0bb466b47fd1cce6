"""Links between aisles."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, random_aisle, random_weights

from tssp_pymoo import (
    TSSP,
    InputError,
    InputWarning,
    Instance,
    InvalidSchedule,
    Order,
    Rack,
    Wave,
    check_schedule,
    generate_wave,
    load_aisles,
    load_schedule,
    replan,
    replan_aisles,
    simulate,
    solve,
    solve_aisles,
)
from tssp_pymoo.model.links import firsts_of, in_turn, linked_aisles_of
from tssp_pymoo.problems.tssp import plans_of, wave_tables_of
from tssp_pymoo.solver.planning import default_search

TRANSFER = [
    {"id": "OUT", "aisle": 1, "type": "retrieval", "column": 60, "layer": 12},
    {"id": "IN", "aisle": 2, "type": "storage", "column": 1, "layer": 1, "after": "OUT"},
]


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(default_search, "default_wave_effort", lambda wave: 20_000)


def wave_of(solutions):
    return Wave([solution.schedule for solution in solutions])


def services_in(wave):
    return {name: own for one in wave.schedules for name, own in one.services.items()}


def assert_links_are_kept(wave):
    services = services_in(wave)
    for order in (order for aisle in wave.aisles for order in aisle.orders):
        assert all(services[order.id].picked >= services[n].done - 1e-3 for n in order.after)
    check_schedule(wave)


def with_links(aisles, rng, count):
    """The aisles with so many random links between them, in any direction, that form no cycle."""
    homes = {order.id: aisle.aisle for aisle in aisles for order in aisle.orders}
    links = [link for aisle in aisles for link in aisle.links]
    ids, further = in_turn(firsts_of(rng.permutation(list(homes)).tolist(), links)), {}
    while sum(map(len, further.values())) < count:
        first, second = (ids[at] for at in sorted(rng.choice(len(ids), 2)))
        if homes[first] != homes[second]:
            further.setdefault(second, []).append(first)
    orders = {
        own.aisle: [replace(o, after=[*o.after, *further.get(o.id, ())]) for o in own.orders]
        for own in aisles
    }
    linked = linked_aisles_of(orders)
    return [replace(a, orders=orders[a.aisle], linked_aisles=linked[a.aisle]) for a in aisles]


def random_wave(seed):
    rng, aisles = np.random.default_rng([seed, 5]), []
    for name in "ABC"[: 2 + seed % 2]:
        own = random_aisle(rng, 9, 2, rng.choice(["home", "stay"]))
        orders = [replace(o, id=name + o.id, after=[name + n for n in o.after]) for o in own.orders]
        aisles.append(Instance(orders, own.rack, aisle=name))
    return with_links(aisles, rng, rng.integers(1, 12)), random_weights(rng), rng


@pytest.mark.parametrize("algorithm", ["ls", "fcfs", "idbo"])
def test_a_load_is_stored_only_when_it_has_come_out_of_the_other_aisle(algorithm):
    limit = 0.1 if algorithm == "idbo" else None
    wave = wave_of(solve_aisles(load_aisles(TRANSFER), algorithm=algorithm, time_limit=limit))
    services = services_in(wave)
    assert services["IN"].picked == services["OUT"].done
    assert wave.lower_bound == 77 and (algorithm == "fcfs" or wave.objective.total == 77)


def test_the_tasks_of_one_load_keep_their_sequence_across_aisles():
    rows = [row | {"after": "", "box": "T7"} for row in TRANSFER]
    assert load_aisles(rows, fields={"load": "box"})[1].links_from_outside == [("OUT", "IN")]


@pytest.mark.parametrize("seed", range(60))
def test_no_genome_leaves_aisles_waiting_for_each_other(seed):
    aisles, weights, rng = random_wave(seed)
    problem = TSSP(aisles, **weights, encoding=("double", "timed")[seed % 5 == 0])
    genomes = rng.random((6, problem.n_var))
    for genome, total in zip(genomes, problem.evaluate(genomes)[:, 0], strict=True):
        assert_links_are_kept(wave := problem.schedule(genome))
        assert wave.objective.total == pytest.approx(total)
        assert problem.evaluate(genome) == pytest.approx(total)
    assert_links_are_kept(problem.schedule(genome, retime=True))
    tables = wave_tables_of(problem)
    assert_links_are_kept(problem._scheduled(tables.in_step(plans_of(problem, genome))))


@pytest.mark.filterwarnings("ignore::tssp_pymoo.InputWarning")
@pytest.mark.parametrize("seed", range(30))
def test_a_plan_and_its_replans_keep_the_links(seed, tmp_path):
    aisles, weights, rng = random_wave(seed)
    wave, at = wave_of(solve_aisles(aisles, **weights)), 0
    assert wave.lower_bound <= wave.objective.total <= wave.record.rule_total + 1e-6
    for count in range(3):
        assert_links_are_kept(wave)
        at += rng.uniform(0, 0.3) * wave.objective.makespan
        ids, name = list(services_in(wave)), str(rng.choice([own.aisle for own in aisles]))
        some = [str(rng.choice(ids))]
        new = replace(wave.aisles[0].orders[0], id=f"new{count}", after=some, release=0)
        event = [
            {"cancel": some},
            {"add": [new], "aisle": "A", "urgent": bool(seed % 2)},
            {"down": "left", "until": at + 200, "aisle": name},
        ][(seed + count) % 3]
        same = wave_of(replan_aisles(wave, at, algorithm="zones"))
        assert same.objective.total <= wave.objective.total + 1e-3
        with contextlib.suppress(InputError):  # such as the cancel of an order that has begun
            wave = wave_of(replan_aisles(wave, at, **event))
        for own in wave.schedules:
            own.save(tmp_path / "plan.json")
            assert load_schedule(tmp_path / "plan.json") == own
    assert_links_are_kept(wave)


@pytest.mark.parametrize(("both_ways", "most"), [(False, 1.11), (True, 1.15)])
def test_long_aisles_lose_little_by_their_transfers(both_ways, most, monkeypatch):
    monkeypatch.setattr(default_search, "default_wave_effort", lambda wave: 400_000)
    aisles = generate_wave(2, 120, pallets=0)
    out, back = ([o for o in own.orders if o.type == "retrieval"][::6] for own in aisles)
    orders = {}
    for own, firsts in zip(aisles, (back * both_ways, out), strict=True):
        storages = [o.id for o in own.orders if o.type == "storage"]
        after = {name: [first.id] for name, first in zip(storages, firsts, strict=False)}
        orders[own.aisle] = [replace(o, after=after.get(o.id, ())) for o in own.orders]
    linked = [
        replace(own, orders=orders[own.aisle], linked_aisles=[other])
        for own, other in zip(aisles, "21", strict=True)
    ]
    assert_links_are_kept(tied := wave_of(solve_aisles(linked)))
    assert tied.objective.total < min(most * tied.lower_bound, tied.record.rule_total)


def test_a_load_that_another_aisle_waits_for_goes_first():
    near = [Order(f"R{n}", "retrieval", n, 1) for n in range(1, 7)]
    a = Instance(
        [*near, Order("OUT", "retrieval", 30, 1)], Rack(cranes=1), aisle="A", linked_aisles=["B"]
    )
    chain = [
        Order(f"S{n}", "storage", 20, n, after=[f"S{n - 1}" if n > 1 else "OUT"]) for n in (1, 2, 3)
    ]
    b = Instance(chain, Rack(cranes=1), aisle="B", linked_aisles=["A"])
    assert services_in(wave_of(solve_aisles([a, b])))["OUT"].done == 70


def test_a_cancel_and_urgency_pass_along_a_link():
    def fetch(name, column, *after):
        return Order(name, "retrieval", column, 1, after=after, release=10, crane="left")

    orders = [fetch("near", 2), fetch("first", 30), fetch("second", 9, "first")]
    a = Instance(orders, aisle="A", linked_aisles=["B"])
    b = Instance([fetch("third", 5, "second")], aisle="B", linked_aisles=["A"])
    plan = wave_of(solve_aisles([a, b], epsilon=50))
    cancelled = replan_aisles(plan, 5, cancel="second")
    assert cancelled[1].schedule.instance.by_id["third"].after == ("first",)
    assert cancelled[1].changes.unlinked == ("third",)
    rushed = replan_aisles(plan, 5, add=[fetch("rush", 3, "third")], aisle="B", urgent=True)
    assert rushed[0].schedule.instance.urgent == {"first", "second"}
    assert list(rushed[0].schedule.services) == ["first", "second", "near"]


def test_a_trip_that_has_begun_settles_the_one_that_it_waits_for(tmp_path):
    rack = Rack(cranes=1, stations={"far": (60, 1)})
    a = Instance(
        [Order("OUT", "retrieval", 2, 1, release=30)], rack, aisle="A", linked_aisles=["B"]
    )
    order = Order("IN", "storage", 59, 1, station="far", after=["OUT"])
    plan = wave_of(solve_aisles([a, Instance([order], rack, aisle="B", linked_aisles=["A"])]))
    assert plan.schedules[1].cranes["left"][0].start < 10
    with pytest.raises(InputError, match="cannot cancel OUT: it is under way, or a trip"):
        replan_aisles(plan, 10, cancel="OUT")
    later = replan_aisles(plan, 10)[0].schedule
    later.save(tmp_path / "plan.json")
    assert load_schedule(tmp_path / "plan.json").instance.shift.served == {"OUT"}


def test_what_would_drop_a_link_is_refused():
    aisles = load_aisles(TRANSFER)
    for call in (solve, simulate, TSSP, lambda aisle: solve_aisles([aisle])):
        with pytest.raises(InputError, match=r"IN is after OUT, .* together with aisle 1"):
            call(aisles[1])
    assert solve(aisles[0]).total == 65
    for options, cause in ({"apart": True}, "--apart"), ({"algorithm": "exact"}, "exact"):
        with pytest.raises(InputError, match=f"in another aisle, which {cause} cannot plan"):
            solve_aisles(aisles, **options)
    with pytest.raises(InputError, match="delays are sampled aisle by aisle"):
        TSSP(aisles, delays={"jitter": 1})
    with pytest.raises(InputError, match="links tie this plan to aisle 2"):
        replan(solve_aisles(aisles)[0].schedule, 1)


def test_links_that_are_ambiguous_or_circular_are_refused():
    twice = [TRANSFER[0] | {"id": "X", "aisle": aisle, "column": 5} for aisle in (1, 2)]
    with pytest.raises(InputError, match="an id of its own, but aisles 1 and 2 both have X"):
        load_aisles(TRANSFER + twice)
    with pytest.raises(InputError, match=r"cycle: OUT .* after IN"):
        load_aisles([TRANSFER[0] | {"after": "IN"}, TRANSFER[1]])
    out, back = load_aisles(TRANSFER)
    with pytest.raises(InputError, match="cycle: OUT after IN after OUT"):
        solve_aisles([replace(out, orders=[replace(out.orders[0], after=["IN"])]), back])


def test_a_task_with_no_slot_holds_up_those_after_it_in_any_aisle():
    unplaced = {"id": "NEW", "aisle": 1, "type": "storage", "column": "", "layer": ""}
    others = [TRANSFER[0] | {"id": f"R{n}", "aisle": n, "column": 5} for n in (1, 2)]
    with pytest.warns(InputWarning, match="IN waits for such a task"):
        aisles = load_aisles([unplaced, TRANSFER[0] | {"after": "NEW"}, TRANSFER[1], *others])
    assert [list(aisle.by_id) for aisle in aisles] == [["R1"], ["R2"]]


def test_the_check_takes_both_aisles(tssp):
    out, back = (load_schedule(DATA / f"format-3/transfer-{name}.json") for name in "12")
    check_schedule(Wave([out, back]))
    alone = solve(replace(back.instance, orders=[replace(back.instance.orders[0], after=())]))
    replace(back, cranes=alone.schedule.cranes, objective=alone.schedule.objective).save("2.json")
    with pytest.raises(InvalidSchedule, match="IN is picked up at 0 s, but OUT is done at 65 s"):
        check_schedule(Wave([out, load_schedule("2.json")]))
    out.save("1.json")
    status, _, said = tssp("check", "1.json", "2.json")
    assert status and "IN is picked up at 0 s" in said
    assert "the links with aisle 1 are not checked" in tssp("check", "2.json")[2]
