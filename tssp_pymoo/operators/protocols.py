"""What IDBO asks of its parts. Any function or object with the right call will do.

Arrays have a row per beetle, or two where a beetle and its neighbour both take the step.
An operator returns new arrays and draws only from `rng`. IDBO cuts whatever it returns to the box.
One that learns has a method `feedback` too, as `Feedback` explains.
"""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

Region = tuple[np.ndarray, np.ndarray]
"""A region of the box: its lower and its upper keys."""


@dataclass(frozen=True, kw_only=True)
class Swarm:
    """The population in one generation, as operators may read it.

    An algorithm hands it out with read-only arrays. A genome is `n_keys` keys, and then its bits.

    Attributes
    ----------
    genomes : ndarray
        A row for each member. In IDBO that is the beetle's best so far.
    previous : ndarray
        The same, one generation earlier.
    best : ndarray
        X^b, the best genome found.
    latest_best : ndarray
        X*, the best of the latest trials.
    worst : ndarray
        X^w, the worst of the latest trials.
    lower, upper : ndarray
        The box of the keys.
    progress : float
        t/T, the share of the run that is over, from 0 to 1.
    keys_are_sorted : bool
        Whether only the order of the keys matters, as in the TSSP.
    values : ndarray, default empty
        The objective of each of `genomes`, or 1e200 times its violation of the constraints.
    problem : pymoo Problem, optional
        What is being solved, as a problem over these genomes. Calls of its `evaluate` count
        towards the run's budget, and give infinity once that is spent.
    k : float, default 0.16
        IDBO's factor of that name. Other algorithms leave these three at their defaults.
    b : float, default 0.1
        IDBO's factor of that name.
    s : float, default 2
        IDBO's factor of that name.
    generation : int, default 1
        The generation that is being made. The first population is generation 1.
    members : ndarray of int, default empty
        For each row that this call is given, the member that it belongs to. So
        `swarm.values[swarm.members]` has each row's value. It is empty where a call has no rows.
    """

    genomes: np.ndarray
    previous: np.ndarray
    best: np.ndarray
    latest_best: np.ndarray
    worst: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    progress: float
    keys_are_sorted: bool
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    problem: Problem = None
    k: float = 0.16
    b: float = 0.1
    s: float = 2.0
    generation: int = 1
    members: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    @property
    def n_keys(self) -> int:
        """The number of keys in a genome."""
        return len(self.lower)

    @property
    def keys(self) -> np.ndarray:
        """The keys of `genomes`, with a row for each member."""
        return self.genomes[:, : self.n_keys]


def changed(swarm: Swarm, **fields: Any) -> Swarm:
    """As `dataclasses.replace`, which would take longer than many an operator."""
    twin = object.__new__(Swarm)
    object.__setattr__(twin, "__dict__", swarm.__dict__ | fields)
    return twin


@dataclass(frozen=True, kw_only=True)
class Feedback:
    """How the trials of one call of an operator have fared.

    An operator that has a method `feedback(feedback)` gets one for each of its calls, in their
    sequence, once the generation is evaluated. The arrays have an entry for each trial.

    Attributes
    ----------
    rows : ndarray of int
        Which of the call's rows the trial came of. A row that led to no evaluation is left out.
    members : ndarray of int
        The member that it belongs to.
    before, values : ndarray
        That member's value until now, and the trial's.
    improved : ndarray of bool
        Whether the trial is better than its member. In `MOIDBO` that is whether it is kept.
    kept : ndarray of bool
        Whether it has entered the population.
    swarm : Swarm
        The one that the call was given.
    """

    rows: np.ndarray
    members: np.ndarray
    before: np.ndarray
    values: np.ndarray
    improved: np.ndarray
    kept: np.ndarray
    swarm: Swarm


class Sampling(Protocol):
    """The protocol of `sampling`, which gives the first population."""

    def __call__(self, problem: Problem, size: int, rng: Generator, /) -> np.ndarray:
        """Draw the first genomes.

        Parameters
        ----------
        problem : pymoo Problem
            What is being solved. Its box goes from `xl` to `xu`.
        size : int
            The number of genomes.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            Rows of `problem.n_var` values, which are cut to the box. If there are more than `size`,
            all are evaluated and the best stay.
        """


class Rolling(Protocol):
    """The protocol of `rolling`, the rolling beetles' step on the keys (Eq. 18)."""

    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator, /
    ) -> np.ndarray:
        """Move the rolling beetles.

        Parameters
        ----------
        keys : ndarray
            Their keys, a row for each beetle. With a neighbourhood its neighbour has one too.
        previous : ndarray
            For each row, its beetle's keys one generation earlier.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            The new keys, in the shape of `keys`. They are cut to the box afterwards.
        """


class Dance(Protocol):
    """The protocol of `dance`, a rolling beetle's step at an obstacle (Eq. 19 and 36)."""

    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator, /
    ) -> np.ndarray:
        """Move the rolling beetles that met an obstacle, as each does by `dance_chance`.

        Parameters
        ----------
        keys : ndarray
            Their keys before rolling, a row for each.
        previous : ndarray
            For each row, its beetle's keys one generation earlier.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            The new keys, in the shape of `keys`. They are cut to the box afterwards.
        """


