"""Table 9 and Figures 16 and 17: the G-instance, and the best run's schedule."""

from pathlib import Path

from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP
from tssp_pymoo.plotting import export
from tssp_pymoo.studies import named_study, run_study

study, folder = named_study("validation"), Path(__file__).parent / "results" / "validation"
runs = run_study(study, folder).runs["G25", "idbo"]

problem = TSSP(study.instances[0])
best_seed = min(runs, key=lambda seed: runs[seed].score)
schedule = problem.schedule(minimize(problem, IDBO(), seed=best_seed).X)
export(schedule, folder / "best-schedule.csv")
export(schedule, folder / "best-positions.png", picture="positions")
