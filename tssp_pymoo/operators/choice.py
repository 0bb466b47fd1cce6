"""An operator that chooses among several, and learns which of them pay."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling as PymooSampling

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import number
from tssp_pymoo.operators.protocols import Feedback, Swarm, changed
from tssp_pymoo.operators.pymoo_conventions import called, label_of, operator
from tssp_pymoo.problems.layers import Flattened, genomes_from


class ChoicePolicy(Protocol):
    """The protocol of a `Choice`'s `policy`. Its options are numbered from 0."""

    def pick(self, options: int, rows: int, rng: Generator, /) -> np.ndarray:
        """Choose an option for each row.

        Parameters
        ----------
        options : int
            How many there are.
        rows : int
            How many choices to make.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray of int
            An option for each row.
        """

    def update(self, picks: np.ndarray, feedback: Feedback, /) -> None:
        """Hear how some choices have fared.

        Parameters
        ----------
        picks : ndarray of int
            The option that made each trial.
        feedback : Feedback
            What came of those trials.
        """


class Bandit:
    """The default `ChoicePolicy`: Thompson sampling on how often an option improves its member.

    Parameters
    ----------
    memory : int, default 2000
        About how many of the latest trials count, since what pays changes during a run.
    exploration : float, default 0.1
        The share of the rows that go to any option at random, so that each is tried again.

    Raises
    ------
    InputError
        If `memory` is below 1, or `exploration` is not from 0 to 1.
    """

    def __init__(self, memory: float = 2000, exploration: float = 0.1) -> None:
        self.memory = number("memory", memory, least=1)
        self.exploration = number("exploration", exploration, least=0, most=1)
        self._counts = np.zeros((2, 0))  # by failure or success, and option

    def pick(self, options: int, rows: int, rng: Generator) -> np.ndarray:
        """Choose an option for each row.

        Parameters
        ----------
        options, rows, rng
            As in `ChoicePolicy`.

        Returns
        -------
        ndarray of int
            Mostly the one whose drawn chance of a success is the highest.
        """
        if self._counts.shape[1] != options:
            self._counts = np.zeros((2, options))
        failures, successes = self._counts + 1
        best = rng.beta(successes, failures, (rows, options)).argmax(axis=1)
        return np.where(rng.random(rows) < self.exploration, rng.integers(options, size=rows), best)

    def update(self, picks: np.ndarray, feedback: Feedback) -> None:
        """Count the successes and the failures.

        Parameters
        ----------
        picks, feedback
            As in `ChoicePolicy`.
        """
        self._counts *= np.exp(-len(picks) / self.memory)
        np.add.at(self._counts, (feedback.improved.astype(int), picks), 1)


class _Call(NamedTuple):
    """A call whose feedback is still to come."""

    swarm: Swarm
    picks: np.ndarray
    swarms: dict[int, Swarm]
    """By option: the one that it was given."""


