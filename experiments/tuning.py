"""The choice of `idbo-moves`, on generated lists and with seeds that no other study uses."""

from pathlib import Path

from tssp_pymoo import generate_instance
from tssp_pymoo.operators import OrderMoves
from tssp_pymoo.studies import Budget, Study, Variant, grid, run_study

lists = [generate_instance(30, pallets=p, seed=100 + n) for n, p in enumerate([6, 3, 10])]
lists += [generate_instance(30, distribution="normal", seed=103)]
lists += [generate_instance(30, distribution="poisson", seed=104)]
steps = ["rolling", "dance", "breeding", "foraging", "stealing", "binary_step", "velocity_revision"]
variants = [
    Variant("idbo-moves"),
    Variant("with the paper's steps", "idbo-moves", dict.fromkeys(steps, True)),
    Variant("with a few thieves", "idbo-moves", {"stealing": True, "shares": (9, 0, 0, 1)}),
    *grid("idbo-moves", pop_size=[20, 50, 80]),
    *(Variant(f"greed={g}", "idbo-moves", {"neighbourhood": OrderMoves(greed=g)}) for g in (1, 6)),
    Variant("random"),
]
study = Study("tuning", lists, variants, seeds=range(1000, 1015), budget=Budget(evaluations=24_000))
print(run_study(study, Path(__file__).parent / "results" / "tuning").table())
