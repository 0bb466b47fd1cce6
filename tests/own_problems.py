"""Problems and encodings as a user would write them."""

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Real

from tssp_pymoo import (
    TSSP,
    Layers,
)


class Mixed(ElementwiseProblem):
    """0 at x = 1, y = -2, with the even switches on."""

    def __init__(self, **more):
        switches = {f"on{n}": Binary() for n in range(8)}
        super().__init__(
            vars={"x": Real(bounds=(-5, 5)), **switches, "y": Real(bounds=(-3, 0))} | more
        )

    def _evaluate(self, x, out, *args, **kwargs):
        wrong = sum(x[f"on{n}"] != (n % 2 == 0) for n in range(8))
        out["F"] = (x["x"] - 1) ** 2 + (x["y"] + 2) ** 2 + wrong


class RightIsDear(TSSP):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] += 300 * (x[self.layers.n_keys :] >= 0.5).sum()


class Signed:
    """One key for each order. Its half of [0, 1] is the crane."""

    def __init__(self, instance):
        self.layers = Layers(len(instance.waiting))

    def read(self, genomes):
        return np.argsort(genomes % 0.5, axis=1, kind="stable"), genomes >= 0.5


class Writable(Signed):
    def write(self, sequences, sides):
        return (np.argsort(sequences, axis=1) + 0.5) / (2 * sequences.shape[1]) + sides / 2


def orders_on_the_right(batch):
    return batch.side.sum(axis=1)


class TiredCranes(TSSP):
    """It has a term and delays of its own."""

    def __init__(self, instance, **options):
        own = {"terms": {"right": orders_on_the_right}, "delays": {"jitter": 0.2}, "scenarios": 4}
        super().__init__(instance, **own, **options)
