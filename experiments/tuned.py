"""The algorithms of `fair`, after the same tuning for each."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("tuned"), Path(__file__).parent / "results" / "tuned")
