"""Grids of runs, with their statistics, tables and plots."""

from typing import TYPE_CHECKING

from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.model.values.lazy import on_first_use

if TYPE_CHECKING:
    from tssp_pymoo.studies.analysis.results import Results, load_results
    from tssp_pymoo.studies.named import named_study
    from tssp_pymoo.studies.reporting.plots import (
        plot_curves,
        plot_diversity,
        plot_ecdf,
        plot_effects,
        plot_fronts,
        plot_ranks,
        plot_sensitivity,
        plot_success,
        plot_violins,
    )
    from tssp_pymoo.studies.running.runner import run_study
    from tssp_pymoo.studies.storage.merging import merge_studies
    from tssp_pymoo.studies.study import Study
    from tssp_pymoo.studies.study_file import load_study
    from tssp_pymoo.studies.tuning import tune
    from tssp_pymoo.studies.variants import Variant, grid

__all__ = [
    "Budget",
    "Results",
    "Study",
    "Variant",
    "grid",
    "load_results",
    "load_study",
    "merge_studies",
    "named_study",
    "plot_curves",
    "plot_diversity",
    "plot_ecdf",
    "plot_effects",
    "plot_fronts",
    "plot_ranks",
    "plot_sensitivity",
    "plot_success",
    "plot_violins",
    "run_study",
    "tune",
]

# So that a worker, which only makes runs, loads neither statistics nor pictures.
_HEAVY = {
    "merge_studies": "storage.merging",
    "named_study": "named",
    "Results": "analysis.results",
    "load_results": "analysis.results",
    "run_study": "running.runner",
    "Study": "study",
    "load_study": "study_file",
    "tune": "tuning",
    "Variant": "variants",
    "grid": "variants",
    **{name: "reporting.plots" for name in __all__ if name.startswith("plot_")},
}
__getattr__ = on_first_use(__name__, _HEAVY)


def __dir__() -> list[str]:
    return __all__
