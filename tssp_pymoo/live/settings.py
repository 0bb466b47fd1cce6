"""How a dispatcher decides."""

import warnings
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pymoo.core.algorithm import Algorithm

from tssp_pymoo.algorithms.registry import BUILT_IN_POLICIES, POLICIES
from tssp_pymoo.live.policies.own_rules import OwnRule
from tssp_pymoo.model.defaults import MAX_WAIT, REMEMBER, TOLERANCE
from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.model.instance import PRIORITY_ORDERS, PriorityOrder
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.orders import LATEST
from tssp_pymoo.model.values.checks import number, one_of, positive, whole, yes_or_no

Policy: TypeAlias = str | Algorithm | OwnRule
_WIDEST_TOLERANCE = 0.49  # columns. Any more, and one column could be taken for the next


@dataclass(frozen=True, kw_only=True)
class Settings:
    policy: Any
    seed: int = 1
    time_limit: float | None = None
    priority: PriorityOrder = "high-first"
    any_slot_order: bool = False
    weights: Weights = field(default_factory=Weights)
    evaluations: int | None = None
    commands: bool = False
    max_wait: float | None = None
    remember: float | None = REMEMBER
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        if isinstance(self.policy, type):
            raise InputError(f"policy must be an object: write {self.policy.__name__}()")
        if not (isinstance(self.policy, Algorithm) or self.has_own_rule):
            one_of("policy", self.policy, POLICIES)
        one_of("priority", self.priority, PRIORITY_ORDERS)
        vars(self)["seed"] = whole("seed", self.seed, least=0)
        if self.time_limit is not None:
            vars(self)["time_limit"] = positive("time limit", self.time_limit)
        if self.evaluations is not None:
            vars(self)["evaluations"] = whole("evaluations", self.evaluations, least=1)
            if self.time_limit is not None:
                raise InputError("a decision has a time limit or evaluations, and not both")
            if not is_algorithm(self.policy):
                name = name_of(self.policy)
                raise InputError(f"evaluations are for an algorithm, and the policy is {name}")
        for name in ("max_wait", "remember"):
            if vars(self)[name] is not None:
                vars(self)[name] = positive(name, vars(self)[name], most=LATEST)
        vars(self)["tolerance"] = number(
            "tolerance", self.tolerance, least=0, most=_WIDEST_TOLERANCE
        )
        for name in ("any_slot_order", "commands"):
            yes_or_no(name, vars(self)[name])
        if not isinstance(commits := getattr(self.policy, "commits", False), bool):
            fault = f"commits of {name_of(self.policy)} is {commits!r}, which counts as False"
            warnings.warn(f"{fault}. Set it to True or False.", InputWarning, stacklevel=1)

    @property
    def wait_limit(self) -> float | None:
        """`max_wait` as it applies. A rule has none, unless one is asked for."""
        return self.max_wait or (MAX_WAIT if self.searches else None)

    @property
    def has_own_rule(self) -> bool:
        return callable(self.policy) and not isinstance(self.policy, Algorithm)

    @property
    def commits(self) -> bool:
        """Whether the policy is a rule of the user's whose answers are carried out at once."""
        return self.has_own_rule and getattr(self.policy, "commits", False) is True

    @property
    def searches(self) -> bool:
        return self.policy == "rolling" or is_algorithm(self.policy)


def is_algorithm(policy: Policy) -> bool:
    return (
        policy not in BUILT_IN_POLICIES
        if isinstance(policy, str)
        else isinstance(policy, Algorithm)
    )


def name_of(policy: Policy) -> str:
    return policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)
