"""The warehouse rules and the construction as pymoo algorithms, so that studies can run them."""

from typing import Any

import numpy as np
from pymoo.termination.max_gen import MaximumGenerationTermination

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.options import refuse_unknown
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES
from tssp_pymoo.operators.sampling import ConstructedSampling
from tssp_pymoo.problems.tssp import aisles_of, genome_of, require_tssp, wave_tables_of
from tssp_pymoo.solver.core.plans import assignment_of
from tssp_pymoo.solver.search.starts.rules import RULES


class _RuleAlgorithm(ArrayAlgorithm):
    """A rule as a pymoo algorithm that ends after one evaluation, whatever its budget."""

    name: str

    def __init__(self, **options: Any) -> None:
        refuse_unknown(self.name, options, "x0", "repair")
        super().__init__(1, **options)

    def _default_termination(self) -> Any:
        return MaximumGenerationTermination(1)

    def _sample(self) -> np.ndarray:
        tssp = require_tssp(self.name, self.problem)
        rule, aisles = RULES[self.name], aisles_of(tssp)
        if aisles[0].transfers:
            plans = wave_tables_of(tssp).planned_by(lambda _, tables: rule(tables)[0])
        else:
            plans = [rule(aisle.tables)[0] for aisle in aisles]
        return genome_of(tssp, map(assignment_of, plans))[None]

    def _start(self) -> None:
        self.termination.terminate()


# A class for each rule. A pickle finds it in this module, by its name.
for _name, _rule in WAREHOUSE_RULES.items():
    _members = {"name": _name, "__module__": __name__}
    globals()[_rule.class_name] = type(_rule.class_name, (_RuleAlgorithm,), _members)


class Construction(_RuleAlgorithm):
    """The algorithm whose one genome is the schedule that the default search starts from."""

    name = "construction"

    def _sample(self) -> np.ndarray:
        return ConstructedSampling()(self.problem, 1, self.random_state)
