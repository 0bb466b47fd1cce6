"""A study's finished runs, and what can be asked of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tssp_pymoo.algorithms.diagnostics import Success
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.reporting.summary import html_table
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.studies.analysis.effects import Effect, Factors, effects_of
from tssp_pymoo.studies.analysis.fronts import measure_fronts
from tssp_pymoo.studies.analysis.outside_runs import read_runs
from tssp_pymoo.studies.analysis.statistics import TESTS, Comparison, Scores, Test, compare
from tssp_pymoo.studies.reporting.journal_table import (
    journal_table,
    markdown_table,
    marked_means,
)
from tssp_pymoo.studies.reporting.run_rows import run_rows
from tssp_pymoo.studies.runs import Outcome, RunKey
from tssp_pymoo.studies.storage.journal import read_journal
from tssp_pymoo.studies.storage.manifest import Manifest
from tssp_pymoo.studies.variants import short_labels

USUAL_SHARE = 0.9


class _NotInTheStudy(InputError, KeyError):
    """It is a `KeyError` too, for the programs that catch that."""

    __str__ = InputError.__str__


@dataclass(frozen=True, kw_only=True)
class Results:
    """A study's finished runs, with the tests and measures that can be asked of them.

    `run_study`, `merge_studies` and `load_results` return it. A notebook shows it as its `table`.

    Attributes
    ----------
    name : str
        The study's name.
    instances : dict of str to float or None
        Each instance's optimum or best known total, where there is one.
    variants : dict of str to dict
        Each variant's numeric options.
    runs : dict
        The runs, by the pair of an instance's and a variant's name, and then by seed. A run has
        `total` and the built-in terms, `evaluations`, `generations`, `convergence_generation`,
        `seconds`, `cpu_seconds`, `violation`, the `trace` of its improvements, any further
        `terms`, its `genome`, with several objectives its `front`, and any `diagnostics`.
    failures : list of str
        The runs that failed, each with its cause. Only `run_study` fills it.
    measure : "total", "hypervolume" or "mean_wait"
        What the tables compare. A run's total is the mean wait in seconds, or minus the
        hypervolume, so a lower total is always better.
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
        """The factor that turns a total into the measure: −1 for a hypervolume, and else 1."""
        return -1 if self.measure == "hypervolume" else 1

    @cached_property
    def terms(self) -> list[str]:
        """The names of the further measures that some run has, such as terms of your own."""
        runs = (run for own in self.runs.values() for run in own.values())
        return list(dict.fromkeys(name for run in runs for name in run.terms))

    @cached_property
    def labels(self) -> dict[str, str]:
        """By variant: its name in figures and in LaTeX, without what all variants share."""
        return short_labels({name: self.factors.get(name, {}) for name in self.variants})

    def _runs_of(self, instance: str, variant: str) -> Mapping[int, Outcome]:
        try:
            one_of("the instance", instance, self.instances)
            one_of("the variant", variant, self.variants)
        except InputError as error:
            raise _NotInTheStudy(str(error)) from None
        return self.runs[instance, variant]

    def values(self, instance: str, variant: str, measure: str = "total") -> np.ndarray:
        """One measure of a variant's runs on an instance, as in a column of `runs.csv`.

        Parameters
        ----------
        instance, variant : str
            Their names.
        measure : str, default "total"
            A number that a run has, such as "makespan" or "seconds", or one of `terms`. "error" is
            the total less the optimum. With several objectives, the term "igd_plus" is the distance
            of a run's front from that of all runs on the instance.

        Returns
        -------
        ndarray
            A value for each finished run, in the sequence of the seeds. It is NaN where the run
            has none, as for the total of one that found nothing feasible.

        Raises
        ------
        InputError
            If the study has no such instance, variant or measure.
        """
        runs = self._runs_of(instance, variant).values()
        if measure == "error" and measure not in self.terms:
            best = self.instances[instance]
            return self.values(instance, variant) - (math.nan if best is None else self.sign * best)
        if measure not in (*self.terms, self.measure, *Outcome.__annotations__, *dir(Outcome)):
            raise InputError(f"the runs have no measure {measure!r}")
        values = (run.measure(measure) for run in runs)
        return np.array([math.nan if value is None else value for value in values])

    def genome(self, instance: str, variant: str, seed: int | None = None) -> Any:
        """A run's best genome, which the problem's `schedule` turns into its schedule.

        Parameters
        ----------
        instance, variant : str
            Their names.
        seed : int, optional
            The run's seed. By default that of the best run.

        Returns
        -------
        ndarray or dict
            The genome, as the problem takes it. With several objectives, there is one for each
            point of the run's front.

        Raises
        ------
        InputError
            If there is no such run, or it has no genome, as in a live study.
        """
        runs = self._runs_of(instance, variant)
        seed = min(runs, key=lambda seed: runs[seed].score, default=0) if seed is None else seed
        if seed not in runs or (genome := runs[seed].genome) is None:
            raise InputError(f"no genome is stored for {variant} on {instance} with seed {seed}")
        return genome if isinstance(genome, dict) else np.array(genome)

    def effects(self, instance: str | None = None) -> list[Effect]:
        """The main effects and two-way interactions of each full grid, on the measure.

        A main effect is the mean change as a factor leaves its baseline. An interaction is how
        much larger that change is where a second factor has left its baseline too. A run that found
        nothing feasible counts as the worst feasible one on its instance. An instance on which no
        run did is left out.

        Parameters
        ----------
        instance : str, optional
            By default the mean over all. If those are several, each one's effects are in percent of
            its mean error. With no known optimum, that counts from its best run.

        Returns
        -------
        list of named tuples
            Each has `grid`, `factors`, `levels`, `baselines`, `size`, the `low` and `high` of its
            95 % interval over the seeds, `p`, and a `label`. `p` is that of Student's test against
            0, with no correction for their number.

        Raises
        ------
        InputError
            If the study has no such instance.
        """
        if instance is not None:
            one_of("the instance", instance, self.instances)
        samples, origins = [], []
        for name in self.instances if instance is None else [instance]:
            runs = {variant: self.runs[name, variant] for variant in self.variants}
            totals = np.concatenate([self.known(name, variant) for variant in self.variants])
            if len(totals):
                worst, optimum = totals.max(), self.instances[name]
                samples.append(
                    {
                        variant: {
                            seed: self.sign * (worst if run.total is None else run.total)
                            for seed, run in own.items()
                        }
                        for variant, own in runs.items()
                    }
                )
                origins.append(self.sign * totals.min() if optimum is None else optimum)
        return effects_of(samples, self.factors, origins)

    def known(self, instance: str, variant: str, measure: str = "total") -> np.ndarray:
        """The `values` of a measure, without those that are NaN.

        Parameters
        ----------
        instance, variant : str
            Their names.
        measure : str, default "total"
            As in `values`, which also says what is raised.

        Returns
        -------
        ndarray
            A value for each run that has one.
        """
        values = self.values(instance, variant, measure)
        return values[~np.isnan(values)]

    def reference(self, name: str | None = None) -> str:
        """The variant that the others are compared with.

        Parameters
        ----------
        name : str, optional
            The one that you choose. By default the first.

        Returns
        -------
        str
            Its name.

        Raises
        ------
        InputError
            If the study has no such variant.
        """
        if name is not None:
            one_of("the reference", name, self.variants)
        return name or next(iter(self.variants))

    def scores(self, instance: str, measure: str = "total") -> dict[str, Scores]:
        """What the tests rank an instance's runs by. Lower is better.

        Parameters
        ----------
        instance : str
            Its name.
        measure : str, default "total"
            As in `values`.

        Returns
        -------
        dict of str to dict
            By variant and seed: the run's value, or 1e200 times its violation if it found nothing
            feasible.

        Raises
        ------
        InputError
            If the study has no such instance.
        """
        one_of("the instance", instance, self.instances)
        found: dict[str, Scores] = {}
        for variant in self.variants:
            runs = self.runs[instance, variant]
            values = self.values(instance, variant, measure).tolist()
            scores = (
                run.score if run.total is None or measure in ("total", self.measure) else value
                for run, value in zip(runs.values(), values, strict=True)
            )
            found[variant] = {s: v for s, v in zip(runs, scores, strict=True) if not math.isnan(v)}
        return found

    def compare(
        self,
        instance: str,
        reference: str | None = None,
        *,
        measure: str = "total",
        test: Test = "signed-rank",
    ) -> dict[str, Comparison]:
        """Test each other variant against the reference, by one of Wilcoxon's tests.

        Parameters
        ----------
        instance : str
            Its name.
        reference : str, optional
            The variant that the others are compared with. By default the first.
        measure : str, default "total"
            As in `values`. Lower is better, but for a hypervolume.
        test : "signed-rank" or "rank-sum", default "signed-rank"
            The first pairs the runs by seed, and needs six pairs. The second takes all runs as
            they are, and needs four of each variant.

        Returns
        -------
        dict of str to named tuple
            For each other variant that has runs to compare: `p`, and `corrected_p` by
            Holm's method, which are None with too few runs. `effect` is Vargha and Delaney's A,
            the chance that a run of the reference is the better. `verdict` says how that variant
            does at the level 0.05: "better", "worse", "tie" or "too few runs".

        Raises
        ------
        InputError
            If the study has no such instance, reference or measure, or the test is unknown.
        """
        one_of("test", test, TESTS)
        scores = self.scores(instance, measure)
        return compare(scores.pop(self.reference(reference)), scores, test)

    def target(
        self, instance: str, share: float = USUAL_SHARE, reference: str | None = None
    ) -> float:
        """A total to measure speed by, on the way from the reference's first total to its last.

        Both ends are medians over its runs.

        Parameters
        ----------
        instance : str
            Its name.
        share : float, default 0.9
            How much of that way lies before the target.
        reference : str, optional
            The variant whose runs set it. By default the first.

        Returns
        -------
        float
            The total, for `evaluations_to`. It is NaN if no run has a trace of feasible totals.

        Raises
        ------
        InputError
            If the study has no such instance or reference.
        """
        runs = self._runs_of(instance, self.reference(reference)).values()
        ends = [(run.trace[0].total, run.trace[-1].total) for run in runs if run.trace]
        first, last = np.median(ends, axis=0) if ends else (math.nan, math.nan)
        return float(last + (1 - share) * (first - last))

    def evaluations_to(self, instance: str, variant: str, target: float) -> float:
        """The evaluations that a variant is expected to need to reach a total.

        Parameters
        ----------
        instance, variant : str
            Their names.
        target : float
            The total to reach, such as the method `target` gives.

        Returns
        -------
        float
            The evaluations of all runs, each until it reached the target or ended, divided by the
            number of runs that reached it. It is infinite if none did.

        Raises
        ------
        InputError
            If the study has no such instance or variant.
        """
        runs = self._runs_of(instance, variant).values()
        reached = sum(run.evaluations_to(target) is not None for run in runs)
        spent = sum(run.evaluations_to(target) or run.evaluations for run in runs)
        return spent / reached if reached else math.inf

    def diversity(self, instance: str, variant: str) -> tuple[np.ndarray, np.ndarray]:
        """How a variant's populations spread, in a study with `diagnostics`.

        Parameters
        ----------
        instance, variant : str
            Their names.

        Returns
        -------
        generations : ndarray
            Those of the longest run that are stored, which are at most about 300.
        diversity : ndarray
            By run and generation, as `Diagnostics` has it. It is NaN after a run's end.

        Raises
        ------
        InputError
            If the study has no such instance or variant, or their runs have no diagnostics.
        """
        seen = self._diagnostics(instance, variant)
        steps = max((own["generations"] for own in seen), key=lambda own: own[-1:])
        rows = [
            np.interp(steps, own["generations"], own["diversity"], right=math.nan)
            for own in seen
            if own["generations"]
        ]
        return np.array(steps), np.array(rows)

    def success(self, instance: str, variant: str) -> dict[str, Success]:
        """How a variant's operators have fared, in a study with `diagnostics`.

        Parameters
        ----------
        instance, variant : str
            Their names, as in `diversity`, which also says what is raised.

        Returns
        -------
        dict of str to named tuple
            By operator: the trials `tried` and `kept` in all runs together, and their `rate`.
        """
        counts: dict[str, Any] = {}
        for seen in self._diagnostics(instance, variant):
            for name, own in seen["success"].items():
                counts[name] = np.add(counts.get(name, 0), own)
        return {name: Success(*own.tolist()) for name, own in counts.items()}

    def _diagnostics(self, instance: str, variant: str) -> list[Mapping[str, Any]]:
        runs = self._runs_of(instance, variant).values()
        if not (seen := [run.diagnostics for run in runs if run.diagnostics]):
            raise InputError(f"{variant} on {instance} was not run with diagnostics=True")
        return seen

    def table(
        self,
        reference: str | None = None,
        *,
        measure: str = "total",
        test: Test = "signed-rank",
        format: Literal["markdown", "latex"] = "markdown",
    ) -> str:
        """A table of each variant's mean on each instance, marked with the verdict on it.

        Parameters
        ----------
        reference : str, optional
            The variant that the others are compared with. By default the first.
        measure : str, default "total"
            As in `values`. For benchmark functions, take "error".
        test : "signed-rank" or "rank-sum", default "signed-rank"
            As in `compare`.
        format : "markdown" or "latex", default "markdown"
            The LaTeX table is for a journal, and needs the package booktabs. It has a column for
            each variant, mean ± deviation, the best in bold, and a row of wins, ties and losses.

        Returns
        -------
        str
            The table. + is better than the reference, − worse, = a tie, and ? too few runs.

        Raises
        ------
        InputError
            If the study has no such reference or measure, the test or the format is unknown, or
            the error is asked for where no optimum is known.
        """
        one_of("format", format, ("markdown", "latex"))
        for name, optimum in self.instances.items() if measure == "error" else ():
            if optimum is None and measure not in self.terms:
                raise InputError(f"{name} has no known optimum: give it in the study's optima")
        if format == "latex":
            return journal_table(self, self.reference(reference), measure, test)
        return markdown_table(marked_means(self, self.reference(reference), measure, test))

    def _repr_html_(self) -> str:
        header, *rows = marked_means(self, self.reference(), "total", "signed-rank")
        return html_table(self.name, header, rows)

    def to_frame(self) -> Any:
        """The runs as a data frame. It needs pandas.

        Returns
        -------
        pandas DataFrame
            A row for each run, with the columns of `runs.csv`.
        """
        import pandas

        header, *rows = run_rows(self)
        return pandas.DataFrame(rows, columns=header)

    def with_runs(self, path: FilePath) -> "Results":
        """These results, with runs that were made elsewhere as further variants.

        Parameters
        ----------
        path : path
            A CSV file or workbook, such as another study's `runs.csv`. It has the columns
            `instance` and `algorithm`, and `total` or else `error`. It may have `seed`,
            `evaluations` and `seconds`. An empty total is a run that found nothing feasible.

        Returns
        -------
        Results
            For tables, tests and plots. Seeds mean nothing across programs, so take the rank-sum
            test.

        Raises
        ------
        InputError
            If the file cannot be read, or names another instance or one of this study's variants.
            Also if the study has several objectives.
        """
        if self.measure == "hypervolume":
            raise InputError(
                "a hypervolume from elsewhere may have another scale and reference point: run all "
                "variants in one study, or join their folders with merge_studies"
            )
        found = read_runs(path, self.instances, self.variants)
        variants = {**self.variants, **{name: {} for _, name in found}}
        known = {**self.runs, **found}
        runs = {key: known.get(key, {}) for key in product(self.instances, variants)}
        return replace(self, variants=variants, runs=runs)


