"""`study.json`: which runs a folder's study consists of."""

import json
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from tssp_pymoo.files.documents import refuse_newer
from tssp_pymoo.files.instances import best_known
from tssp_pymoo.files.text import read_bytes
from tssp_pymoo.files.writing import write_file
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.limits import MOST_RUNS
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.running.tasks import instance_digest, variant_digest
from tssp_pymoo.studies.storage.journal import read_journal
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.subjects import Subject, problem_for

FORMAT = 3
MANIFEST = "study.json"


@dataclass(frozen=True)
class ListedInstance:
    name: str
    digest: str
    best_known: float | None
    objectives: list[str] | None = None
    """The objectives' names, where there are several."""
    reference_point: list[float] | None = None
    formerly: list[str] | None = None
    """Other names that its runs are stored under. Before format 3, a name did not count."""


@dataclass(frozen=True)
class ListedVariant:
    name: str
    digest: str
    parameters: dict[str, float]
    factors: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    name: str
    budget: dict[str, Any]
    weights: dict[str, Any]
    instances: list[ListedInstance]
    variants: list[ListedVariant]
    seeds: list[int]
    measure: str

    @classmethod
    def of(cls, study: Study) -> Self:
        instances = [_listed(study, subject) for subject in study.instances]
        variants = [
            ListedVariant(v.name, variant_digest(study, v), v.parameters, dict(v.factors))
            for v in study.variants
        ]
        measure = "hypervolume" if instances[0].objectives else "total"
        measure = measure if study.live is None else "mean_wait"
        settings = vars(study.budget), vars(study.weights)
        return cls(study.name, *settings, instances, variants, study.chosen_seeds, measure)

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        text = read_bytes(path)
        try:
            stored = json.loads(text)
            with within(path):
                refuse_newer(stored["format"], FORMAT)
                runs = whole("runs", stored["runs"], least=0, most=MOST_RUNS)
                seeds = range(runs) if stored["format"] == 1 else stored["seeds"]
                manifest = cls(
                    stored["name"],
                    stored["budget"],
                    vars(Weights()) | stored["weights"],
                    [ListedInstance(**listed) for listed in stored["instances"]],
                    [ListedVariant(**{"factors": {}} | listed) for listed in stored["variants"]],
                    [whole("a seed", seed, least=0) for seed in seeds],
                    stored["measure"] if stored["format"] > 2 else "total",
                )
            return manifest if stored["format"] > 2 else manifest._with_former_names(folder)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged, or is no study's: {error!r}") from None

    def _with_former_names(self, folder: Path) -> Self:
        """This manifest with the other names that its instances' runs are stored under.

        Where two instances had one digest, only the names can say whose a run is.
        """
        names = defaultdict[str, set[str]](set)
        for key in read_journal(folder):
            names[key.instance_digest].add(key.instance)
        uses = Counter(listed.digest for listed in self.instances)
        instances = [
            replace(one, formerly=sorted(names[one.digest] - {one.name}) or None)
            if uses[one.digest] == 1
            else one
            for one in self.instances
        ]
        return replace(self, instances=instances)

    def write(self, folder: Path) -> None:
        stored = {"format": FORMAT, "name": self.name, "runs": len(self.seeds)} | asdict(self)
        write_file(folder / MANIFEST, json.dumps(stored, indent=1) + "\n")


def _listed(study: Study, subject: Subject) -> ListedInstance:
    name, best = subject.name, (study.optima or {}).get(subject.name)
    listed = ListedInstance(name, instance_digest(study, subject), best)
    if study.live is not None:
        return listed
    problem = problem_for(subject, study.problem, study.stated_weights, study.variants[0].encoding)
    if problem.n_obj > 1:
        names = getattr(problem, "objective_names", [f"f{n + 1}" for n in range(problem.n_obj)])
        return replace(listed, objectives=names, reference_point=study.point_of(name))
    if best is None and isinstance(subject, Instance):
        best = best_known(subject, study.weights) if study.problem is TSSP else None
    elif best is None and (front := problem.pareto_front()) is not None:
        best = float(np.min(front))
    return replace(listed, best_known=best)
