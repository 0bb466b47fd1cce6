"""Which of IDBO's parts, and of ours, helps which rival."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("hybrids"), Path(__file__).parent / "results" / "hybrids")
