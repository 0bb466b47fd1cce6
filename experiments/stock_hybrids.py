"""Which of IDBO's parts, and of ours, helps pymoo's PSO and CMA-ES. These runs are slow."""

from dataclasses import replace
from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

study = replace(named_study("stock-hybrids"), runs=12)
run_study(study, Path(__file__).parent / "results" / "stock-hybrids")
