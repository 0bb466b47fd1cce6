"""A study's numbers as cells, and the table that a journal expects."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tssp_pymoo.model.reporting.summary import printable
from tssp_pymoo.problems.scores import INFEASIBLE
from tssp_pymoo.studies.analysis.statistics import LEVEL, Scores
from tssp_pymoo.studies.runs import significant

# Numbers as the cells of a study's tables, and rows of cells in Markdown.

EMPTY = "–"
MARKS = {"better": "+", "worse": "−", "tie": "=", "too few runs": "?"}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", EMPTY: "--"}
_LATEX |= {"[": "{[}", "]": "{]}"} | {sign: f"\\{sign}" for sign in "&%$#_{}"}
_LATEX |= {"→": r"$\rightarrow$", "×": r"$\times$", "−": "$-$", "≥": r"$\ge$", "≤": r"$\le$"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_GREEK += " upsilon phi chi psi omega"
# pdflatex knows these only as mathematics. Unicode spells one of them "lamda".
_LATEX |= {
    unicodedata.lookup(f"greek small letter {name.replace('mb', 'm')}"): f"$\\{name}$"
    for name in _GREEK.split()
}


def mean_of(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


def mean_cell(totals: np.ndarray) -> str:
    """The mean of the runs' totals, and how many are feasible if some are not, and so are NaN."""
    known = totals[~np.isnan(totals)]
    cell = total_cell(mean_of(known))
    return f"{cell} ({len(known)} of {len(totals)} feasible)" if len(known) < len(totals) else cell


def total_cell(value: float | None, beside: float | None = None) -> str:
    """A total, rounded as suits its size or that of the one `beside` it.

    One decimal suits seconds, and would hide the totals of other problems.
    """
    return number_cell(value, ".1f" if not value or 10 <= abs(beside or value) < 1e9 else ".3g")


def number_cell(value: float | None, form: str) -> str:
    return EMPTY if value is None or not math.isfinite(value) else format(value, form)


def as_markdown(cell: str) -> str:
    return re.sub(r"([\\|*_`<\[$])", r"\\\1", printable(cell))


def as_latex(cell: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in printable(cell))


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    header, *body = rows
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(as_markdown, row))} |" for row in (header, rule, *body))


def _shown(results: Any, instance: str, variant: str, measure: str) -> np.ndarray:
    """A measure's values as a table has them. NaN stands for a run that found nothing feasible."""
    totals, values = results.values(instance, variant), results.values(instance, variant, measure)
    if measure in ("total", "violation"):
        return results.sign * totals if measure == "total" else values
    is_infeasible = np.isnan(totals)
    return np.where(is_infeasible, np.nan, values)[is_infeasible | ~np.isnan(values)]


def marked_means(results: Any, reference: str, measure: str, test: str) -> list[list[str]]:
    """The header, and for each variant its means, with the verdicts. `results` is a `Results`."""
    rows = {variant: [variant] for variant in results.variants}
    for instance in results.instances:
        tests = results.compare(instance, reference, measure=measure, test=test)
        for variant, row in rows.items():
            mark = f" {MARKS[tests[variant].verdict]}" if variant in tests else ""
            row.append(mean_cell(_shown(results, instance, variant, measure)) + mark)
    return [["Algorithm", *results.instances], *rows.values()]


# The table that a journal expects: a row for each instance, and a column for each variant.

# In letters. Variants that do not fit beside each other in an article go in further blocks.
_PAGE_WIDTH, _CELL_WIDTH, _POWERS_WIDTH = 78, 16, 9
_TESTS = {"signed-rank": "signed ranks", "rank-sum": "rank sums"}


