"""Every algorithm on the double layer, with 24,000 evaluations each."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("fair"), Path(__file__).parent / "results" / "fair")
