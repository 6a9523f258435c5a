"""Two processes against one, on a sweep of 1,000 equilibria. Run it on two idle cores."""

import os
import statistics
import time

import numpy as np

import vaxopt as vx
from vaxopt.studies.executors import local_processes

MARKET = vx.Endemic(r0=4, efficacy=0.9, cost=0.1)
OVER = {"r0": np.linspace(1.2, 8, 250), "firms": [1, 2, 3, 5]}
ROUNDS = 3


def clocks() -> np.ndarray:
    """Elapsed time, this process's CPU time, and that of its finished workers."""
    used = os.times()
    return np.array([time.perf_counter(), sum(used[:2]), sum(used[2:4])])


def main() -> None:
    vx.sweep(vx.equilibrium, MARKET, over={"r0": [2]})  # imports are not what is compared
    elapsed, by_cpu = [], []
    for _ in range(ROUNDS):
        start = clocks()
        vx.sweep(vx.equilibrium, MARKET, over=OVER, progress=False)
        middle = clocks()
        with local_processes(2) as pool:
            vx.sweep(vx.equilibrium, MARKET, over=OVER, executor=pool, progress=False)
        one, two = middle - start, clocks() - middle
        elapsed.append(one[0] / two[0])
        by_cpu.append(one[1] / (two[1] + two[2] / 2))
    print(f"Speed-up in elapsed time: {statistics.median(elapsed):.2f}")
    print(f"By CPU time, with the parent's counted as serial: {statistics.median(by_cpu):.2f}")


if __name__ == "__main__":
    main()
