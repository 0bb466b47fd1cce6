"""A first plan for a wave."""

import numpy as np
from numpy.random import Generator

from tssp_pymoo.core.records import LEFT, NONE, RIGHT, Plan, new_plan
from tssp_pymoo.core.waves import WaveTables
from tssp_pymoo.search.starts.construction import construct


def pallets_in_step(wave: WaveTables, rng: Generator, shaken: bool = False) -> list[Plan]:
    """A first plan for each aisle, in which the pallets have the same turns and ends in all.

    If `shaken`, chance has a say in the ends too.
    """
    turns, homes, plans = (
        rng.permutation(wave.pallet_count),
        homes_of(wave, rng if shaken else None),
        [],
    )
    for tables, own in zip(wave.aisles, wave.numbers, strict=True):
        # A load that has come already draws the others to its end.
        pallets = tables.pallets.copy()
        unopened = pallets["left"] + pallets["right"] == 0
        pallets["left"] += unopened & (homes[own] == LEFT)
        pallets["right"] += unopened & (homes[own] == RIGHT)
        if len(tables.orders):
            plan, _ = construct(tables._replace(pallets=pallets), rng, turns[own])
        plans.append(plan if len(tables.orders) else new_plan(tables))
    return plans


def homes_of(wave: WaveTables, rng: Generator | None = None) -> np.ndarray:
    """Each pallet's end. Those that lie nearest to the left end go there, up to half the loads."""
    loads, leanings = np.zeros((2, wave.pallet_count))
    for tables, own in zip(wave.aisles, wave.numbers, strict=True):
        has_one, sources = tables.orders["pallet"] != NONE, tables.places[::2]
        pallets = own[tables.orders["pallet"][has_one]]
        np.add.at(loads, pallets, 1)
        np.add.at(leanings, pallets, (sources["left_leg"] - sources["right_leg"])[has_one])
    leanings /= loads.clip(1)
    if rng and len(leanings):
        leanings += rng.normal(0, leanings.std(), len(leanings))
    ranked, homes = np.argsort(leanings), np.empty(wave.pallet_count, int)
    homes[ranked] = loads[ranked].cumsum() - loads[ranked] / 2 > loads.sum() / 2
    return homes