def journal_table(results: Any, reference: str, measure: str, test: str) -> str:
    """`results` is a `Results`."""
    cells = {variant: list[str]() for variant in results.variants}
    verdicts = {variant: Counter[str]() for variant in results.variants}
    for instance in results.instances:
        tests = results.compare(instance, reference, measure=measure, test=test)
        best = _best(results.scores(instance, measure))
        for variant, column in cells.items():
            totals = _shown(results, instance, variant, measure)
            verdict = tests[variant].verdict if variant in tests else None
            column.append(_cell(totals, variant in best, verdict))
            verdicts[variant].update([verdict] if verdict else [])
    for variant, own in verdicts.items():
        counts = "/".join(str(own[verdict]) for verdict in ("better", "tie", "worse"))
        cells[variant].append("" if variant == reference else counts)
    has_powers = any("superscript" in cell for column in cells.values() for cell in column)
    names, body, columns = list(cells), [], _columns_that_fit(results, has_powers)
    for first in range(0, len(names), columns):
        block = names[first : first + columns]
        heads = [*map(as_latex, results.instances), "$+$/$=$/$-$"]
        *rows, last = map(_row, zip(heads, *(cells[name] for name in block), strict=True))
        header = _row(["Instance", *(_heading(results.labels[name]) for name in block)])
        body += [
            r"\midrule" if first else r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\midrule",
            last,
        ]
    is_untested = any(own["too few runs"] for own in verdicts.values())
    lines = [r"% Needs \usepackage{booktabs}", r"\begin{table*}"]
    lines += [
        rf"\caption{{{_caption(results, reference, measure, test, is_untested)}}}",
        r"\centering\footnotesize",
    ]
    lines += [rf"\begin{{tabular}}{{l{'r' * min(len(names), columns)}}}", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table*}", ""])


def _columns_that_fit(results: Any, has_powers: bool) -> int:
    lines = (line for label in results.labels.values() for line in _lines_of(label))
    width = max(_CELL_WIDTH + _POWERS_WIDTH * has_powers, *map(len, lines)) + 1
    return max((_PAGE_WIDTH - max(map(len, ["Instance", *results.instances]))) // width, 1)


def _best(scores: Mapping[str, Scores]) -> list[str]:
    """The variants with the most feasible runs, and of those the best mean."""
    places = {
        variant: (-len(feasible) / len(own), significant(float(np.mean(feasible))))
        for variant, own in scores.items()
        if (feasible := [score for score in own.values() if score < INFEASIBLE])
    }
    return [variant for variant, place in places.items() if place == min(places.values())]


def _cell(totals: np.ndarray, is_best: bool, verdict: str | None) -> str:
    known = totals[~np.isnan(totals)]
    cell = _number(total_cell(known.mean())) if len(known) else as_latex(EMPTY)
    if len(known) > 1:
        cell += rf" $\pm$ {_number(total_cell(known.std(ddof=1), beside=known.mean()))}"
    cell = rf"\textbf{{{cell}}}" if is_best else cell
    cell += f" ({len(known)} of {len(totals)})" if len(known) < len(totals) else ""
    return cell + (rf" \makebox[1em]{{${MARKS[verdict].replace('−', '-')}$}}" if verdict else "")


def _number(cell: str) -> str:
    """A number's cell in LaTeX, with a true minus and any exponent as a power of ten."""
    if found := re.fullmatch(r"(-?[\d.]+)e([+-]\d+)", cell):
        return rf"{_number(found[1])}$\times$10\textsuperscript{{{_number(str(int(found[2])))}}}"
    return cell.replace("-", "$-$")


def _lines_of(label: str) -> list[str]:
    """A grid's label has a line for each level."""
    return label.split() if "=" in label else [label]


def _heading(label: str) -> str:
    lines = map(as_latex, _lines_of(label))
    return r"\shortstack[r]{" + r"\\{}".join(lines) + "}"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _caption(results: Any, reference: str, measure: str, test: str, is_untested: bool) -> str:
    runs = [own for by_seed in results.runs.values() for own in by_seed.values()]
    sizes = sorted({len(own) for own in results.runs.values()})
    count = " to ".join(map(str, dict.fromkeys([sizes[0], sizes[-1]])))
    measure = as_latex((results.measure if measure == "total" else measure).replace("_", " "))
    reference, ranks = as_latex(results.labels[reference]), _TESTS[test]
    return (
        rf"The {measure}: mean $\pm$ standard deviation of {count} runs, with the best in bold. "
        f"Against {reference}, $+$ is better, $-$ worse and $=$ not significantly different "
        f"(Wilcoxon's {ranks}, with Holm's correction, at {LEVEL})."
        + " With $?$, the runs are too few to tell." * is_untested
        + " Brackets count the feasible runs." * any(run.total is None for run in runs)
    )
