"""The tables of docs/claims.md, from the studies' stored results. It runs no algorithm."""

import csv
import json
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

import numpy as np
from reporting import markdown, put
from scipy import stats

from tssp_pymoo.studies.analysis.effects import Effect, effects_of
from tssp_pymoo.studies.analysis.statistics import compare, friedman

RESULTS = Path(__file__).parent / "results"
Table = list[list[str]]
# The variant, what it lacks, and the paper's rise in percent.
PARTS = [
    ("no DLCC", "The double layer, for our separator key", 27.6),
    ("no DLCC, ranks", "The double layer, for ranks", 27.6),
    ("no NSC", "The neighbourhood", 8.4),
    ("no IC", "The hybrid start", 1.4),
    ("no VRC", "Velocity revision", 0.4),
    ("dbo", "All of them (basic DBO)", 27.7),
    ("tangent dance", "The new dance", None),
    ("proportional bounds", "The new regions", None),
    ("random", "Everything (random search)", None),
]
# The paper's advantage on its scales and on its distributions.
RIVALS = {"dbo": (20, 19.5), "gwo": (9.4, 6.25), "ga": (21.2, 19.4), "pso": (19, 14)}
RIVALS |= {"woa": (16, 15.5), "wso": (22.1, 16.13), "eho": (19.5, 13.8), "cmaes": (20, 8.07)}


def read(study: str, name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((RESULTS / study / name).read_text("utf-8-sig").splitlines()))


