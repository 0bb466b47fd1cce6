"""Which operators have a hand in which trials. It is kept only while a `Diagnostics` asks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike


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
