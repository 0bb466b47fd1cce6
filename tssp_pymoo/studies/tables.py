"""A study's summary tables, in Markdown and LaTeX."""

import re
from typing import NamedTuple

import numpy as np

from tssp_pymoo.model.summary import printable
from tssp_pymoo.studies.results import Results
from tssp_pymoo.studies.statistics import FEWEST_PAIRS, LEVEL, Comparison, compare, friedman

_NONE = "–"
_MEANS = {"convergence_generation": ".0f", "evaluations": ".0f", "cpu_seconds": ".2f"}
_COLUMNS = ["Algorithm", "Runs", "Mean", "SD", "Best", "Gap %", "Conv. gen.", "Evaluations"]
_COLUMNS += ["CPU s", "p", "Holm p", "A", "Verdict"]
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", _NONE: "--"}
_LATEX |= {"[": "{[}", "]": "{]}"} | {sign: f"\\{sign}" for sign in "&%$#_{}"}


class Table(NamedTuple):
    caption: str
    rows: list[list[str]]
    """The first is the header."""


def tables_of(results: Results) -> list[Table]:
    return [_overall(results), *(_of_instance(results, name) for name in results.instances)]


def _overall(results: Results) -> Table:
    ranks, p = friedman(results)
    rows = [["Algorithm", "Friedman rank", *results.instances]]
    for variant in results.variants:
        totals = [results.values(instance, variant) for instance in results.instances]
        means = [_shown(values.mean() if len(values) else None, ".1f") for values in totals]
        rows.append([variant, _shown(ranks.get(variant), ".2f"), *means])
    return Table("Mean totals" + ("" if p is None else f" (Friedman p = {p:.2g})"), rows)


def _of_instance(results: Results, instance: str) -> Table:
    best, tests, rows = results.instances[instance], compare(results, instance), [_COLUMNS]
    for variant in results.variants:
        totals = results.values(instance, variant)
        row = [variant, str(len(totals))]
        if len(totals):
            row += [
                f"{totals.mean():.1f}",
                _shown(np.std(totals, ddof=1) if len(totals) > 1 else None, ".1f"),
                f"{totals.min():.1f}",
                _shown(100 * (totals.mean() / best - 1) if best else None, "z.2f"),
                *(
                    format(results.values(instance, variant, m).mean(), f)
                    for m, f in _MEANS.items()
                ),
            ]
        if test := tests.get(variant):
            row += [_shown(test.p, ".2g"), _shown(test.corrected_p, ".2g")]
            row += [f"{test.effect:.2f}", _verdict(test)]
        rows.append(row + [_NONE] * (len(_COLUMNS) - len(row)))
    return Table(instance + (f" (best known {best:.1f})" if best else ""), rows)


def _verdict(test: Comparison) -> str:
    if test.corrected_p is None:
        return "too few runs"
    return "tie" if test.corrected_p >= LEVEL else "worse" if test.effect > 0.5 else "better"


def _shown(value: float | None, form: str) -> str:
    return _NONE if value is None else format(value, form)


def markdown(results: Results, tables: list[Table]) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\|*_`<\[$])", r"\\\1", printable(cell))

    lines = [
        f"# {text(results.name)}\n",
        f"Tests compare each algorithm with {text(next(iter(results.variants)))}, paired by seed "
        f"(Wilcoxon, at least {FEWEST_PAIRS} runs). A is the chance that a run of that one is the "
        f"better. The verdict is on the row's algorithm, at Holm p < {LEVEL}.",
    ]
    for caption, (header, *rows) in tables:
        lines.append(f"\n## {text(caption)}\n")
        rule = ["---", *["---:"] * (len(header) - 1)]
        lines += [f"| {' | '.join(map(text, row))} |" for row in (header, rule, *rows)]
    return "\n".join(lines) + "\n"


def latex(tables: list[Table]) -> str:
    def text(cell: str) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in printable(cell))

    lines = [r"% Needs \usepackage{booktabs}"]
    for caption, rows in tables:
        header, *body = (" & ".join(map(text, row)) + r" \\" for row in rows)
        lines += [r"\begin{table}", rf"\caption{{{text(caption)}}}", r"\centering\footnotesize"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}", r"\toprule", header]
        lines += [r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)
