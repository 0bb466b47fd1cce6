"""The local search without each of its moves in turn."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("moves"), Path(__file__).parent / "results" / "moves")
