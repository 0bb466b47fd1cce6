"""Table 12 and Figure 19: the eight rivals on the paper's 30-order lists."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("distributions"), Path(__file__).parent / "results" / "distributions")
