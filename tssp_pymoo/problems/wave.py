"""A wave of several aisles as one pymoo problem. `TSSP` gives it for a list of instances."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from tssp_pymoo.core.decoder import plan_of
from tssp_pymoo.core.plans import schedule_of
from tssp_pymoo.core.records import NONE, Plan
from tssp_pymoo.core.routes import assignment_of
from tssp_pymoo.core.terms import enter_deliveries
from tssp_pymoo.core.waves import WaveTables
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.errors import InputError, yes_or_no
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import LATER_TERMS, TERMS, WEIGHTS, Weights, terms_in_any
from tssp_pymoo.model.wave import Wave, require_aisles, share_of, with_common_ranks
from tssp_pymoo.problems.batch import Batch, checked_objectives
from tssp_pymoo.problems.copying import copy_sharing
from tssp_pymoo.problems.flat import checked_genomes
from tssp_pymoo.problems.layers import Layers


class WaveProblem(Problem):
    """The wave's total, over genomes that hold each aisle's keys, and then each aisle's bits.

    It takes the weights, `encoding` and `objectives` of `TSSP`. `aisles` has each aisle's own
    `TSSP`, which `of_an_aisle` makes, and `genes` the positions of its genome.
    """

    def __init__(
        self, instances: Sequence[Instance], of_an_aisle: Callable[..., Any], **options: Any
    ) -> None:
        self.instances, objectives = require_aisles(instances), options.pop("objectives", "total")
        for name in options.keys() - {*WEIGHTS, "encoding"}:
            raise InputError(f"a wave of several aisles takes no {name}")
        self.aisles = [of_an_aisle(aisle, **options) for aisle in with_common_ranks(self.instances)]
        self.weights: Weights = self.aisles[0].weights
        self.objective_names = self._names_of(objectives)
        own = [aisle.layers for aisle in self.aisles]
        sizes = [layers.n_keys for layers in own] + [layers.n_bits for layers in own]
        runs = np.split(np.arange(sum(sizes)), np.cumsum(sizes))
        self.genes = [np.append(runs[n], runs[len(own) + n]) for n in range(len(own))]
        keys = sum(sizes[: len(own)])
        self.layers = Layers(keys, sum(sizes) - keys, keys_are_sorted=own[0].keys_are_sorted)
        bounds = {"xl": np.zeros(sum(sizes)), "xu": np.ones(sum(sizes))}
        super().__init__(sum(sizes), len(self.objective_names), vtype=float, **bounds)

    def _names_of(self, objectives: Any) -> list[str]:
        if objectives != "terms":
            return list(checked_objectives(["total"] if objectives == "total" else objectives, {}))
        return terms_in_any([aisle.instance for aisle in self.aisles], self.weights)

    def name(self) -> str:
        return self.instances[0].name or "wave"

    @cached_property
    def tables(self) -> WaveTables:
        return WaveTables(self.instances, self.weights)

    def plans_of(self, x: ArrayLike) -> list[Plan]:
        genome = checked_genomes(np.asarray([x], float), self.n_var)[0]
        pairs = zip(self.aisles, self.genes, strict=True)
        return [plan_of(aisle.tables, aisle.read(genome[genes]))[0] for aisle, genes in pairs]

    def genome_of(self, plans: Sequence[Plan]) -> np.ndarray:
        pairs = zip(self.aisles, plans, strict=True)
        return self.joined(aisle.write(assignment_of(plan)) for aisle, plan in pairs)

    def joined(self, genomes: Iterable[np.ndarray]) -> np.ndarray:
        """The wave's genome, from one for each aisle."""
        genome = np.empty(self.n_var)
        for genes, own in zip(self.genes, genomes, strict=True):
            genome[genes] = own
        return genome

    def schedule(self, x: ArrayLike, *, retime: bool = False) -> Wave:
        """The checked schedules that a genome stands for. `retime` is as in `TSSP.schedule`."""
        best = self.plans_of(x)
        if yes_or_no("retime", retime):
            best = self.tables.retimed(best)
        parts = zip(self.instances, self.tables.aisles, best, strict=True)
        wave = Wave([schedule_of(aisle, self.weights, own, plan) for aisle, own, plan in parts])
        for schedule in wave.schedules:
            check_schedule(schedule)
        return wave

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        batches = [
            own.decode(X[:, genes]) for own, genes in zip(self.aisles, self.genes, strict=True)
        ]
        values = self._pallet_terms(batches)
        values["makespan"] = np.max([batch.objective["makespan"] for batch in batches], axis=0)
        for name in LATER_TERMS:
            shares = [share_of(name, batch.instance, self.instances) for batch in batches]
            values[name] = shares @ np.array([batch.objective[name] for batch in batches])
        values["total"] = sum(term.weight(self.weights) * values[n] for n, term in TERMS.items())
        out["F"] = np.column_stack([values[name] for name in self.objective_names])

    def _pallet_terms(self, batches: Sequence[Batch]) -> dict[str, Any]:
        wave = self.tables
        so_far = wave.among_all([tables.pallets for tables in wave.aisles])
        deliveries = np.tile(so_far, (len(batches[0]), 1, 1))  # by genome, aisle and pallet
        for aisle, (tables, batch) in enumerate(zip(wave.aisles, batches, strict=True)):
            loads, own = tables.orders["pallet"] != NONE, deliveries[:, aisle].T
            pallets = wave.numbers[aisle][tables.orders["pallet"][loads]]
            ends = tables.orders["end"][loads]
            ends = np.where(ends == NONE, batch.side[:, loads], ends)
            enter_deliveries(own, pallets, batch.done[:, loads].T, ends.T)
        open_time, gathering = wave.pallet_terms(deliveries)
        return {"pallet_open_time": open_time, "gathering_time": gathering / len(batches)}

    def __deepcopy__(self, memo: dict[int, Any]) -> "WaveProblem":
        return copy_sharing(self, (self.instances, vars(self).get("tables", ())), memo)
