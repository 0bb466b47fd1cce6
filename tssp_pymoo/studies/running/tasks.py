"""The runs that a study consists of, and the digests that they are stored under."""

import secrets
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.model.errors import InputError, InputWarning, within
from tssp_pymoo.problems.tssp import TSSP, has_the_plain_total
from tssp_pymoo.studies.running.fingerprint import contents_of, fingerprint
from tssp_pymoo.studies.runs import RunKey, Task
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.subjects import NamedProblem, NamedWave, Subject, Unstated, problem_for
from tssp_pymoo.studies.variants import Variant


def instance_digest(study: Study, subject: Subject) -> str:
    settings = study.version, study.live, study.point_of(subject.name), study.retime
    digest = partial(_digest, study, f"instance {subject.name}", settings)
    if isinstance(subject, NamedProblem):
        return digest(subject.problem)
    aisles = subject.aisles if isinstance(subject, NamedWave) else [subject]
    # A weight that is not stated is left to the default of the study's own problem.
    factory = [] if study.problem is TSSP else [study.problem, sorted(study.stated_weights)]
    return digest([*map(contents_of, aisles)], study.weights, factory)


def variant_digest(study: Study, variant: Variant) -> str:
    settings = variant.algorithm, variant.options, variant.encoding, vars(study.budget)
    has_own_encoding = study.problem is not TSSP and isinstance(variant.encoding, Unstated)
    return _digest(study, f"variant {variant.name}", *settings, has_own_encoding)


def _digest(study: Study, name: str, *parts: Any) -> str:
    """What cannot be seen is told apart by its name and the study's version, or is never reused."""
    digest, unseen = fingerprint(*parts)
    if unseen and study.version is None:
        warnings.warn(
            f"The study cannot see into {', '.join(unseen[:3])}, so it cannot tell whether {name} "
            "has changed, and makes its runs anew each time. To keep them, give the study a "
            "version, and raise that after each change.",
            InputWarning,
            stacklevel=1,
        )
        return secrets.token_hex(10)
    return fingerprint(digest, name).digest if unseen else digest


def refuse_unbuildable(study: Study) -> None:
    """Refuse a problem or variant that cannot be built, before it fails in every run."""
    if study.live is not None:
        return
    encodings = {(v.encoding, type(v.encoding)): v.name for v in study.variants}
    takes_one = {
        v.name: built._has_one_objective
        for v in study.variants
        if isinstance(built := v.build(), ArrayAlgorithm)
    }
    has_several = set()
    for subject, ((encoding, _), name) in product(study.instances, encodings.items()):
        with within(f"{name} on {subject.name}"):
            problem = problem_for(subject, study.problem, study.stated_weights, encoding)
            _refuse_other_objectives(problem.n_obj, study.point_of(subject.name), takes_one)
            if study.retime and (problem.n_obj > 1 or not has_the_plain_total(problem)):
                raise InputError(
                    "retime knows only the built-in total, with no own terms, constraints or delays"
                )
            has_several.add(problem.n_obj > 1)
    if len(has_several) > 1:
        raise InputError("a study's problems must all have one objective, or all have several")


def _refuse_other_objectives(
    count: int, point: Sequence[float] | None, takes_one: Mapping[str, bool]
) -> None:
    if point is not None and len(point) != count:
        raise InputError(f"reference_point has {len(point)} values, and the objectives are {count}")
    for name in (name for name, is_so in takes_one.items() if is_so != (count == 1)):
        wanted = "one objective" if count > 1 else "several objectives"
        raise InputError(f"{name} minimises {wanted}, and this problem has {count}")


def tasks_of(study: Study, instances: Sequence[str], variants: Sequence[str]) -> Iterator[Task]:
    """The runs under these digests, seed by seed, so that the time left can be judged early."""
    settings = study.problem, study.stated_weights, study.budget
    for seed, (subject, first), (variant, second) in product(
        study.chosen_seeds,
        zip(study.instances, instances, strict=True),
        zip(study.variants, variants, strict=True),
    ):
        key = RunKey(first, second, seed, subject.name)
        point = study.point_of(subject.name)
        yield Task(
            key, subject, variant, *settings, point, study.live, study.retime, study.diagnostics
        )
