"""Numbers as the cells of a study's tables, and rows of cells in Markdown."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from tssp_pymoo.model.reporting.summary import printable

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
