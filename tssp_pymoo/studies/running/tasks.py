"""The runs that a study consists of, and the digests that they are stored under."""

import secrets
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.local_search import SimulatedAnnealing
from tssp_pymoo.algorithms.rivals.eho import EHO
from tssp_pymoo.algorithms.rivals.wso import WSO
from tssp_pymoo.model.errors import InputError, InputWarning, within
from tssp_pymoo.model.lines import has_lanes, is_in_release_order
from tssp_pymoo.model.objective import PAPER_WEIGHTS
from tssp_pymoo.model.values.declaring import stated_fields
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.problems.generator import former_name
from tssp_pymoo.problems.tssp import TSSP, has_the_plain_total
from tssp_pymoo.problems.wave import WaveProblem
from tssp_pymoo.search.windows import WHOLE_UP_TO
from tssp_pymoo.studies.running.fingerprint import contents_of, fingerprint
from tssp_pymoo.studies.running.rescoring import own_generators
from tssp_pymoo.studies.runs import Outcome, RunKey, Task
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.subjects import NamedProblem, NamedWave, Subject, Unstated, problem_for
from tssp_pymoo.studies.variants import Variant

# Raise a part's number when its results change, so that stored runs of it are made again.
_REVISIONS = {
    "annealer": 2,
    "eho": 2,
    "wso": 2,
    "repair": 2,
    "live lanes": 2,
    "lanes by release": 3,
    "long links": 2,
    "walkers": 2,
    "own noise": 2,
    "pallet moves": 1,
}
_USES = {SimulatedAnnealing: "annealer", Annealing: "annealer", EHO: "eho", WSO: "wso"}


def instance_digest(study: Study, subject: Subject, formerly: bool = False) -> str:
    """The digest of an instance. What a study does not use leaves no trace, so old keys hold."""
    settings: dict[str, Any] = {
        "version": study.version,
        "live": study.live,
        "point": study.point_of(subject.name),
    }
    is_ready = isinstance(subject, NamedProblem)
    if own_generators(subject if is_ready else study.problem):
        settings["own noise"] = _REVISIONS["own noise"]
    stated = [item for item in settings.items() if item[1] is not None]
    stated += [("retime", True)] if study.retime else []
    digest = partial(_digest, study, f"instance {subject.name}", formerly)
    if isinstance(subject, NamedProblem):
        return digest(subject.problem, *stated)
    weights = stated_fields(study.weights, PAPER_WEIGHTS)
    factory = [] if study.problem is TSSP else [study.problem, sorted(study.stated_weights)]
    if isinstance(subject, NamedWave):
        return digest([*map(contents_of, subject.aisles)], weights, *factory, *stated)
    orders, rack, state, *rest = contents_of(subject)
    rest += factory
    if has_lanes(subject.rack, subject.orders) and not is_in_release_order(subject.orders):
        rest.append(_REVISIONS["lanes by release"])
    if study.live is not None and has_lanes(subject.rack, subject.orders):
        rest.append(_REVISIONS["live lanes"])
    if study.live is None and subject.links and len(subject.waiting) > WHOLE_UP_TO:
        rest.append(_REVISIONS["long links"])
    return digest(orders, rack, state, weights, *rest, *stated)


def variant_digest(study: Study, variant: Variant, formerly: bool = False) -> str:
    built = variant.build() if study.live is None else variant.policy()
    parts = built, *getattr(built, "__dict__", {}).values()
    used = {name for kind, name in _USES.items() if any(isinstance(p, kind) for p in parts)}
    used |= {"repair"} if isinstance(built, ArrayAlgorithm) and built.repair else set()
    is_varied = study.problem is not TSSP or any(
        isinstance(s, NamedProblem) for s in study.instances
    )
    if "annealer" in used and (is_varied or "repair" in used):
        used.add("walkers")
    if "annealer" in used and any(isinstance(s, NamedWave) for s in study.instances):
        used.add("pallet moves")
    revisions = [(name, _REVISIONS[name]) for name in sorted(used)]
    if study.problem is not TSSP:
        revisions.append(("own encoding", isinstance(variant.encoding, Unstated)))
    settings = variant.algorithm, variant.options, variant.encoding, vars(study.budget)
    return _digest(study, f"variant {variant.name}", formerly, *settings, *revisions)


def _digest(study: Study, name: str, formerly: bool, *parts: Any) -> str:
    """The digest of these parts, or the one that they `formerly` had, when docstrings counted.

    What cannot be seen is told apart by its name and the study's version, or is never reused.
    """
    digest, unseen = fingerprint(*parts, with_docstrings=formerly)
    if unseen and study.version is None and not formerly:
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
    singles = [v.name for v in study.variants if isinstance(v.build(), ArrayAlgorithm)]
    for subject, ((encoding, _), name) in product(study.instances, encodings.items()):
        with within(f"{name} on {subject.name}"):
            problem = problem_for(subject, study.problem, study.stated_weights, encoding)
            _refuse_other_objectives(problem.n_obj, study.point_of(subject.name), singles)
            if study.retime and not (has_the_plain_total(problem) or type(problem) is WaveProblem):
                raise InputError(
                    "retime knows only the built-in total, with no own terms, constraints or delays"
                )


def _refuse_other_objectives(count: int, point: Sequence[float] | None, singles: list[str]) -> None:
    if point is None and count > 1:
        raise InputError(
            f"this problem has {count} objectives, so the study needs a reference_point"
        )
    if point is not None and len(point) != count:
        raise InputError(f"reference_point has {len(point)} values, and the objectives are {count}")
    if count > 1 and singles:
        raise InputError(f"{singles[0]} minimises one objective, and this problem has {count}")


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


def stored_by_older_releases(
    study: Study, tasks: Sequence[Task], stored: Mapping[RunKey, Outcome]
) -> Iterator[tuple[Task, Outcome]]:
    """The tasks whose runs are stored under the digests or the names that they once had."""
    instances = {s.name: instance_digest(study, s, formerly=True) for s in study.instances}
    variants = {v.name: variant_digest(study, v, formerly=True) for v in study.variants}
    for task in tasks:
        name = task.instance.name
        for own in (name, former_name(name)):
            if (
                key := RunKey(instances[name], variants[task.variant.name], task.seed, own)
            ) in stored:
                yield task, stored[key]
                break
