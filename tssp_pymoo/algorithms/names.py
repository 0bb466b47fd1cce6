"""The algorithms' names, for the command line and for studies."""

from importlib import import_module
from typing import Any

from tssp_pymoo.model.errors import one_of
from tssp_pymoo.model.summary import RULE_NAMES

# Each is imported when it is asked for: pymoo's CMA-ES alone takes a second to load.
_FACTORIES = {
    "ls": "local_search:SimulatedAnnealing",
    "idbo-ls": "local_search:idbo_ls",
    "idbo": "idbo:IDBO",
    "dbo": "idbo:DBO",
    "gwo": "gwo:GWO",
    "ga": "stock:PaperGA",
    "ga-default": "stock:default_ga",
    "pso": "stock:PaperPSO",
    "woa": "woa:WOA",
    "wso": "wso:WSO",
    "eho": "eho:EHO",
    "cmaes": "stock:PaperCMAES",
    "fcfs": "rules:FirstComeFirstServed",
    "zones": "rules:FixedZones",
    "priority": "rules:HighestPriority",
    "idbo-moves": "idbo:idbo_moves",
    "random": "random_search:RandomSearch",
    "nearest": "rules:NearestLoad",
    "construction": "rules:Construction",
}
ALGORITHMS = tuple(_FACTORIES)
BUILT_IN_POLICIES = ("rolling", *RULE_NAMES)
POLICIES = tuple(dict.fromkeys([*BUILT_IN_POLICIES, *ALGORITHMS]))


def get_algorithm(name: str, **options: Any) -> Any:
    """The pymoo `Algorithm` of this name, built with `options`."""
    one_of("algorithm", name, ALGORITHMS)
    module, factory = _FACTORIES[name].split(":")
    return getattr(import_module(f"{__package__}.{module}"), factory)(**options)
