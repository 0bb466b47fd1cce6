"""The base of population algorithms, whose generation is two array steps: propose and accept."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.algorithms.budget import PAPER_POPULATION, progress
from tssp_pymoo.algorithms.parts import PARTS, Parts, TrialLog
from tssp_pymoo.algorithms.pymoo_bridge import BatchAlgorithm
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.operators.protocols import LocalSearch, Neighbourhood, Swarm, VelocityRevision
from tssp_pymoo.operators.pymoo_conventions import operator


class ArrayAlgorithm(BatchAlgorithm):
    """The base of a population algorithm that minimises one objective over a box.

    A subclass writes the first of these hooks, and the others if need be:

    - `_propose()` returns the next genomes to evaluate.
    - `_accept(trials, values)` then updates `X` and `F`. By default the trials become those.
    - `_start()` sets up its own state, once there is a population.
    - `_replaced(rows)` hears that a callback has changed those members.

    The base brings pymoo's terminations, callbacks, ask and tell, constraints, and an exact limit
    on evaluations, which counts those that hooks and operators make too. It runs for 300
    generations by default.

    A value is the objective, or 1e200 times the violation where a constraint is broken. It is
    infinite for a NaN and past the budget. So comparing values puts the feasible first, but sums
    of them mean nothing.

    Parameters
    ----------
    pop_size : int, default 80
        The number of members.
    x0 : array, optional
        A genome to put in the first population, such as `problem.encode(schedule)`.
    sampling : Sampling, pymoo's, array or Population, optional
        The first population. By default it is uniform. Too few given members are filled up, and
        of too many the best stay.
    repair : pymoo's Repair, optional
        It changes every trial, before that is cut to the box and evaluated.
    neighbourhood : Neighbourhood, optional
        With one, each step competes with a neighbour of its member and with one of itself, and
        `_accept` gets the best of the three.
    velocity_revision : VelocityRevision, optional
        It revises the keys of each step.
    local_search : LocalSearch, optional
        After each generation it starts from the best found.
    **options
        Those of pymoo's `Algorithm`, such as `termination`, `callback` and `seed`.

    Attributes
    ----------
    X, F : ndarray
        The members' genomes, a row for each, and their values.
    best_x : ndarray
        The best genome found.
    best_f : float
        Its value.
    lower, upper : ndarray
        The box: each gene's limits.
    layers : Layers
        The numbers of keys and bits in a genome.
    random_state : numpy Generator
        The only source of random numbers to draw from.

    Raises
    ------
    InputError
        If an option's value is not valid.
    TypeError
        If there is no option of that name.
    """

    neighbourhood: Neighbourhood | None = None
    velocity_revision: VelocityRevision | None = None
    local_search: LocalSearch | None = None
    # A subclass may use those three names for its own ends, so they act only if given to us.
    _uses_parts = False
    _log: TrialLog | None = None

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        x0: ArrayLike | None = None,
        sampling: Any = None,
        repair: Any = None,
        neighbourhood: Neighbourhood | None = None,
        velocity_revision: VelocityRevision | None = None,
        local_search: LocalSearch | None = None,
        **options: Any,
    ) -> None:
        super().__init__(pop_size, x0, sampling, repair, **options)
        for name, part in zip(PARTS, (neighbourhood, velocity_revision, local_search), strict=True):
            if part is not None:
                setattr(self, name, operator(name, part))
                self._uses_parts = True

    def _propose(self) -> np.ndarray:
        """Give the next genomes to evaluate. Every subclass must write this.

        It is called once a generation, and again whenever `_accept` returns False.

        Returns
        -------
        ndarray
            One or more rows of `layers.n_var` values. They are cut to the box, and evaluated as
            far as the budget goes.
        """
        raise NotImplementedError(f"{type(self).__name__} must define _propose")

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> bool | None:
        """Update `X` and `F` from the evaluated trials. By default those become the population.

        Parameters
        ----------
        trials : ndarray
            What `_propose` gave, after any repair and parts, and cut to the box.
        values : ndarray
            Each trial's value. It is infinite where the budget ended before the trial.

        Returns
        -------
        bool or None
            False if the generation needs another batch.
        """
        self.X, self.F = trials, values
        return None

    def _start(self) -> None:
        """Set up any state of your own. By default it does nothing.

        It is called once `X` and `F` hold the first population, and when their size has changed.
        """

    def _replaced(self, rows: np.ndarray) -> None:
        """Bring your own state up to date with new members. By default it calls `_start`.

        Parameters
        ----------
        rows : ndarray of int
            The rows of `X` and `F` in which a callback or `tell` has put other members.
        """
        self._start()

    def _keep_best(self, trials: np.ndarray, values: np.ndarray) -> None:
        """Let the trials compete with all of the population, which ends up sorted."""
        genomes, values = np.vstack([self.X, trials]), np.append(self.F, values)
        best = np.argsort(values, kind="stable")[: self.pop_size]
        self.X, self.F = genomes[best], values[best]

    @property
    def progress(self) -> float:
        """The share t/T of the run that is over, from 0 to 1.

        It follows the termination's generations, evaluations or time. With none, T is 300.
        """
        return progress(self)

    def _checked_proposal(self) -> np.ndarray:
        trials, size = self._propose(), len(self.lower)
        if np.ndim(trials) != 2 or not len(trials) or np.shape(trials)[1] != size:
            raise InputError(f"_propose must return rows of {size}, not {np.shape(trials)}")
        return trials

    def _next_batch(self) -> np.ndarray:
        if not self._uses_parts:
            return self._checked_proposal()
        swarm = self._look()
        if self._parts.is_searching:
            return self._parts.search()
        return self._trials_for(swarm)

    def _look(self) -> Swarm:
        """Begin a batch, with the swarm as its operators see it."""
        return self._parts.begin(**self._parts.leaders(self.best_x))

    def _trials_for(self, swarm: Swarm) -> np.ndarray:
        return self._parts.around(self._checked_proposal())

    def _take_batch(self, trials: np.ndarray, values: np.ndarray, paid: int) -> bool | None:
        if not self._uses_parts:
            if self._log is not None:
                self._log.append((trials[:paid].copy(), {"step": np.arange(paid)}))
            return self._accept_paid(trials, values, np.arange(len(trials)) >= paid)
        parts = self._parts
        before = (self.X.copy(), self.F.copy()) if parts.is_heard else (self.X, self.F)
        if parts.is_searching:
            parts.take_find(trials[0], values[0])
            finished: bool | None = True
        else:
            finished = self._select(trials, values, paid)
        parts.report(trials[:paid], values[:paid], before)
        # The local search has a batch of its own, after the generation's last.
        is_due = self.local_search is not None and not parts.is_searching and finished is not False
        parts.is_searching = is_due
        return False if is_due else finished

    def _select(self, trials: np.ndarray, values: np.ndarray, paid: int) -> bool | None:
        """Hand `_accept` each member's best trial."""
        rows = self._parts.chosen(trials, values)
        return self._accept_paid(trials[rows], values[rows], rows >= paid)

    def _accept_paid(self, trials: np.ndarray, values: np.ndarray, unpaid: np.ndarray) -> Any:
        genomes, old_values = self.X, self.F
        finished = self._accept(trials, values)
        if self.X is trials and trials.shape == genomes.shape:
            # A member whose trial the budget did not pay for stays as it was.
            self.X[unpaid], self.F[unpaid] = genomes[unpaid], old_values[unpaid]
        return finished

    def _take_population(self, rows: np.ndarray | None) -> None:
        if rows is None:
            self._start()
        else:
            self._replaced(rows)
        if self._uses_parts and rows is None:
            self._parts = Parts(self)
        elif self._uses_parts:
            self._parts.previous[rows] = self.X[rows]
