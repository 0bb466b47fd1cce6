"""The runs that a study consists of, and the keys that they are stored under."""

from collections.abc import Iterator

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.studies.fingerprint import fingerprint
from tssp_pymoo.studies.runs import Task
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.variants import Variant


def instance_digest(study: Study, instance: Instance) -> str:
    orders = [tuple(vars(order).values()) for order in instance.waiting]
    shift = instance.shift
    state = shift.at, shift.begun, shift.down, shift.urgent
    return fingerprint(orders, vars(instance.rack), state, vars(study.weights))


def variant_digest(study: Study, variant: Variant) -> str:
    return fingerprint(variant.algorithm, variant.options, variant.encoding, vars(study.budget))


def run_key(instance_digest: str, variant_digest: str, seed: int) -> str:
    return f"{instance_digest}-{variant_digest}-{seed}"


def tasks_of(study: Study) -> Iterator[Task]:
    """Seed by seed, so that the time left can be judged early."""
    instances = [(i, instance_digest(study, i)) for i in study.instances]
    variants = [(v, variant_digest(study, v)) for v in study.variants]
    for seed in range(study.runs):
        for instance, first in instances:
            for variant, second in variants:
                key = run_key(first, second, seed)
                yield Task(key, instance, variant, study.weights, study.budget, seed)
