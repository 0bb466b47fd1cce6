"""A rack's durations against those of a log."""

import numpy as np
from matplotlib.figure import Figure


def fit_figure(logged: np.ndarray, by_sheet: np.ndarray, by_fit: np.ndarray) -> Figure:
    figure = Figure((10, 4.6), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, title, model in zip(
        axes, ("data sheet", "fitted rack"), (by_sheet, by_fit), strict=True
    ):
        ax.scatter(model, logged, 9, "#0072b2", alpha=0.6, linewidths=0)
        ax.axline((model[0], model[0]), slope=1, color="#444", linewidth=0.8)
        ax.set(xlabel=f"a task's seconds by the {title}")
        ax.grid(alpha=0.25)
    axes[0].set(ylabel="its seconds in the log")
    return figure