class Bounds(Protocol):
    """The protocol of `bounds`, the regions for breeding and foraging (Eq. 21, 22, 37 and 38)."""

    def __call__(self, centre: np.ndarray, swarm: Swarm, rng: Generator, /) -> Region:
        """Give the region around a centre.

        Parameters
        ----------
        centre : ndarray
            The keys of X* for breeding, or those of X^b for foraging.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        lower, upper : ndarray
            The region's limits for each key. They are cut to the box afterwards.
        """


class RegionStep(Protocol):
    """The protocol of `breeding` and `foraging`, those beetles' steps (Eq. 20 and 23)."""

    def __call__(
        self, keys: np.ndarray, region: Region, swarm: Swarm, rng: Generator, /
    ) -> np.ndarray:
        """Move the breeding or the foraging beetles.

        Parameters
        ----------
        keys : ndarray
            Their keys, a row for each beetle. With a neighbourhood its neighbour has one too.
        region : tuple of ndarray
            The lower and upper keys that `bounds` gave, or the box if that is off.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            The new keys, in the shape of `keys`. They are cut to the box afterwards.
        """


class Stealing(Protocol):
    """The protocol of `stealing`, the stealing beetles' step on the keys (Eq. 24)."""

    def __call__(self, keys: np.ndarray, swarm: Swarm, rng: Generator, /) -> np.ndarray:
        """Move the stealing beetles.

        Parameters
        ----------
        keys : ndarray
            Their keys, a row for each beetle. With a neighbourhood its neighbour has one too.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            The new keys, in the shape of `keys`. They are cut to the box afterwards.
        """


class BinaryStep(Protocol):
    """The protocol of `binary_step`, every beetle's step on the bits (Eq. 25–30)."""

    def __call__(
        self,
        bits: np.ndarray,
        previous: np.ndarray,
        groups: np.ndarray,
        swarm: Swarm,
        rng: Generator,
        /,
    ) -> np.ndarray:
        """Move all beetles on the binary layer.

        Parameters
        ----------
        bits : ndarray of bool
            Their bits, a row for each beetle. With a neighbourhood its neighbour has one too.
        previous : ndarray of bool
            For each row, its beetle's bits one generation earlier.
        groups : ndarray of int
            Each row's group: 0 to 3 for rolling, breeding, foraging and stealing.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            The new bits, in the shape of `bits`. A number means 1 from 0.5 up.
        """


class Neighbourhood(Protocol):
    """The protocol of `neighbourhood`, which gives each member two more trials (Algorithm 3).

    It may also have `opposites(swarm)`, which returns rows of further trials for the best member.
    """

    def __call__(self, genomes: np.ndarray, swarm: Swarm, rng: Generator, /) -> np.ndarray:
        """Give one neighbour of each genome.

        Parameters
        ----------
        genomes : ndarray
            A row of keys and bits for each member, or for each member's step.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            The neighbours, in the shape of `genomes`. They are cut to the box afterwards.
        """


class VelocityRevision(Protocol):
    """The protocol of `velocity_revision`, which revises steps on the keys (Eq. 34 and 35)."""

    def __call__(
        self,
        keys: np.ndarray,
        trials: np.ndarray,
        rolling: np.ndarray,
        swarm: Swarm,
        rng: Generator,
        /,
    ) -> np.ndarray:
        """Revise all members' steps.

        Parameters
        ----------
        keys : ndarray
            The keys before the step, a row for each step.
        trials : ndarray
            The keys after it, not yet cut to the box.
        rolling : ndarray of bool
            Which rows are those of rolling beetles. In other algorithms than IDBO, the first
            fifth of the members stand in for them.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray
            The new keys, in the shape of `keys`. They are cut to the box afterwards.
        """


class Roles(Protocol):
    """The protocol of `roles`, which says in each generation what each beetle does."""

    def __call__(self, counts: np.ndarray, swarm: Swarm, rng: Generator, /) -> np.ndarray:
        """Give each beetle its role.

        Parameters
        ----------
        counts : ndarray of int
            How many should roll, breed, forage and steal, by `shares`.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray of int
            For each beetle, 0 to 3 for those four. It need not keep to `counts`.
        """


class Acceptance(Protocol):
    """The protocol of `acceptance`, which says whether a beetle moves to its best trial."""

    def __call__(
        self, values: np.ndarray, trial_values: np.ndarray, swarm: Swarm, rng: Generator, /
    ) -> np.ndarray:
        """Judge all beetles' trials. The best genome found is kept whatever it says.

        Parameters
        ----------
        values : ndarray
            Each beetle's value.
        trial_values : ndarray
            That of its best trial. One that is infinite is never taken.
        swarm : Swarm
            The population as this generation began.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        ndarray of bool
            Which beetles move.
        """


class LocalSearch(Protocol):
    """The protocol of `local_search`, which improves the best genome after each generation."""

    def __call__(
        self, problem: Problem, genome: np.ndarray, budget: float, swarm: Swarm, rng: Generator, /
    ) -> tuple[np.ndarray, int]:
        """Search from one genome.

        Parameters
        ----------
        problem : pymoo Problem
            What is being solved.
        genome : ndarray
            A copy of the best genome found.
        budget : float
            The most evaluations that it may make. It can be 0, or infinite.
        swarm : Swarm
            The population after this generation's steps.
        rng : numpy Generator
            The only source of random numbers to draw from.

        Returns
        -------
        genome : ndarray
            What it found. The algorithm evaluates that itself, and it replaces the best member
            if it is better.
        evaluations : int
            How many it made. They count towards the run's budget.
        """
