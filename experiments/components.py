"""The full grid of IDBO's dance, regions, neighbourhood and velocity revision."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("components"), Path(__file__).parent / "results" / "components")
