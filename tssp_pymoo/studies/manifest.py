"""`study.json`: which runs a folder's study consists of. Format 2 lists the seeds."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from tssp_pymoo.files.instances import best_known
from tssp_pymoo.files.settings import refuse_newer
from tssp_pymoo.files.text import read_bytes
from tssp_pymoo.files.writing import write_file
from tssp_pymoo.model.errors import InputError, whole, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.study import MOST_RUNS, Study
from tssp_pymoo.studies.tasks import instance_digest, variant_digest

FORMAT = 2
MANIFEST = "study.json"


@dataclass(frozen=True)
class ListedInstance:
    name: str
    digest: str
    best_known: float | None


@dataclass(frozen=True)
class ListedVariant:
    name: str
    digest: str
    parameters: dict[str, float]


@dataclass(frozen=True)
class Manifest:
    name: str
    budget: dict[str, Any]
    weights: dict[str, Any]
    instances: list[ListedInstance]
    variants: list[ListedVariant]
    seeds: list[int]

    @classmethod
    def of(cls, study: Study) -> Self:
        instances = []
        for subject in study.instances:
            plain = isinstance(subject, Instance) and study.problem is TSSP
            best = best_known(subject, study.weights) if plain else None
            instances.append(ListedInstance(subject.name, instance_digest(study, subject), best))
        variants = [
            ListedVariant(v.name, variant_digest(study, v), v.parameters) for v in study.variants
        ]
        settings = vars(study.budget), vars(study.weights)
        return cls(study.name, *settings, instances, variants, study.chosen_seeds)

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
                return cls(
                    stored["name"],
                    stored["budget"],
                    vars(Weights()) | stored["weights"],
                    [
                        ListedInstance(i["name"], i["digest"], i["best_known"])
                        for i in stored["instances"]
                    ],
                    [
                        ListedVariant(v["name"], v["digest"], v["parameters"])
                        for v in stored["variants"]
                    ],
                    [whole("a seed", seed, least=0) for seed in seeds],
                )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged, or is no study's: {error!r}") from None

    def write(self, folder: Path) -> None:
        stored = {"format": FORMAT, "name": self.name, "runs": len(self.seeds)} | asdict(self)
        write_file(folder / MANIFEST, json.dumps(stored, indent=1) + "\n")
