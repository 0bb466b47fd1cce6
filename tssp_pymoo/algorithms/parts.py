"""IDBO's additions to a swarm, for any algorithm, and the log of their trials."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.algorithms.budget import evaluations_left
from tssp_pymoo.algorithms.options import returned
from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.solver.core.rows import clipped

# Which operators have a hand in which trials. It is kept only while a `Diagnostics` asks.


class TrialLog:
    """The batches of the generation under way."""

    def __init__(self) -> None:
        self._batches: list[tuple[np.ndarray, dict[str, np.ndarray]]] = []
        self._rows: dict[str, np.ndarray] = {}

    def credit(self, operator: str, rows: ArrayLike) -> None:
        """Note that an operator has a hand in these rows of the batch that is being made."""
        self._rows[operator] = np.union1d(self._rows.get(operator, []), rows).astype(int)

    def close(self, evaluated: np.ndarray) -> None:
        """End a batch. Trials that no operator has claimed are the algorithm's own steps."""
        rows = self._rows or {"step": np.arange(len(evaluated))}
        paid = {name: own[own < len(evaluated)] for name, own in rows.items()}
        self._batches.append((evaluated.copy(), paid))
        self._rows = {}

    def taken(self) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        """Each batch's trials, and their rows by operator. The log is empty afterwards."""
        batches, self._batches = self._batches, []
        return iter(batches)


# IDBO's additions to a swarm, for any algorithm: neighbours, revised steps, local search.

PARTS = ("neighbourhood", "velocity_revision", "local_search")
_TURNED = 0.2  # the share of the members whose steps Eq. 34 turns, as it does IDBO's rolling ones


class Chosen(NamedTuple):
    """Each member's best trial."""

    genomes: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    """Where each stands among all trials."""


class Parts:
    """What stands between an algorithm's `_propose` and `_accept`, and what its operators see."""

    def __init__(self, algorithm: Any) -> None:
        self._algorithm, self.is_searching, self._steps = algorithm, False, 0
        genomes, values = algorithm.X, algorithm.F
        self.previous = genomes.copy()
        self._latest_best, self._worst = self.previous[[values.argmin(), values.argmax()]]

    def swarm(self, best: np.ndarray, **factors: Any) -> Swarm:
        own, keys = self._algorithm, self._algorithm.layers.n_keys
        arrays = {"genomes": own.X, "previous": self.previous, "values": own.F, "best": best}
        arrays |= {"latest_best": self._latest_best, "worst": self._worst}
        arrays |= {"lower": own.lower[:keys], "upper": own.upper[:keys]}
        factors.update({name: _read_only(array) for name, array in arrays.items()})
        return Swarm(
            **factors,
            progress=own.progress,
            keys_are_sorted=own.layers.keys_are_sorted,
            problem=own._flat,
        )

    def steps(self, proposed: np.ndarray, swarm: Swarm) -> np.ndarray:
        """The revised steps of an algorithm that knows no parts, then its members' neighbours."""
        own, keys = self._algorithm, swarm.n_keys
        members = np.arange(len(proposed)) % len(own.X)
        origins, steps = own.X[members], np.array(proposed, float)
        self.credit("step", np.arange(len(steps)))
        turned = members < round(_TURNED * len(own.X))
        steps[:, :keys] = self.revised(origins[:, :keys], steps[:, :keys], turned, swarm)
        if own.neighbourhood is None:
            return steps
        return np.concatenate([steps, self.neighbours(origins, swarm)])

    def with_neighbours(self, steps: np.ndarray, swarm: Swarm, busy_idlers: bool) -> np.ndarray:
        """Algorithm 3's trials: step(x), step(neighbour(x)), neighbour(step(x)), the opposites.

        With `busy_idlers`, a member whose step leaves it where it is tries a third neighbour.
        """
        own = self._algorithm
        self._steps = len(steps) // 2 if own.neighbourhood is not None else 0
        if not self._steps:
            return steps
        stepped = clipped(steps[: self._steps], own.lower, own.upper)
        trials = [steps, self.neighbours(stepped, swarm)]
        self.credit("neighbourhood", np.arange(self._steps, 3 * self._steps))
        if busy_idlers:
            idle = np.flatnonzero((stepped == own.X).all(axis=1))
            steps[idle] = self.neighbours(own.X, swarm)[idle]
            self.credit("neighbourhood", idle)
        if hasattr(own.neighbourhood, "opposites"):
            opposites = own.neighbourhood.opposites(swarm)
            self.credit("opposites", 3 * self._steps + np.arange(len(opposites)))
            shape = (len(opposites), own.layers.n_var)
            trials.append(self._with_whole_bits(returned("opposites", opposites, shape)))
        return np.concatenate(trials)

    def neighbours(self, genomes: np.ndarray, swarm: Swarm) -> np.ndarray:
        found = self._algorithm.neighbourhood(genomes.copy(), swarm, self._algorithm.random_state)
        return self._with_whole_bits(returned("neighbourhood", found, genomes.shape))

    def revised(
        self, keys: np.ndarray, moved: np.ndarray, turned: np.ndarray, swarm: Swarm
    ) -> np.ndarray:
        if (revision := self._algorithm.velocity_revision) is None:
            return moved
        found = revision(keys, moved, turned, swarm, self._algorithm.random_state)
        found = returned("velocity_revision", found, keys.shape)
        if self._algorithm._log:
            changed = ~np.isclose(found, moved, rtol=1e-12, atol=1e-12).all(axis=1)
            self.credit("velocity_revision", np.flatnonzero(changed))
        return found

    def credit(self, operator: str, rows: np.ndarray) -> None:
        if log := self._algorithm._log:
            log.credit(operator, rows)

    def chosen(self, trials: np.ndarray, values: np.ndarray) -> Chosen:
        """The best of each member's three trials. The opposites compete for the best member."""
        size, rows = self._steps, np.arange(len(trials))
        if size:
            rows = values[: 3 * size].reshape(3, size).argmin(axis=0) * size + np.arange(size)
            leader, opposites = self._algorithm.F.argmin() % size, values[3 * size :]
            if len(opposites) and opposites.min() < values[rows[leader]]:
                rows[leader] = 3 * size + opposites.argmin()
        latest, values = trials[rows], values[rows]
        self._latest_best, self._worst = latest[[values.argmin(), values.argmax()]]
        self.previous = self._algorithm.X.copy()
        return Chosen(latest, values, rows)

    def search(self, swarm: Swarm) -> np.ndarray:
        own = self._algorithm
        budget = evaluations_left(own) - 1  # one is kept for the result
        genome, used = own.local_search(
            own._flat, swarm.best.copy(), budget, swarm, own.random_state
        )
        own.evaluator.n_eval += used
        self.credit("local_search", np.arange(1))
        return self._with_whole_bits(returned("local_search", genome, swarm.best.shape)[None])

    def take_find(self, genome: np.ndarray, value: float) -> None:
        """Let what the local search found replace the best member, if it is better."""
        own, self.is_searching = self._algorithm, False
        if value < own.F[leader := own.F.argmin()]:
            own.X, own.F = own.X.copy(), own.F.copy()
            own.X[leader], own.F[leader] = genome, value

    def _with_whole_bits(self, genomes: np.ndarray) -> np.ndarray:
        genomes, keys = genomes.copy(), self._algorithm.layers.n_keys
        genomes[:, keys:] = genomes[:, keys:] >= 0.5
        return genomes


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
