"""The dispatcher beside the warehouse rules, its speed, and plans that are run with delays."""

import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from reporting import publish

from tssp_pymoo import IDBO, Dispatcher, Rack, generate_instance, load_instance, simulate, solve
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.model.rack import Dwell

PROBLEMS = Path(__file__).parents[1] / "problems"
REALISTIC = load_rack(PROBLEMS / "realistic.toml")
DWELLS: list[Dwell] = ["home", "stay"]
POLICIES = "rolling", "nearest", "zones", "priority", "oldest"


def waits() -> list[list[str]]:
    streams = {n: load_instance(PROBLEMS / f"jobs/{n}.csv") for n in ("ARRIVALS21", "ARRIVALS26")}
    for rate in (100, 180):
        streams[f"{rate} an hour"] = generate_instance(300, pallets=0, arrival_rate=rate, seed=rate)
    streams["Realistic, with delays"] = generate_instance(
        300, pallets=40, arrival_rate=150, rack=REALISTIC
    )
    rows = [["Stream", "Dwell", *(f"`{policy}`" for policy in POLICIES), "Saving"]]
    for (name, stream), dwell in product(streams.items(), DWELLS):
        jitter, stalls = (2, 0.03) if stream.rack == REALISTIC else (0, 0)
        own = replace(stream, rack=replace(stream.rack, dwell=dwell))
        found = [
            simulate(own, policy=policy, jitter=jitter, stalls=stalls, runs=3)
            for policy in POLICIES
        ]
        saving = 1 - found[0].mean_wait / min(one.mean_wait for one in found[1:])
        cells = (f"{one.mean_wait:.1f} / {one.p95_wait:.0f}" for one in found)
        rows.append([name, dwell, *cells, f"{100 * saving:.0f} %"])
    return rows


def decisions(dwell: Dwell) -> list[float]:
    """Seconds for each, while new orders keep 30 waiting."""
    dispatcher, orders = (
        Dispatcher(Rack(dwell=dwell), any_slot_order=True),
        list(generate_instance(600, pallets=0).orders),
    )
    np.random.default_rng(1).shuffle(orders)
    now, seconds = 0.0, []
    while len(orders) > 30:
        for trip in dispatcher.under_way.values():
            if trip.end <= now:
                dispatcher.done(trip, now)
        times = []
        for side in ("left", "right"):
            if side not in dispatcher.under_way:
                dispatcher.add([orders.pop() for _ in range(30 - len(dispatcher.waiting))], now)
                began = time.perf_counter()
                dispatcher.next_trip(side, now)
                seconds.append(time.perf_counter() - began)
                times.append(dispatcher.ask_again(side) or np.inf)
        now = min(*times, *(trip.end for trip in dispatcher.under_way.values()))
    return seconds


def speed() -> list[list[str]]:
    slow = ", ".join(f"{1000 * np.quantile(decisions(d), 0.95):.0f} ms" for d in DWELLS)
    day, clock = generate_instance(4000, pallets=0, arrival_rate=4000 / 24), []
    began = time.perf_counter()
    found = simulate(day, progress=lambda share: clock.append((share, time.perf_counter() - began)))
    total = time.perf_counter() - began
    hours = np.diff(np.interp(np.linspace(0, 1, 25), *np.transpose([(0, 0), *clock])))
    idbo = simulate(load_instance(PROBLEMS / "jobs/ARRIVALS26.csv"), policy=IDBO(20), runs=3)
    return [
        ["Measure", "Result"],
        ["The mean wait on ARRIVALS26 under `home`, with `IDBO(20)`", f"{idbo.mean_wait:.1f} s"],
        ["A decision with 30 orders waiting, 95th percentile: home, stay", slow],
        [f"A day of 4,000 orders, whose mean wait is {found.mean_wait:.0f} s", f"{total:.0f} s"],
        ["Its first and its last hour", f"{hours[0]:.1f} s, {hours[-1]:.1f} s"],
        ["Its first and its last twelve", f"{hours[:12].sum():.0f} s, {hours[12:].sum():.0f} s"],
    ]


def delays() -> list[list[str]]:
    rows = [["Plan", "Holds", "Planned end", "End without delays", "Mean end with delays"]]
    for name in ("C30", "U60", "U150"):
        plan = solve(load_instance(name, REALISTIC)).schedule
        runs = simulate(plan, jitter=2, stalls=0.03, runs=200).schedules
        ends = [one.objective.makespan for one in (plan, simulate(plan).schedule, *runs)]
        cells = (f"{end:.1f} s" for end in (*ends[:2], np.mean(ends[2:])))
        rows.append([name, str(sum(map(len, plan.holds.values()))), *cells])
    return rows


publish("live", waits(), speed(), delays())
