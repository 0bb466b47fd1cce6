"""What single commands cost beside whole trips with holds, on the six layouts."""

import math
from collections import deque
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from reporting import publish

from tssp_pymoo import Command, Dispatcher, Instance, load_instance, simulate
from tssp_pymoo.live.driving import driving
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.recording import Piece, state_at

AISLES = Path(__file__).parents[1] / "problems/aisles"
SEEDS = 1, 2, 3, 4, 5


class Errand(NamedTuple):
    """A command as its crane carries it out, from rest to rest."""

    command: Command
    track: list[Piece]
    end: float


def mean_wait(stream: Instance, seed: int, report_every: float) -> float:
    rack, coming = stream.rack, deque(sorted(stream.orders, key=lambda order: order.release))
    dispatcher = Dispatcher(rack, seed=seed, any_slot_order=True, commands=True)
    points = {side: rack.io(side) for side in rack.sides}
    busy, waits, now, reports_at = dict[Side, Errand](), list[float](), 0.0, report_every
    while len(waits) < len(stream.orders):
        while coming and coming[0].release <= now:
            dispatcher.add(coming.popleft(), now)
        for side, (command, track, end) in list(busy.items()):
            if end <= now:
                dispatcher.report(command, "done", now)
                points[side] = busy.pop(side).command.point
                if command.kind == "drop":
                    waits.append(now - stream.by_id[str(command.order)].release)
            elif reports_at <= now:
                dispatcher.moved(side, now, round(state_at(track, now).column, 6))
        reports_at = now + report_every if reports_at <= now else reports_at
        # A new command for one crane may ask the other to make way.
        for side in (*rack.sides, *rack.sides):
            if side not in busy and (given := dispatcher.next_command(side, now)):
                seconds = rack.travel_time(points[side], given.point)
                seconds += rack.handling_time * (given.kind != "drive")
                track = driving(rack, Piece(now, points[side][0]), given.column)
                busy[side] = Errand(given, track, now + seconds)
        asks = [time for time in map(dispatcher.ask_again, rack.sides) if time and time > now]
        arrives = coming[0].release if coming else math.inf
        now = min(reports_at, arrives, *asks, *(errand.end for errand in busy.values()))
    return fmean(waits)


rows = [["Layout", "Holds", "Commands, a position each second", "With no positions"]]
for name in ("ends", "side", "floors", "middle", "cells", "single"):
    stream = load_instance(AISLES / f"{name}-stream.csv", AISLES / f"{name}.toml")
    held = simulate(stream, runs=len(SEEDS)).mean_wait
    waits = [fmean(mean_wait(stream, seed, every) for seed in SEEDS) for every in (1, math.inf)]
    rows.append([name, f"{held:.1f}", *(f"{w:.1f} ({100 * (w / held - 1):+.1f} %)" for w in waits)])
    print(*rows[-1], flush=True)
publish("commands", rows)
