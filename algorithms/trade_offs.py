"""The objective's three terms as three objectives: run NSGA-II and plot its front."""

import matplotlib.pyplot as plt
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from tssp_pymoo import TSSP, load_instance

problem = TSSP(load_instance("C30"), objectives="terms")
result = minimize(problem, NSGA2(pop_size=100), ("n_gen", 200), seed=1)
makespan, open_time, gathering = result.F.T

figure, ax = plt.subplots(layout="constrained")
figure.colorbar(ax.scatter(makespan, open_time, c=gathering), label="gathering time (s)")
ax.set(xlabel="makespan (s)", ylabel="pallet open time (s)", title="C30: the front of NSGA-II")
figure.savefig("front.png")
print(f"{len(result.F)} schedules, drawn in front.png")
