"""The runs that a study consists of, and the keys that they are stored under."""

from collections.abc import Iterator
from itertools import product

from tssp_pymoo.algorithms.eho import EHO
from tssp_pymoo.algorithms.local_search import SimulatedAnnealing
from tssp_pymoo.algorithms.wso import WSO
from tssp_pymoo.model.errors import within
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.fingerprint import contents_of, fingerprint, without_defaults
from tssp_pymoo.studies.runs import Task
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.subjects import NamedProblem, Subject, Unstated, problem_for
from tssp_pymoo.studies.variants import Variant

# Raise a part's number when its results change, so that stored runs of it are made again.
_REVISIONS = {"annealer": 2, "eho": 2, "wso": 2}
_USES = {SimulatedAnnealing: "annealer", Annealing: "annealer", EHO: "eho", WSO: "wso"}


def instance_digest(study: Study, subject: Subject) -> str:
    """What a study does not use leaves no trace, so that its stored runs keep their keys."""
    if isinstance(subject, NamedProblem):
        return fingerprint(subject.problem)
    orders, rack, state, *rest = contents_of(subject)
    weights = without_defaults(vars(study.weights), Weights(), "gamma", "delta")
    factory = [] if study.problem is TSSP else [study.problem, sorted(study.stated_weights)]
    return fingerprint(orders, rack, state, weights, *rest, *factory)


def variant_digest(study: Study, variant: Variant) -> str:
    built = variant.build()
    parts = built, *vars(built).values()
    used = {name for kind, name in _USES.items() if any(isinstance(p, kind) for p in parts)}
    revisions = [(name, _REVISIONS[name]) for name in sorted(used)]
    if study.problem is not TSSP:
        revisions.append(("own encoding", isinstance(variant.encoding, Unstated)))
    budget = vars(study.budget)
    return fingerprint(variant.algorithm, variant.options, variant.encoding, budget, *revisions)


def run_key(instance_digest: str, variant_digest: str, seed: int) -> str:
    return f"{instance_digest}-{variant_digest}-{seed}"


def refuse_unbuildable(study: Study) -> None:
    """Before the first run, and not as a failure of each."""
    encodings = {}
    for variant in study.variants:
        variant.build()
        encodings[variant.encoding, type(variant.encoding)] = variant.name
    for subject, ((encoding, _), name) in product(study.instances, encodings.items()):
        with within(f"{name} on {subject.name}"):
            problem_for(subject, study.problem, study.stated_weights, encoding)


def tasks_of(study: Study) -> Iterator[Task]:
    """Seed by seed, so that the time left can be judged early."""
    instances = [(i, instance_digest(study, i)) for i in study.instances]
    variants = [(v, variant_digest(study, v)) for v in study.variants]
    settings = study.problem, study.stated_weights, study.budget
    for seed, (subject, first), (variant, second) in product(
        study.chosen_seeds, instances, variants
    ):
        yield Task(run_key(first, second, seed), subject, variant, *settings, seed)
