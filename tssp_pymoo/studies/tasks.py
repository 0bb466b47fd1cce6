"""The runs that a study consists of, and the keys that they are stored under."""

from collections.abc import Iterator
from typing import Any

from tssp_pymoo.algorithms.local_search import SimulatedAnnealing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import BASIC_FIELDS, Order
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.studies.fingerprint import fingerprint
from tssp_pymoo.studies.runs import Task
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.variants import Variant

# Raise a part's number when its results change, so that stored runs of it are made again.
_REVISIONS = {"annealer": 2}
_USES = {SimulatedAnnealing: "annealer", Annealing: "annealer"}


def instance_digest(study: Study, instance: Instance) -> str:
    """What a list does not use leaves no trace, so that its stored runs keep their keys."""
    orders = [_values(order) for order in instance.waiting]
    shift = instance.shift
    state = shift.at, shift.begun, shift.down, shift.urgent
    rack = _without_defaults(vars(instance.rack), Rack(), "shuttles", "stations")
    weights = _without_defaults(vars(study.weights), Weights(), "gamma", "delta")
    return fingerprint(orders, rack, state, weights, *{instance.priority} - {"high-first"})


def _values(order: Order) -> tuple[Any, ...]:
    return tuple(v if key in BASIC_FIELDS else (key, v) for key, v in order.stated().items())


def _without_defaults(values: dict[str, Any], default: Any, *names: str) -> dict[str, Any]:
    return {k: v for k, v in values.items() if k not in names or v != getattr(default, k)}


def variant_digest(study: Study, variant: Variant) -> str:
    built = variant.build()
    parts = built, *vars(built).values()
    used = {name for kind, name in _USES.items() if any(isinstance(p, kind) for p in parts)}
    revisions = [(name, _REVISIONS[name]) for name in sorted(used)]
    budget = vars(study.budget)
    return fingerprint(variant.algorithm, variant.options, variant.encoding, budget, *revisions)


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
