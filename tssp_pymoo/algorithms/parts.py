"""How any algorithm calls its operators, and tells them how their trials have fared."""

from typing import Any, NamedTuple

import numpy as np

from tssp_pymoo.algorithms.budget import evaluations_left
from tssp_pymoo.algorithms.metering import Metered
from tssp_pymoo.algorithms.options import returned
from tssp_pymoo.operators.protocols import Feedback, Swarm, changed
from tssp_pymoo.operators.pymoo_conventions import called
from tssp_pymoo.solver.core.rows import clipped

PARTS = ("neighbourhood", "velocity_revision", "local_search")
"""Those of IDBO's operators that other algorithms take too."""
_TURNED = 0.2  # the share of the members whose steps Eq. 34 turns, as it does IDBO's rolling ones
_IN_EVERY_TRIAL = "roles", "bounds", "acceptance"  # so their rate of success would say nothing
_UNUSED = -1
_NO_ROWS = np.empty(0, int)

TrialLog = list[tuple[np.ndarray, dict[str, np.ndarray]]]
"""For a `Diagnostics`: each evaluated batch, and by operator the rows that it had a hand in."""


class _Call(NamedTuple):
    name: str
    operator: Any
    swarm: Swarm
    trials: np.ndarray
    """For each of its rows: the trial of the batch that it goes into, or `_UNUSED`."""


