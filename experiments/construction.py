"""The constructed schedule alone, at one evaluation, beside IDBO at 24,000."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("construction"), Path(__file__).parent / "results" / "construction")
