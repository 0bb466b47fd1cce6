"""Table 4 and Figure 15: k, b and s, one at a time."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("sensitivity"), Path(__file__).parent / "results" / "sensitivity")