@cache
def totals(study: str) -> dict[str, dict[str, dict[int, float]]]:
    """By instance, variant and seed."""
    found: dict[str, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for row in read(study, "runs.csv"):
        found[row["instance"]][row["algorithm"]][int(row["seed"])] = float(row["total"])
    return found


def samples(study: str, variant: str) -> np.ndarray:
    """A row for each list, and a column for each seed."""
    return np.array([list(cells[variant].values()) for cells in totals(study).values()])


@cache
def verdicts(study: str, reference: str) -> list[dict[str, str]]:
    tests = (
        compare(cells[reference], {k: v for k, v in cells.items() if k != reference})
        for cells in totals(study).values()
    )
    return [{name: test.verdict for name, test in one.items()} for one in tests]


def counts(study: str, variant: str, reference: str = "idbo") -> str:
    """The reference's wins, ties and losses."""
    tally = Counter(on_list[variant] for on_list in verdicts(study, reference))
    return f"{tally['worse']}–{tally['tie']}–{tally['better']}"


def percent(share: float) -> str:
    return f"{100 * share:z.1f} %".replace("-", "−")


def rise(study: str, variant: str, reference: str = "idbo", skipped: int = 0) -> list[str]:
    """Averaged over the lists, with its 95 % interval over the seeds."""
    ours, theirs = (samples(study, name)[skipped:] for name in (reference, variant))
    rises = ((theirs - ours) / ours.mean(axis=1, keepdims=True)).mean(axis=0)
    low, high = stats.ttest_1samp(rises, 0).confidence_interval()
    return [
        percent(rises.mean()),
        f"{percent(low)} to {percent(high)}",
        counts(study, variant, reference),
    ]


def advantage(study: str, variant: str) -> list[str]:
    if variant not in next(iter(totals(study).values())):
        return ["", ""]
    shares = np.sort(1 - samples(study, "idbo").mean(axis=1) / samples(study, variant).mean(axis=1))
    return [percent(shares[1:-1].mean()), counts(study, variant)]


def parts() -> Table:
    rows = [["Without", "Paper", "Here", "95 % interval", "Counts"]]
    for variant, words, paper in PARTS:
        rows.append([words, f"{paper} %" if paper else "", *rise("ablation", variant, skipped=1)])
    rows.append(
        [
            "Velocity revision, in the strict reading",
            "0.4 %",
            *rise("ablation", "no VRC", "strict VRC", 1),
        ]
    )
    rows.append(["The neighbourhood, at equal evaluations", "", *rise("readings", "no NSC")])
    return [*rows, ["A C₁ for each key", "", *rise("readings", "scalar C1")]]


def speeds() -> Table:
    needed = defaultdict(list)
    for row in read("ablation", "targets.csv"):
        if row["instance"] != "U10":
            needed[row["algorithm"], float(row["share"])].append(float(row["evaluations"]))
    rows = [
        [
            "Target",
            "IDBO's evaluations",
            "No velocity revision",
            "The same, strict",
            "No hybrid start",
        ]
    ]
    for share in (0.5, 0.75, 0.9):
        pairs = ("no VRC", "idbo"), ("no VRC", "strict VRC"), ("no IC", "idbo")
        ratios = [np.divide(needed[a, share], needed[b, share]) for a, b in pairs]
        cells = [
            f"{percent(stats.gmean(r) - 1)} ({percent(min(r) - 1)} to {percent(max(r) - 1)})"
            for r in ratios
        ]
        rows.append([f"{100 * share:.0f} %", f"{stats.gmean(needed['idbo', share]):,.0f}", *cells])
    return rows


def rivals() -> Table:
    rows = [
        [
            "Rival",
            "Scales: paper",
            "Here",
            "Counts",
            "Distributions: paper",
            "Here",
            "Counts",
            "Fair",
            "Counts",
        ]
    ]
    for name in [*RIVALS, "ga-default", "random"]:
        first, second = (f"{figure} %" for figure in RIVALS[name]) if name in RIVALS else ("", "")
        row = [first, *advantage("scales", name), second, *advantage("distributions", name)]
        rows.append([f"`{name}`", *row, *advantage("fair", name)])
    return rows


def readings() -> Table:
    rows = [["Rival", "Reading", "Double layer", "Counts", "Single layer", "Counts"]]
    for name in next(iter(totals("readings").values())):
        if name.endswith("encoding=double"):
            rival, reading, _ = name.split()
            names = name, name.replace("double", "single")
            cells = (
                [f"{samples('readings', n).mean():.1f}", counts("readings", "random", n)]
                for n in names
            )
            rows.append(
                [f"`{rival}`", reading.partition("=")[2], *(c for cell in cells for c in cell)]
            )
    return [*rows, ["`random`", "", f"{samples('readings', 'random').mean():.1f}", "", "", ""]]


def better() -> Table:
    listed = json.loads((RESULTS / "fair/study.json").read_text("utf-8"))["instances"]
    best = np.array([instance["best_known"] for instance in listed])
    rows = [["Algorithm", *totals("fair"), "Above best known", "Counts"]]
    for name in ("idbo-moves", "idbo", "cmaes", "idbo-ls", "ls"):
        means = samples("fair", name).mean(axis=1)
        tally = counts("fair", name, "idbo-moves") if name != "idbo-moves" else ""
        rows.append(
            [f"`{name}`", *(f"{m:.1f}" for m in means), percent((means / best).mean() - 1), tally]
        )
    return rows


def others() -> Table:
    def means(study: str) -> dict[str, float]:
        return {name: samples(study, name).mean() for name in totals(study)["C30"]}

    swept, grid = means("sensitivity"), means("factorial")
    centre = set(next(iter(swept)).split())
    spans = {}
    for key in "kbs":
        fixed = {word for word in centre if not word.startswith(f"{key}=")}
        line = [mean for name, mean in swept.items() if fixed <= set(name.split())]
        spans[key] = f"{key}: {percent(max(line) / min(line) - 1)}"
    chosen, p = next(iter(grid.values())), friedman([list(totals("factorial")["C30"].values())])[1]
    rows = [
        ["Measure", "Paper", "Here"],
        ["Range of the means over k, b and s", "Within 5 %, most for k", ", ".join(spans.values())],
    ]
    place = f"{sorted(grid.values()).index(chosen) + 1} (Friedman p = {p:.2f})"
    rows.append(["Place of k = 0.16, b = 0.1, s = 2 among 27", "1", place])
    for name in ("idbo", "random"):
        runs = samples("validation", name)[0]
        figures = f"{runs.mean():.1f} s; {(runs < 184.5).sum()}; {(runs <= 166.5).sum()}"
        rows.append(
            [
                f"G-instance, `{name}`: mean; runs below 184.5 s; runs at 166.5 s or less",
                "166.5 s" * (name == "idbo"),
                figures,
            ]
        )
    return rows


def effects(study: str) -> list[Effect]:
    listed = json.loads((RESULTS / study / "study.json").read_text("utf-8"))["variants"]
    samples, factors = list(totals(study).values()), {v["name"]: v["factors"] for v in listed}
    return effects_of(samples, factors, origins=[0] * len(samples))  # in percent of the totals


def combinations() -> Table:
    rows = [["Part", "Effect", "95 % interval"]]
    for effect in effects("components"):
        size, low, high = (
            percent(figure / 100) for figure in (effect.size, effect.low, effect.high)
        )
        rows.append([" × ".join(effect.factors).replace("_", " "), size, f"{low} to {high}"])
    return rows


def construction() -> Table:
    rows = [["Algorithm", *totals("construction")]]
    for name in ("idbo", "construction"):
        rows.append(
            [f"`{name}`", *(f"{m:.1f}" for m in samples("construction", name).mean(axis=1))]
        )
    return [*rows, ["Verdict", *(own["construction"] for own in verdicts("construction", "idbo"))]]


def hybrids() -> Table:
    cells = defaultdict[str, dict[str, str]](dict)
    for rival, _, (part,), _, size, low, high, _ in effects("hybrids") + effects("stock-hybrids"):
        bold = "**" * (low * high > 0)
        cells[part][rival] = f"{bold}{percent(size / 100)}{bold}"
    studies = dict.fromkeys(cells["hybrid start"], "hybrids") | {"pso": "stock-hybrids"}
    rivals = list(studies)
    plain = (f"{samples(own, f'{name} part=none').mean():.1f}" for name, own in studies.items())
    rows = [[part.capitalize(), *(own.get(r, "") for r in rivals)] for part, own in cells.items()]
    return [["Part", *(f"`{rival}`" for rival in rivals)], ["None: the mean total", *plain], *rows]


def tuned() -> Table:
    listed = json.loads((RESULTS / "tuned/study.json").read_text("utf-8"))["variants"]
    rows = [["Algorithm", "Mean total in `fair`", "Counts", "Tuned", "Counts", "Population"]]
    for variant in listed:
        name, row = variant["name"], []
        for study in ("fair", "tuned"):
            row += [f"{samples(study, name).mean():.1f}", counts(study, name) if rows[1:] else ""]
        rows.append([f"`{name}`", *row, f"{variant['parameters'].get('pop_size', 80):.0f}"])
    return rows


def moves() -> Table:
    rows = [["Without", "Rise in the total", "95 % interval", "Counts"]]
    every, *others = next(iter(totals("moves").values()))
    return rows + [[f"`{name.split()[-1]}`", *rise("moves", name, every)] for name in others]


def dynamic() -> Table:
    rows = [["Policy", *totals("dynamic"), "Counts"]]
    for name in next(iter(totals("dynamic").values())):
        means = (f"{mean:.1f}" for mean in samples("dynamic", name).mean(axis=1))
        rows.append([f"`{name}`", *means, counts("dynamic", name, "rolling") if rows[1:] else ""])
    return rows


def sections() -> dict[str, str]:
    tables = parts, speeds, combinations, rivals, readings, better, others, tuned, moves
    return {t.__name__: markdown(t()) for t in (*tables, construction, hybrids, dynamic)}


if __name__ == "__main__":
    for section, text in sections().items():
        put("claims.md", section, text)
