"""A study's finished runs, and what can be asked of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, one_of
from tssp_pymoo.model.notebooks import html_table
from tssp_pymoo.studies.cells import markdown_table, mean_cell
from tssp_pymoo.studies.effects import Effect, Factors, effects_of
from tssp_pymoo.studies.journal import read_journal
from tssp_pymoo.studies.manifest import Manifest
from tssp_pymoo.studies.runs import Outcome, RunKey
from tssp_pymoo.studies.statistics import Comparison, Scores, compare

USUAL_SHARE = 0.9
_MARKS = {"better": " +", "worse": " −", "tie": " =", "too few runs": " ?"}


@dataclass(frozen=True, kw_only=True)
class Results:
    """A study's finished runs, with the tests and measures that can be asked of them.

    Attributes
    ----------
    name : str
        The study's.
    instances : dict of str to float or None
        Each instance's optimum or best known total, where there is one.
    variants : dict of str to dict
        Each variant's numeric options.
    runs : dict
        By instance and variant, and then by seed: the run, with the columns of `runs.csv` as
        attributes, its `terms`, its `genome`, and with several objectives its `front`.
    failures : list of str
        The runs that failed, each with its cause.
    measure : "total", "hypervolume" or "mean_wait"
        What the tables compare.
    factors : dict of str to dict
        Each variant's level of each factor.
    reference_points : dict of str to dict
        With several objectives: each instance's reference point, by the objectives' names.
    """

    name: str
    instances: Mapping[str, float | None]
    variants: Mapping[str, Mapping[str, float]]
    runs: Mapping[tuple[str, str], Mapping[int, Outcome]] = field(repr=False)
    failures: Sequence[str] = ()
    measure: str = "total"
    factors: Factors = field(default_factory=dict, repr=False)
    reference_points: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)

    @property
    def sign(self) -> int:
        """What turns a total into the measure."""
        return -1 if self.measure == "hypervolume" else 1

    @cached_property
    def terms(self) -> list[str]:
        """The names of the further measures that some run has."""
        runs = (run for own in self.runs.values() for run in own.values())
        return list(dict.fromkeys(name for run in runs for name in run.terms))

    def values(self, instance: str, variant: str, measure: str = "total") -> np.ndarray:
        """One column of `runs.csv`, by seed. An empty cell is NaN.

        Parameters
        ----------
        instance, variant : str
            Their names.
        measure : str, default "total"
            The column, such as "makespan", "error" or a term of your own.
        """
        if measure == "error" and measure not in self.terms:
            best = self.instances[instance]
            return self.values(instance, variant) - (math.nan if best is None else self.sign * best)
        if measure not in (*self.terms, self.measure, *Outcome.__annotations__, *dir(Outcome)):
            raise InputError(f"the runs have no measure {measure!r}")
        values = (run.measure(measure) for run in self.runs[instance, variant].values())
        return np.array([math.nan if value is None else value for value in values])

    def genome(self, instance: str, variant: str, seed: int | None = None) -> Any:
        """A run's best genome, or with several objectives one for each point of its front.

        Parameters
        ----------
        instance, variant : str
            Their names.
        seed : int, optional
            By default that of the best run.
        """
        runs = self.runs[instance, variant]
        seed = min(runs, key=lambda seed: runs[seed].score, default=0) if seed is None else seed
        if seed not in runs or (genome := runs[seed].genome) is None:
            raise InputError(f"no genome is stored for {variant} on {instance} with seed {seed}")
        return genome if isinstance(genome, dict) else np.array(genome)

    def effects(self, instance: str | None = None) -> list[Effect]:
        """The main effects and two-way interactions of each full grid, on the measure.

        Each has `grid`, `factors`, `levels`, `baselines`, `label`, `size`, and the `low` and `high`
        of its 95 % interval.

        Parameters
        ----------
        instance : str, optional
            By default the mean over all. If those are several, it is in percent of their means.
        """
        if instance is not None:
            one_of("the instance", instance, self.instances)
        samples = [
            {
                variant: {
                    seed: self.sign * run.total
                    for seed, run in self.runs[name, variant].items()
                    if run.total is not None
                }
                for variant in self.variants
            }
            for name in (self.instances if instance is None else [instance])
        ]
        return effects_of(samples, self.factors)

    def known(self, instance: str, variant: str, measure: str = "total") -> np.ndarray:
        """`values`, without the empty cells."""
        values = self.values(instance, variant, measure)
        return values[~np.isnan(values)]

    def reference(self, name: str | None = None) -> str:
        if name is not None:
            one_of("the reference", name, self.variants)
        return name or next(iter(self.variants))

    def scores(self, instance: str) -> dict[str, Scores]:
        one_of("the instance", instance, self.instances)
        return {
            variant: {seed: run.score for seed, run in self.runs[instance, variant].items()}
            for variant in self.variants
        }

    def compare(self, instance: str, reference: str | None = None) -> dict[str, Comparison]:
        """Each other variant against the reference, which is the first by default."""
        scores = self.scores(instance)
        return compare(scores.pop(self.reference(reference)), scores)

    def target(
        self, instance: str, share: float = USUAL_SHARE, reference: str | None = None
    ) -> float:
        """This share of the way from the reference's first total to its last, as medians."""
        runs = self.runs[instance, self.reference(reference)].values()
        ends = [(run.trace[0].total, run.trace[-1].total) for run in runs if run.trace]
        first, last = np.median(ends, axis=0) if ends else (math.nan, math.nan)
        return float(last + (1 - share) * (first - last))

    def evaluations_to(self, instance: str, variant: str, target: float) -> float:
        """The expected running time: all evaluations on the way, per run that got there."""
        runs = self.runs[instance, variant].values()
        reached = sum(run.evaluations_to(target) is not None for run in runs)
        spent = sum(run.evaluations_to(target) or run.evaluations for run in runs)
        return spent / reached if reached else math.inf

    def table(self, reference: str | None = None) -> str:
        """In Markdown: each variant's mean totals, marked with the verdict on it."""
        return markdown_table(self._marked_means(self.reference(reference)))

    def _repr_html_(self) -> str:
        header, *rows = self._marked_means(self.reference())
        return html_table(self.name, header, rows)

    def _marked_means(self, reference: str) -> list[list[str]]:
        """The header and the rows of `table`."""
        rows = {variant: [variant] for variant in self.variants}
        for instance in self.instances:
            tests = self.compare(instance, reference)
            for variant, row in rows.items():
                mark = _MARKS[tests[variant].verdict] if variant in tests else ""
                row.append(mean_cell(self.sign * self.values(instance, variant)) + mark)
        return [["Algorithm", *self.instances], *rows.values()]


def load_results(folder: FilePath) -> Results:
    """The finished runs of the study that last ran in a folder.

    Parameters
    ----------
    folder : path
        As `run_study` or `merge_studies` wrote it.
    """
    manifest, journal = Manifest.read(Path(folder)), read_journal(Path(folder))
    runs: dict[tuple[str, str], dict[int, Outcome]] = {}
    for instance, variant in product(manifest.instances, manifest.variants):
        names = product(manifest.seeds, [*(instance.formerly or ()), instance.name])
        keys = (RunKey(instance.digest, variant.digest, seed, name) for seed, name in names)
        runs[instance.name, variant.name] = {k.seed: journal[k] for k in keys if k in journal}
    return Results(
        name=manifest.name,
        instances={instance.name: instance.best_known for instance in manifest.instances},
        variants={variant.name: variant.parameters for variant in manifest.variants},
        runs=runs,
        measure=manifest.measure,
        factors={variant.name: variant.factors for variant in manifest.variants},
        reference_points={
            one.name: dict(zip(one.objectives, one.reference_point, strict=True))
            for one in manifest.instances
            if one.objectives and one.reference_point
        },
    )
