"""The objective's three terms as three objectives: compare two algorithms by their fronts."""

from pymoo.algorithms.moo.nsga2 import NSGA2

from tssp_pymoo import TSSP, load_instance
from tssp_pymoo.algorithms import MOIDBO
from tssp_pymoo.operators import OrderMoves
from tssp_pymoo.studies import Budget, Study, Variant, run_study

problem = TSSP(load_instance("C30"), objectives="terms")
variants = [
    Variant("NSGA-II", NSGA2(40, mutation=OrderMoves())),
    Variant("MOIDBO", MOIDBO(40, neighbourhood=OrderMoves())),
]
study = Study("trade-offs", [problem], variants, runs=6, budget=Budget(evaluations=2000))
print(run_study(study, "trade-offs").table())
