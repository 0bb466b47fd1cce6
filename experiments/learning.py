"""The evolved rule of `algorithms/learn_a_rule.py`, with a real budget."""

import runpy

from reporting import ROOT, markdown, put

compare = runpy.run_path(str(ROOT / "algorithms/learn_a_rule.py"))["compare"]
waits = compare(evaluations=500, practice=range(6), trial=range(100, 140))
rows = [["Policy", "Mean wait"], *([name, f"{wait:.1f} s"] for name, wait in waits.items())]
put("learning.md", "evolved", markdown(rows))
