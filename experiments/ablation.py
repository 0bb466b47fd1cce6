"""Table 7, and also the dance, the regions and the local search."""

from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

run_study(named_study("ablation"), Path(__file__).parent / "results" / "ablation")
