"""Algorithms and rules as the policy of a live shift."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("dynamic"), Path(__file__).parent / "results" / "dynamic")