def load_results(folder: FilePath) -> Results:
    """The finished runs of the study that last ran in a folder.

    Parameters
    ----------
    folder : path
        As `run_study` or `merge_studies` wrote it.

    Returns
    -------
    Results
        Its runs so far, with no `failures`.

    Raises
    ------
    InputError
        If the folder holds no study, a damaged one, or one of a newer format.
    """
    manifest, journal = Manifest.read(Path(folder)), read_journal(Path(folder))
    runs: dict[tuple[str, str], dict[int, Outcome]] = {}
    for instance, variant in product(manifest.instances, manifest.variants):
        names = product(manifest.seeds, [*(instance.formerly or ()), instance.name])
        keys = (RunKey(instance.digest, variant.digest, seed, name) for seed, name in names)
        runs[instance.name, variant.name] = {k.seed: journal[k] for k in keys if k in journal}
    points = {}
    for listed in (listed for listed in manifest.instances if listed.objectives):
        own = [runs[listed.name, variant.name] for variant in manifest.variants]
        if point := measure_fronts(own, listed.reference_point):
            points[listed.name] = dict(zip(listed.objectives or (), point, strict=True))
    return Results(
        name=manifest.name,
        instances={instance.name: instance.best_known for instance in manifest.instances},
        variants={variant.name: variant.parameters for variant in manifest.variants},
        runs=runs,
        measure=manifest.measure,
        factors={variant.name: variant.factors for variant in manifest.variants},
        reference_points=points,
    )
