"""A study's finished runs, and what can be asked of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import one_of
from tssp_pymoo.studies.journal import read_journal
from tssp_pymoo.studies.manifest import Manifest
from tssp_pymoo.studies.runs import Outcome
from tssp_pymoo.studies.statistics import Comparison, Scores, compare
from tssp_pymoo.studies.tasks import run_key

USUAL_SHARE = 0.9


@dataclass(frozen=True, kw_only=True)
class Results:
    name: str
    instances: Mapping[str, float | None]
    """Each instance's best known total, where there is one."""
    variants: Mapping[str, Mapping[str, float]]
    """Each variant's numeric options."""
    runs: Mapping[tuple[str, str], Mapping[int, Outcome]] = field(repr=False)
    """By instance and variant, then by seed."""
    failures: Sequence[str] = ()

    def values(self, instance: str, variant: str, measure: str = "total") -> np.ndarray:
        """One column of `runs.csv`, for the finished runs of a variant on an instance.

        An empty cell is NaN, such as the total of a run that found nothing feasible.
        """
        values = (getattr(run, measure) for run in self.runs[instance, variant].values())
        return np.array([math.nan if value is None else value for value in values])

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
        from tssp_pymoo.studies.tables import markdown_table, marked_means

        return markdown_table(marked_means(self, self.reference(reference)))


def load_results(folder: FilePath) -> Results:
    """The finished runs of the study that last ran in `folder`."""
    manifest, journal, runs = Manifest.read(Path(folder)), read_journal(Path(folder)), {}
    for instance, variant in product(manifest.instances, manifest.variants):
        keys = {seed: run_key(instance.digest, variant.digest, seed) for seed in manifest.seeds}
        done = {seed: journal[key] for seed, key in keys.items() if key in journal}
        runs[instance.name, variant.name] = done
    return Results(
        name=manifest.name,
        instances={instance.name: instance.best_known for instance in manifest.instances},
        variants={variant.name: variant.parameters for variant in manifest.variants},
        runs=runs,
    )