class Parts:
    """An algorithm's operators at work on a batch of trials.

    With a neighbourhood, a batch has three blocks of `size` rows, as Algorithm 3 has them:
    step(x), step(neighbour(x)) and neighbour(step(x)). The opposites of the best member follow.
    """

    def __init__(self, algorithm: Any) -> None:
        self._algorithm, self.is_searching = algorithm, False
        self.previous = algorithm.X.copy()
        self.latest = self.previous, algorithm.F.copy()
        """Each member's latest trial, and its value."""
        self.size, self._calls = 0, list[_Call]()

    def begin(self, **fields: Any) -> Swarm:
        """Begin a batch. Gives the `Swarm` that operators see, which takes these fields."""
        own, keys = self._algorithm, self._algorithm.layers.n_keys
        arrays = {"genomes": own.X, "previous": self.previous, "values": own.F}
        arrays |= {"lower": own.lower[:keys], "upper": own.upper[:keys]}
        fields = {name: _read_only(array) for name, array in (arrays | fields).items()}
        self.swarm = Swarm(
            **fields,
            progress=own.progress,
            keys_are_sorted=own.layers.keys_are_sorted,
            problem=Metered(own._flat, own),
            generation=own.n_gen,
        )
        self._resize(len(own.X))
        self._calls = []
        return self.swarm

    def _resize(self, size: int) -> None:
        if size != self.size:
            self.size, self._members = size, np.arange(3 * size) % size % len(self.previous)

    def leaders(self, best: np.ndarray) -> dict[str, np.ndarray]:
        """The swarm's `best`, `latest_best` and `worst`, where there is one objective."""
        genomes, values = self.latest
        return {
            "best": best,
            "latest_best": genomes[values.argmin()],
            "worst": genomes[values.argmax()],
        }

    def by_row(self, name: str, operator: Any, trials: np.ndarray, *arguments: Any) -> np.ndarray:
        """What an operator makes of the rows of its first argument, which go into these trials."""
        rows = arguments[0]
        if operator is None or not rows.size:
            return rows
        swarm = changed(self.swarm, members=self._members.take(trials))
        return returned(name, self._call(name, operator, swarm, trials, arguments), rows.shape)

    def whole(self, name: str, operator: Any, trials: np.ndarray, *arguments: Any) -> Any:
        """What an operator gives that has a hand in these trials, but no row for each."""
        return self._call(name, operator, changed(self.swarm), trials, arguments)

    def _call(self, name: str, operator: Any, swarm: Swarm, trials: np.ndarray, given: Any) -> Any:
        if self._algorithm._log is not None or hasattr(operator, "feedback"):
            self._calls.append(_Call(name, operator, swarm, trials.copy()))
        return called(operator, *given, swarm, self._algorithm.random_state)

    def withdraw(self, name: str, rows: np.ndarray) -> None:
        """Note that nothing comes of these rows of the call just made, if that was of this name."""
        if self._calls and self._calls[-1].name == name:
            self._calls[-1].trials[rows] = _UNUSED

    def _note(self, name: str, trials: np.ndarray) -> None:
        if self._algorithm._log is not None:
            self._calls.append(_Call(name, None, self.swarm, trials))

    def neighbours(self, genomes: np.ndarray, block: int) -> np.ndarray:
        """A neighbour of each genome, for this block of the batch."""
        trials = np.arange(block * self.size, (block + 1) * self.size)
        given = genomes.copy()
        found = self.by_row("neighbourhood", self._algorithm.neighbourhood, trials, given)
        return self._with_whole_bits(found)

    def opposites(self) -> np.ndarray:
        own = self._algorithm
        if not hasattr(own.neighbourhood, "opposites"):
            return own.X[:0]
        found = own.neighbourhood.opposites(self.swarm)
        self._note("opposites", 3 * self.size + np.arange(len(found)))
        return self._with_whole_bits(returned("opposites", found, (len(found), own.layers.n_var)))

    def revised(self, keys: np.ndarray, moved: np.ndarray, turned: np.ndarray) -> np.ndarray:
        """The `moved` keys of the batch's first rows, after any velocity revision."""
        name, revision = "velocity_revision", self._algorithm.velocity_revision
        if revision is None or not keys.size:
            return moved
        found = self.by_row(name, revision, np.arange(len(keys)), keys, moved, turned)
        if self._calls:
            self.withdraw(name, np.isclose(found, moved, rtol=1e-12, atol=1e-12).all(axis=1))
        return found

    def around(self, proposed: np.ndarray) -> np.ndarray:
        """The batch for an algorithm that knows no parts. Its neighbours take no step."""
        self._resize(len(proposed))
        own, keys, members = self._algorithm, self.swarm.n_keys, self._members[: self.size]
        origins, steps = own.X[members], np.array(proposed, float)
        self._note("step", np.arange(self.size))
        turned = members < round(_TURNED * len(own.X))
        steps[:, :keys] = self.revised(origins[:, :keys], steps[:, :keys], turned)
        if own.neighbourhood is None:
            return steps
        beside_members = self.neighbours(origins, block=1)
        beside_steps = self.neighbours(clipped(steps, own.lower, own.upper), block=2)
        return np.concatenate([steps, beside_members, beside_steps, self.opposites()])

    def chosen(self, trials: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The row of each member's best trial. The opposites compete for the best member."""
        size, rows = self.size, np.arange(len(trials))
        if self._algorithm.neighbourhood is not None:
            rows = values[: 3 * size].reshape(3, size).argmin(axis=0) * size + rows[:size]
            leader, opposites = self._algorithm.F.argmin() % size, values[3 * size :]
            if len(opposites) and opposites.min() < values[rows[leader]]:
                rows[leader] = 3 * size + opposites.argmin()
        self.latest, self.previous = (
            (trials.take(rows, axis=0), values[rows]),
            self._algorithm.X.copy(),
        )
        return rows

    def search(self) -> np.ndarray:
        """A batch of the one genome that the local search finds."""
        own, best = self._algorithm, self.swarm.best
        before, budget = own.evaluator.n_eval, evaluations_left(own) - 1  # one is for the result
        given = self.swarm.problem, best.copy(), budget
        genome, used = self.whole("local_search", own.local_search, np.arange(1), *given)
        # Compiled code evaluates past the meter, and says how much.
        own.evaluator.n_eval = max(own.evaluator.n_eval, before + used)
        return self._with_whole_bits(returned("local_search", genome, best.shape)[None])

    def take_find(self, genome: np.ndarray, value: float) -> None:
        """Let what the local search found replace the best member, if it is better."""
        own = self._algorithm
        if value < own.F[leader := own.F.argmin()]:
            own.X, own.F = own.X.copy(), own.F.copy()
            own.X[leader], own.F[leader] = genome, value

    def members_of(self, trials: np.ndarray, leader: int) -> np.ndarray:
        """The member that each of these trials of the batch belongs to."""
        has_one = (trials < 3 * self.size) & (not self.is_searching)
        return np.where(has_one, self._members.take(trials, mode="clip"), leader)

    def report(self, trials: np.ndarray, values: np.ndarray, before: tuple[Any, Any]) -> None:
        """Tell of the trials that were evaluated. `before` has `X` and `F` from before them."""
        if not self._calls:
            return
        calls, own, self._calls = self._calls, self._algorithm, []
        used = [np.flatnonzero((call.trials >= 0) & (call.trials < len(trials))) for call in calls]
        if own._log is not None:
            credited = dict[str, np.ndarray]()
            for call, rows in zip(calls, used, strict=True):
                if len(rows) and call.name not in _IN_EVERY_TRIAL:
                    credited[call.name] = np.union1d(
                        credited.get(call.name, _NO_ROWS), call.trials[rows]
                    )
            own._log.append((trials.copy(), credited))
        kept = entered(trials, set(map(np.ndarray.tobytes, before[0])), own.X)
        for call, rows in zip(calls, used, strict=True):
            if hasattr(call.operator, "feedback"):
                at = call.trials[rows]
                members = self.members_of(at, leader=before[1].argmin() if values.ndim == 1 else 0)
                old, new = before[1][members], values[at]
                call.operator.feedback(
                    Feedback(
                        rows=rows,
                        members=members,
                        before=old,
                        values=new,
                        improved=new < old if values.ndim == 1 else kept[at],
                        kept=kept[at],
                        swarm=call.swarm,
                    )
                )

    @property
    def is_heard(self) -> bool:
        """Whether anyone will be told of this batch."""
        return bool(self._calls)

    def _with_whole_bits(self, genomes: np.ndarray) -> np.ndarray:
        genomes, keys = genomes.astype(float), self._algorithm.layers.n_keys
        np.greater_equal(genomes[:, keys:], 0.5, out=genomes[:, keys:])
        return genomes


def entered(trials: np.ndarray, former: set[bytes], population: np.ndarray) -> np.ndarray:
    """Which trials are in the population, and not among its `former` members.

    Of equal trials, only the first counts.
    """
    newcomers, found = (
        set(map(np.ndarray.tobytes, population)) - former,
        np.zeros(len(trials), bool),
    )
    for row, genome in enumerate(map(np.ndarray.tobytes, trials) if newcomers else ()):
        found[row] = genome in newcomers
        newcomers.discard(genome)
    return found


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
