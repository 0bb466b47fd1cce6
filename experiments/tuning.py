"""The choice of `idbo-moves`, on generated lists and with seeds that no other study uses."""

from pathlib import Path

from tssp_pymoo import generate_instance
from tssp_pymoo.operators import KeepBetter, OrderMoves, TripMoves
from tssp_pymoo.studies import Budget, Study, Variant, grid, run_study

lists = [generate_instance(30, pallets=p, seed=100 + n) for n, p in enumerate([6, 3, 10])]
lists += [generate_instance(30, distribution="normal", seed=103)]
lists += [generate_instance(30, distribution="poisson", seed=104)]
steps = ["rolling", "dance", "breeding", "foraging", "stealing", "binary_step", "velocity_revision"]
neighbourhoods = {
    "OrderMoves": OrderMoves(),
    "unfiltered=1": TripMoves(unfiltered=1),
    "slack=0.8": TripMoves(slack=0.8),
    "again=0": TripMoves(again=0),
    "greed=6": TripMoves(greed=6),
}
variants = [
    Variant("idbo-moves"),
    Variant("with the paper's steps", "idbo-moves", dict.fromkeys(steps, True)),
    Variant("no ties", "idbo-moves", {"acceptance": KeepBetter()}),
    *grid("idbo-moves", pop_size=[20, 80]),
    *(Variant(name, "idbo-moves", {"neighbourhood": own}) for name, own in neighbourhoods.items()),
    Variant("random"),
]
study = Study("tuning", lists, variants, seeds=range(1000, 1015), budget=Budget(evaluations=24_000))
print(run_study(study, Path(__file__).parent / "results" / "tuning").table())
