"""Table 7: IDBO without each of its parts, and the evaluations to common targets."""

from itertools import product
from pathlib import Path

from tssp_pymoo.studies import named_study, run_study

folder = Path(__file__).parent / "results" / "ablation"
results, lines = (
    run_study(named_study("ablation"), folder),
    ["instance,algorithm,share,evaluations"],
)
for (instance, variant), share in product(results.runs, (0.5, 0.75, 0.9)):
    needed = results.evaluations_to(instance, variant, results.target(instance, share))
    lines.append(f'{instance},"{variant}",{share},{needed:.0f}')
(folder / "targets.csv").write_text("\n".join(lines) + "\n")
