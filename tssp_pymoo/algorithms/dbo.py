"""The basic dung beetle optimizer, which is IDBO with other operators."""

from collections.abc import Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from tssp_pymoo import operators
from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.algorithms.idbo import IDBO, Setting
from tssp_pymoo.model.values.checks import one_of


class _ByReading:
    """The default of an operator that `reading` chooses. None would switch it off."""

    def __repr__(self) -> str:
        return "by reading"


_BY_READING: Any = _ByReading()


class DBO(IDBO):
    """The basic dung beetle optimizer (§4.1): `IDBO` with the basic operators.

    As there, `None` switches an operator off.

    Parameters
    ----------
    pop_size : int, default 80
        The number of beetles.
    reading : "paper" or "code", default "paper"
        "code" is that of DBO's authors, with `ProportionalBounds(signed=True)` and
        `GaussianForaging(scalar=True)` as the defaults.
    k : float, default 0.1
        The rolling step's weight of a beetle's last place.
    b : float, default 0.3
        Its weight of the beetle's distance from the worst.
    s : float, default 0.5
        The factor of the stealing step.
    shares : four floats, default (6, 6, 7, 11)
        The proportions of rolling, breeding, foraging and stealing beetles.
    dance_chance : float, default 0.1
        The chance that a rolling beetle meets an obstacle, and dances.
    sampling : Sampling, pymoo's, array or Population, default UniformSampling()
        The first population.
    rolling, breeding, stealing, binary_step, roles, acceptance : operators
        Those of these names, with the same defaults as in `IDBO`.
    dance : Dance, default TangentDance()
        What a rolling beetle does at an obstacle (Eq. 19).
    foraging : RegionStep, default GaussianForaging, by `reading`
        The foraging beetles' step on the keys (Eq. 23).
    bounds : Bounds, default ProportionalBounds, by `reading`
        The regions in which beetles breed and forage (Eq. 21 and 22).
    neighbourhood, velocity_revision, local_search : operators, optional
        IDBO's further parts. By default there are none.
    x0 : array, optional
        A genome to put in the first population, such as `problem.encode(schedule)`.
    repair : pymoo's Repair, optional
        It changes every trial, before that is cut to the box and evaluated.
    **options
        Those of pymoo's `Algorithm`, such as `termination`, `callback` and `seed`.

    Raises
    ------
    InputError
        If an option's value is not valid.
    TypeError
        If there is no option of that name.
    """

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        reading: Literal["paper", "code"] = "paper",
        k: Setting[float] = 0.1,
        b: Setting[float] = 0.3,
        s: Setting[float] = 0.5,
        shares: Setting[Sequence[float]] = (6, 6, 7, 11),
        dance_chance: Setting[float] = 0.1,
        sampling: Any = operators.UniformSampling(),
        rolling: operators.Rolling | None = operators.DeflectedRolling(),
        dance: operators.Dance | None = operators.TangentDance(),
        breeding: operators.RegionStep | None = operators.UniformBreeding(),
        foraging: operators.RegionStep | None = _BY_READING,
        stealing: operators.Stealing | None = operators.GaussianStealing(),
        binary_step: operators.BinaryStep | None = operators.HammingStep(),
        bounds: operators.Bounds | None = _BY_READING,
        neighbourhood: operators.Neighbourhood | None = None,
        velocity_revision: operators.VelocityRevision | None = None,
        local_search: operators.LocalSearch | None = None,
        roles: operators.Roles | None = operators.FixedRoles(),
        acceptance: operators.Acceptance | None = operators.KeepBetter(),
        x0: ArrayLike | None = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        one_of("reading", reading, ("paper", "code"))
        if foraging is _BY_READING:
            foraging = operators.GaussianForaging(scalar=reading == "code")
        if bounds is _BY_READING:
            bounds = operators.ProportionalBounds(signed=reading == "code")
        super().__init__(
            pop_size,
            k=k,
            b=b,
            s=s,
            shares=shares,
            dance_chance=dance_chance,
            sampling=sampling,
            rolling=rolling,
            dance=dance,
            breeding=breeding,
            foraging=foraging,
            stealing=stealing,
            binary_step=binary_step,
            bounds=bounds,
            neighbourhood=neighbourhood,
            velocity_revision=velocity_revision,
            local_search=local_search,
            roles=roles,
            acceptance=acceptance,
            x0=x0,
            repair=repair,
            **options,
        )
