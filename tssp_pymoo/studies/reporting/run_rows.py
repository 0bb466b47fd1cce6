"""A study's runs as the rows of one table."""

from collections.abc import Iterator
from typing import Any

from tssp_pymoo.studies.runs import SHORTFALL, TERM_COLUMNS

# The terms that a study adds by itself. Their columns come last, so that no other has moved.
_LATER_TERMS = "igd_plus", "searched_total", SHORTFALL
RUN = ("instance", "algorithm", "seed")
_MEASURES: tuple[str, ...] = ("total", "evaluations", "seconds", "cpu_seconds", "generations")
_MEASURES += ("convergence_generation", *TERM_COLUMNS, "violation")


def run_rows(results: Any) -> Iterator[list[Any]]:
    """The header, and a row for each run. `results` is a `Results`."""
    header = [*RUN, *_MEASURES, "evaluations_to_target", "error"]
    factors = list(dict.fromkeys(name for own in results.factors.values() for name in own))
    terms = [name for name in results.terms if name not in _LATER_TERMS]
    later = [name for name in results.terms if name in _LATER_TERMS]
    for kind, names in (("term", terms), ("factor", factors), ("term", later)):
        header += [f"{kind} {name}" if name in header else name for name in names]
    yield header
    targets = {instance: results.target(instance) for instance in results.instances}
    for (instance, variant), runs in results.runs.items():
        best, levels = results.instances[instance], results.factors.get(variant, {})
        for seed, run in runs.items():
            error = None if best is None or run.total is None else run.total - results.sign * best
            cells = [
                *map(run.built_in, _MEASURES),
                run.evaluations_to(targets[instance]),
            ]
            cells += [error, *map(run.terms.get, terms), *map(levels.get, factors)]
            cells += map(run.terms.get, later)
            yield [instance, variant, seed, *cells]
