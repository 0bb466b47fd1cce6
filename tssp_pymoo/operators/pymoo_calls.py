"""The keywords with which pymoo's own algorithms call our operators."""

from typing import Any


def refuse_stray(operator: object, keywords: dict[str, Any]) -> None:
    """Refuse keywords that cannot be pymoo's, since a misspelt `rng` would leave a run unseeded.

    pymoo may hand an operator any keyword, but only together with one of these two.
    """
    if keywords and not keywords.keys() & {"random_state", "algorithm"}:
        names = ", ".join(map(repr, sorted(keywords)))
        raise TypeError(f"a call of {type(operator).__name__} has no option {names}")
