"""Grids of runs, with their statistics, tables and plots."""

from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.studies.merging import merge_studies
from tssp_pymoo.studies.named import named_study
from tssp_pymoo.studies.results import Results, load_results
from tssp_pymoo.studies.runner import run_study
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.study_file import load_study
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
    "run_study",
]
