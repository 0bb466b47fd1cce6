"""The other readings of the rivals and of IDBO, with 24,000 evaluations each."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("readings"), Path(__file__).parent / "results" / "readings")
