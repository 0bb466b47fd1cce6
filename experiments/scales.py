"""Table 11 and Figure 18: the eight rivals on 10 to 60 orders."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("scales"), Path(__file__).parent / "results" / "scales")
