"""What a scenario costs beside a decoding, and a shift under a rule of one's own.

Usage: python experiments/benchmark_research.py [REVISION], in a git clone.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from reporting import ROOT, publish, seconds, started, unpack

from tssp_pymoo import TSSP, Rack, load_instance

SCENARIOS = 30
SHIFT = """
import sys, time
from tssp_pymoo import Rack, generate_instance, simulate
def nearest_column(waiting, crane):
    return min(waiting, key=lambda order: abs(order.column - crane.point[0]))
for line in sys.stdin:
    stream = generate_instance(500, pallets=0, arrival_rate=float(line))
    began = time.perf_counter()
    wait = simulate(stream, policy=nearest_column).mean_wait
    print((time.perf_counter() - began) / 500 * 1000, wait, flush=True)
"""

rows = [["Comparison", "First", "Second", "Ratio"]]
for rack in (Rack(), Rack(dwell="stay")):
    plain = TSSP(instance := load_instance("C30", rack))
    late = TSSP(instance, delays={"jitter": 2, "stalls": 0.03}, scenarios=SCENARIOS)
    genomes = np.random.default_rng(0).random((240, plain.n_var))
    times = [[seconds(own.evaluate, genomes) for own in (late, plain)] for _ in range(51)]
    one, decoding = np.median(times, axis=0) / len(genomes) * 1e6 / [SCENARIOS, 1]
    label = f"A scenario to a plain decoding, C30 under `{rack.dwell}`"
    rows.append([label, f"{one:.2f} µs", f"{decoding:.2f} µs", f"{one / decoding:.2f}"])

revision = sys.argv[1] if len(sys.argv) > 1 else "48abe19"
with tempfile.TemporaryDirectory() as scratch:
    unpack(revision, scratch)
    trees = enumerate((ROOT, Path(scratch)))
    workers = [started(tree, Path(scratch, f"cache-{n}"), "-c", SHIFT) for n, tree in trees]
    for rate, load in ((140, "short queues"), (400, "long queues")):
        found = []
        for worker in workers * 7:
            assert worker.stdin and worker.stdout
            print(rate, file=worker.stdin, flush=True)
            found.append(list(map(float, worker.stdout.readline().split())))
        (now, wait), (then, former_wait) = np.median(np.reshape(found, (-1, 2, 2)), axis=0)
        assert wait == former_wait
        label = f"An order under an own rule, with {load}, to that at {revision}"
        rows.append([label, f"{now:.2f} ms", f"{then:.2f} ms", f"{now / then:.2f}"])
    for worker in workers:
        worker.communicate()
publish("research", rows)
