"""A study folder: which runs the study consists of, and those that have finished."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from tssp_pymoo.files.instances import best_known
from tssp_pymoo.files.settings import refuse_newer
from tssp_pymoo.files.text import read_bytes
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.studies.journal import read_journal
from tssp_pymoo.studies.runs import Outcome
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.tasks import instance_digest, run_key, variant_digest

FORMAT = 1
MANIFEST = "study.json"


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
        """One column of `runs.csv`, for the finished runs of a variant on an instance."""
        return np.array([getattr(run, measure) for run in self.runs[instance, variant].values()])


def write_manifest(study: Study, folder: Path) -> None:
    manifest = {
        "format": FORMAT,
        "name": study.name,
        "runs": study.runs,
        "budget": vars(study.budget),
        "weights": vars(study.weights),
        "instances": [
            {
                "name": instance.name,
                "digest": instance_digest(study, instance),
                "best_known": best_known(instance, study.weights),
            }
            for instance in study.instances
        ],
        "variants": [
            {"name": v.name, "digest": variant_digest(study, v), "parameters": v.parameters}
            for v in study.variants
        ],
    }
    write_file(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def load_results(folder: FilePath) -> Results:
    """The finished runs of the study that last ran in `folder`."""
    path = Path(folder) / MANIFEST
    text = read_bytes(path)
    try:
        manifest = json.loads(text)
        with within(path):
            refuse_newer(manifest["format"], FORMAT)
        journal, runs = read_journal(Path(folder)), {}
        for instance, variant in product(manifest["instances"], manifest["variants"]):
            keys = (
                run_key(instance["digest"], variant["digest"], s) for s in range(manifest["runs"])
            )
            done = {seed: journal[key] for seed, key in enumerate(keys) if key in journal}
            runs[instance["name"], variant["name"]] = done
        return Results(
            name=manifest["name"],
            instances={item["name"]: item["best_known"] for item in manifest["instances"]},
            variants={item["name"]: item["parameters"] for item in manifest["variants"]},
            runs=runs,
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is no study's: {error!r}") from None
