"""Tables 5 and 6: three levels each of k, b and s."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("factorial"), Path(__file__).parent / "results" / "factorial")
