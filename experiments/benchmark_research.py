"""What a scenario costs beside a decoding, and a shift under a rule of one's own."""

from collections.abc import Sequence

import numpy as np
from reporting import publish, seconds

from tssp_pymoo import TSSP, FreeCrane, Order, Rack, generate_instance, load_instance, simulate

SCENARIOS, ORDERS = 30, 500


def nearest_column(waiting: Sequence[Order], crane: FreeCrane) -> Order:
    return min(waiting, key=lambda order: abs(order.column - crane.point[0]))


rows = [["Comparison", "First", "Second", "Ratio"]]
for rack in (Rack(), Rack(dwell="stay")):
    plain = TSSP(instance := load_instance("C30", rack))
    late = TSSP(instance, delays={"jitter": 2, "stalls": 0.03}, scenarios=SCENARIOS)
    genomes = np.random.default_rng(0).random((240, plain.n_var))
    times = [[seconds(own.evaluate, genomes) for own in (late, plain)] for _ in range(51)]
    one, decoding = np.median(times, axis=0) / len(genomes) * 1e6 / [SCENARIOS, 1]
    label = f"A scenario to a plain decoding, C30 under `{rack.dwell}`"
    rows.append([label, f"{one:.2f} µs", f"{decoding:.2f} µs", f"{one / decoding:.2f}"])

for rate, load in ((140, "short queues"), (400, "long queues")):
    stream = generate_instance(ORDERS, pallets=0, arrival_rate=rate)
    policies = nearest_column, "nearest"
    times = [[seconds(simulate, stream, policy=own) for own in policies] for _ in range(7)]
    own_rule, built_in = np.median(times, axis=0) / ORDERS * 1000
    label = f"An order under an own rule to one under `nearest`, with {load}"
    rows.append([label, f"{own_rule:.2f} ms", f"{built_in:.2f} ms", f"{own_rule / built_in:.2f}"])
publish("research", rows)
