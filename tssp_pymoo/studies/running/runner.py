"""`run_study`: the runs that are missing, and then the tables and figures."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputWarning
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.reporting.output import figure_kinds, write_output
from tssp_pymoo.studies.running.missing_runs import make_runs
from tssp_pymoo.studies.running.tasks import refuse_unbuildable
from tssp_pymoo.studies.running.workers import workers_for
from tssp_pymoo.studies.runs import SHORTFALL
from tssp_pymoo.studies.storage.folder import own
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.tuning import with_tuned_variants


def run_study(
    study: Study,
    folder: FilePath,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    figures: Iterable[str] = (),
) -> Results:
    """Make the runs of a study that a folder lacks, and write its tables and plots.

    Each run is stored as it ends, so after a kill the same call continues. A changed study reuses
    the runs that are the same, and no others. Failed runs are listed in the result and in
    `failures.txt`, and are tried again next time. Progress shows in a terminal or a notebook.

    Parameters
    ----------
    study : Study
        What to run.
    folder : path
        Where the runs, tables and plots go. It is made if need be.
    jobs : int, optional
        The cores to use. By default all. Results do not depend on it, unless the budget is in
        seconds.
    scheduler : str, optional
        The address of a Dask cluster to run on instead, such as "tcp://HOST:8786".
    figures : list of "pdf" and "svg", optional
        The formats to draw in besides PNG.

    Returns
    -------
    Results
        The study's finished runs, old and new, and this call's failures.

    Raises
    ------
    InputError
        If a variant or a problem cannot be built, or the cluster cannot be used. Also if the
        folder cannot be written, is in use, or has files of no study that would be overwritten.

    Warns
    -----
    InputWarning
        If it cannot tell whether some code has changed, and the study has no `version`. Those runs
        are then made anew each time.

    Examples
    --------
    >>> from tssp_pymoo.studies import Budget, Study, run_study
    >>> study = Study("tiny", ["U10"], ["gwo", "random"], runs=2, budget=Budget(evaluations=200))
    >>> results = run_study(study, "tiny", jobs=1)
    >>> results.values("U10", "gwo", "evaluations").tolist(), results.failures
    ([200, 200], [])
    """
    folder, kinds = Path(folder), figure_kinds(figures)
    refuse_unbuildable(study)
    with workers_for(jobs, scheduler) as workers, own(folder):
        if study.tuning is not None:
            study = with_tuned_variants(study, folder / "tuning", workers)
        results = make_runs(study, folder, workers)
        write_output(results, folder, kinds)
    _warn_of_unreached_points(results)
    return results


def _warn_of_unreached_points(results: Results) -> None:
    for instance in results.reference_points if SHORTFALL in results.terms else ():
        if any(len(results.known(instance, name, SHORTFALL)) for name in results.variants):
            warnings.warn(
                f"On {instance}, some runs' fronts do not dominate the reference_point, so their "
                "hypervolume is 0. The tests rank those by their distance from it. With no "
                "reference_point, the study scales the objectives itself.",
                InputWarning,
                stacklevel=3,
            )
