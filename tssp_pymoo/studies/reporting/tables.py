"""A study's summary tables, in Markdown and LaTeX."""

from itertools import product
from typing import NamedTuple

import numpy as np

from tssp_pymoo.studies.analysis.results import USUAL_SHARE, Results
from tssp_pymoo.studies.analysis.statistics import FEWEST_PAIRS, LEVEL, friedman
from tssp_pymoo.studies.reporting.journal_table import (
    EMPTY,
    as_latex,
    as_markdown,
    markdown_table,
    mean_cell,
    mean_of,
    number_cell,
    total_cell,
)

_MEANS = {"convergence_generation": ".0f", "evaluations": ".0f", "cpu_seconds": ".2f"}
_COLUMNS = ["Algorithm", "Runs", "Mean", "SD", "Best", "Gap %", "Conv. gen.", "Evaluations"]
_COLUMNS += ["CPU s", "p", "Holm p", "A", "Verdict", "Feasible", "At target", "Evaluations to it"]
_TITLES = {"total": "Mean totals", "mean_wait": "Mean waits", "hypervolume": "Mean hypervolumes"}


class SummaryTable(NamedTuple):
    caption: str
    rows: list[list[str]]
    """The header, and then the other rows."""


def tables_of(results: Results) -> list[SummaryTable]:
    tables = [_overall(results), *(_of_instance(results, name) for name in results.instances)]
    if effects := results.effects():
        rows = [
            [
                e.grid,
                e.label,
                *(number_cell(x, "z.3g") for x in (e.size, e.low, e.high)),
                number_cell(e.p, ".2g"),
            ]
            for e in effects
        ]
        header = ["Grid", "Change", "Effect", "95 % from", "To", "p"]
        tables.append(SummaryTable(effects_title(results), [header, *rows]))
    return tables


def effects_title(results: Results) -> str:
    """What `results.effects()` are, and how they treat runs that found nothing feasible."""
    failed = {name: 0 for name in results.instances if _has_totals(results, name)}
    for name, variant in product(failed, results.variants):
        failed[name] += sum(run.total is None for run in results.runs[name, variant].values())
    title = f"Effects on the {measure_in_words(results)}"
    title += ", in % of the mean error on each instance" * (len(failed) > 1)
    if count := sum(failed.values()):
        title += f". Infeasible runs ({count}) count as the worst feasible one"
    if left_out := [name for name in results.instances if name not in failed]:
        title += f". Left out, with no feasible run: {', '.join(left_out)}"
    return title


def _has_totals(results: Results, instance: str) -> bool:
    return any(len(results.known(instance, variant)) for variant in results.variants)


def measure_in_words(results: Results) -> str:
    return results.measure.replace("_", " ")


def _overall(results: Results) -> SummaryTable:
    ranks, p = friedman([list(results.scores(name).values()) for name in results.instances])
    rows = [["Algorithm", "Friedman rank", *results.instances]]
    rank_of = dict(zip(results.variants, ranks, strict=False))
    for variant in results.variants:
        means = [
            mean_cell(results.sign * results.values(instance, variant))
            for instance in results.instances
        ]
        rows.append([variant, number_cell(rank_of.get(variant), ".2f"), *means])
    return SummaryTable(
        _TITLES[results.measure] + ("" if p is None else f" (Friedman p = {p:.2g})"), rows
    )


def _of_instance(results: Results, instance: str) -> SummaryTable:
    best, tests, rows = results.instances[instance], results.compare(instance), []
    further = ["error", *(name for name in results.terms if name != results.measure)]
    rows.append([*_COLUMNS, *(f"Mean {name}" for name in further)])
    target = results.target(instance)
    for variant in results.variants:
        totals, runs = results.known(instance, variant), results.runs[instance, variant].values()
        mean, test = mean_of(results.sign * totals), tests.get(variant)
        tested = (
            [
                number_cell(test.p, ".2g"),
                number_cell(test.corrected_p, ".2g"),
                f"{1 - test.effect:.2f}",
                test.verdict,
            ]
            if test
            else [EMPTY] * 4
        )
        rows.append(
            [
                variant,
                str(len(runs)),
                total_cell(mean),
                total_cell(np.std(totals, ddof=1) if len(totals) > 1 else None, beside=mean),
                total_cell(results.sign * totals.min() if len(totals) else None),
                number_cell(
                    100 * results.sign * (mean - best) / abs(best)
                    if best and mean is not None
                    else None,
                    "z.2f",
                ),
                *(
                    number_cell(mean_of(results.known(instance, variant, m)), f)
                    for m, f in _MEANS.items()
                ),
                *tested,
                str(len(totals)),
                str(sum(run.evaluations_to(target) is not None for run in runs)),
                number_cell(results.evaluations_to(instance, variant, target), ".0f"),
                *(total_cell(mean_of(results.known(instance, variant, name))) for name in further),
            ]
        )
    notes = [] if best is None else [f"best known {total_cell(best)}"]
    if point := results.reference_points.get(instance):
        notes.append("reference point " + ", ".join(f"{k} {v:g}" for k, v in point.items()))
    return SummaryTable(instance + "".join(f" ({note})" for note in notes), rows)


def markdown(results: Results, tables: list[SummaryTable]) -> str:
    lines = [
        f"# {as_markdown(results.name)}\n",
        f"Tests compare each algorithm with {as_markdown(results.reference())}, paired by seed "
        f"(Wilcoxon, at least {FEWEST_PAIRS} runs). A is the chance that a run of the row's "
        f"algorithm is the better, and the verdict is on that too, at Holm p < {LEVEL}. "
        f"The target lies {100 * USUAL_SHARE:.0f} % of the way from the reference's first total "
        "to its last.",
    ]
    for caption, rows in tables:
        lines += [f"\n## {as_markdown(caption)}\n", markdown_table(rows)]
    return "\n".join(lines) + "\n"


def latex(tables: list[SummaryTable]) -> str:
    lines = [r"% Needs \usepackage{booktabs}"]
    for caption, rows in tables:
        header, *body = (" & ".join(map(as_latex, row)) + r" \\" for row in rows)
        lines += [r"\begin{table}", rf"\caption{{{as_latex(caption)}}}", r"\centering\footnotesize"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}", r"\toprule", header]
        lines += [r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)