class Choice:
    """An operator that stands for several, and picks one of them for each row by their success.

    It can take the place of any operator. Where a call has no rows, as for `bounds`, `roles` and
    `local_search`, one option is picked for the whole call. As a `sampling` it shares out the
    population, and learns nothing. Options that have a method `feedback` hear of their own rows.

    Parameters
    ----------
    options : list, or dict that names them
        The operators, all of one protocol.
    policy : ChoicePolicy, default Bandit()
        What picks among them.

    Attributes
    ----------
    tried, kept : dict of str to int
        By option: how many trials it has made, and how many of those entered the population.

    Raises
    ------
    InputError
        If there is no option, one is no operator, or the policy lacks a method.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from tssp_pymoo import IDBO, TSSP, load_instance
    >>> from tssp_pymoo.operators import Choice, OrderMoves
    >>> both = Choice({"moves": OrderMoves(), "none": lambda genomes, swarm, rng: genomes})
    >>> swarm = IDBO(20, neighbourhood=both)
    >>> result = minimize(TSSP(load_instance("U20")), swarm, ("n_gen", 30), seed=1)
    >>> tried = result.algorithm.neighbourhood.tried
    >>> tried["moves"] > tried["none"]
    True
    """

    def __init__(
        self, options: Sequence[Any] | Mapping[str, Any], policy: ChoicePolicy | None = None
    ) -> None:
        if not isinstance(options, list | tuple | Mapping) or not options:
            raise InputError(f"a Choice needs a list of one or more operators, not {options!r}")
        self.options = dict(options) if isinstance(options, Mapping) else _labelled(options)
        for name, option in self.options.items():
            if operator(f"the option {name}", option) is None:
                raise InputError("an option cannot be None. Give a function that changes nothing")
        self.policy = Bandit() if policy is None else policy
        if isinstance(policy, type) or not {"pick", "update"} <= set(dir(self.policy)):
            raise InputError(f"policy must be an object that has pick and update, not {policy!r}")
        self.tried, self.kept = (dict.fromkeys(self.options, 0) for _ in range(2))
        self._calls = list[_Call]()

    def __repr__(self) -> str:
        return f"Choice([{', '.join(self.options)}])"

    def __call__(self, *arguments: Any, **pymoos: Any) -> Any:
        if pymoos:
            raise InputError("a Choice learns from feedback, which pymoo's operators do not get")
        *given, swarm, rng = arguments
        options = list(self.options.values())
        if not isinstance(swarm, Swarm):  # a sampling gets the population's size in its place
            shares = zip(options, np.bincount(self._picks(swarm, rng)).tolist(), strict=False)
            return np.vstack([_sampled(own, given[0], size, rng) for own, size in shares if size])
        call = _Call(swarm, self._picks(max(len(swarm.members), 1), rng), {})
        self._calls = [*(c for c in self._calls if c.swarm.generation == swarm.generation), call]
        if not len(swarm.members):
            call.swarms[pick := int(call.picks[0])] = swarm
            return called(options[pick], *arguments)
        found = np.empty(given[0].shape)
        for pick in np.unique(call.picks).tolist():
            rows = call.picks == pick
            call.swarms[pick] = changed(swarm, members=swarm.members[rows])
            own = (part[rows] if isinstance(part, np.ndarray) else part for part in given)
            result = called(options[pick], *own, call.swarms[pick], rng)
            if np.shape(result) != (shape := found[rows].shape):
                name = list(self.options)[pick]
                raise InputError(f"{name} must return shape {shape}, not {np.shape(result)}")
            found[rows] = result
        return found

    def _picks(self, rows: int, rng: Generator) -> np.ndarray:
        picks = np.asarray(self.policy.pick(count := len(self.options), rows, rng))
        if picks.shape != (rows,) or not np.isin(picks, range(count)).all():
            raise InputError(f"pick must return {rows} numbers below {count}, not {picks!r:.60}")
        return picks.astype(int)

    def opposites(self, swarm: Swarm) -> np.ndarray:
        """The further trials for the best member, of all options that have any.

        Parameters
        ----------
        swarm : Swarm
            The population as this generation began.

        Returns
        -------
        ndarray
            A row for each. There may be none.
        """
        own = (one.opposites(swarm) for one in self.options.values() if hasattr(one, "opposites"))
        return np.vstack([swarm.genomes[:0], *own])

    def feedback(self, feedback: Feedback) -> None:
        """Tell the policy and the options how a call's trials have fared. An algorithm calls this.

        Parameters
        ----------
        feedback : Feedback
            That of a call in this generation.
        """
        call = next(own for own in self._calls if own.swarm is feedback.swarm)
        has_rows = len(call.swarm.members) > 0
        picks = call.picks[feedback.rows if has_rows else np.zeros_like(feedback.rows)]
        self.policy.update(picks, feedback)
        for pick, swarm in call.swarms.items():
            (name, option), own = list(self.options.items())[pick], picks == pick
            self.tried[name] += int(own.sum())
            self.kept[name] += int(feedback.kept[own].sum())
            if hasattr(option, "feedback"):
                part = {key: value[own] for key, value in vars(feedback).items() if key != "swarm"}
                if has_rows:
                    part["rows"] = np.cumsum(call.picks == pick)[part["rows"]] - 1
                option.feedback(Feedback(**part, swarm=swarm))


def _sampled(sampling: Any, problem: Problem, size: int, rng: Generator) -> np.ndarray:
    if not isinstance(sampling, PymooSampling):
        return sampling(problem, size, rng)
    original = problem.original if isinstance(problem, Flattened) else problem
    return genomes_from(problem, sampling(original, size, random_state=rng).get("X"))


def _labelled(options: Sequence[Any]) -> dict[str, Any]:
    labels = list(map(label_of, options))
    return {
        f"{label} {count}" if labels.count(label) > 1 else label: option
        for count, (label, option) in enumerate(zip(labels, options, strict=True), 1)
    }
