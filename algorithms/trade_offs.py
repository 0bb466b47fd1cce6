"""The objective's three terms as three objectives: compare two algorithms by their fronts."""

from pymoo.algorithms.moo.nsga2 import NSGA2

from tssp_pymoo import TSSP, load_instance
from tssp_pymoo.operators import OrderMoves
from tssp_pymoo.studies import Budget, Study, Variant, run_study

problem = TSSP(load_instance("C30"), objectives="terms")
variants = [Variant("plain", NSGA2(40)), Variant("moves", NSGA2(40, mutation=OrderMoves()))]
worst = [1000, 400, 600]  # the makespan, open time and gathering time beyond which nothing counts
budget = Budget(evaluations=2000)
study = Study("trade-offs", [problem], variants, runs=6, budget=budget, reference_point=worst)
print(run_study(study, "trade-offs").table())
