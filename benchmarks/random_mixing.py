"""Random groups that mix: no point of a dense grid, and no local search, may beat the bound.

python -m benchmarks.random_mixing [COUNT]
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import vaxopt as vx

_GRID_POINTS = {2: 2001, 3: 70, 4: 18}
_LOCAL_SEARCHES = 6


def random_question(seed):
    """Coupling from next to none to overwhelming, one-way links, and seeds down to none."""
    draw = np.random.default_rng(seed)
    count = draw.integers(2, 5)
    names = [f"g{number}" for number in range(count)]
    links = draw.random((count, count)) * (draw.random((count, count)) < draw.choice([0.5, 1]))
    home = draw.random(count) * draw.choice([1, 1, 1, 1e-3]) + 1e-4
    matrix = pd.DataFrame(links * draw.choice([1e-4, 0.03, 0.3, 3]) + np.diag(home), names, names)
    seeded = draw.random(count) * (draw.random(count) < 0.8)
    table = pd.DataFrame(
        {
            "region": names,
            "population": 10 ** draw.uniform(4, draw.choice([4.5, 7]), count),
            "r0": draw.uniform(1, draw.choice([2.5, 4, 15]), count),
            "infected": draw.choice([0, 1e-9, 1e-5, 1e-2]) * seeded,
            "recovered": draw.uniform(0, 0.3, count),
            "harm": 10 ** draw.uniform(-draw.choice([0, 3]), 0, count),
        }
    )
    share = draw.uniform(0.01, 0.7)
    return {
        "regions": table,
        "doses": share * table["population"].sum(),
        "efficacy": draw.choice([1, 0.9, 0.6]),
        "screening": bool(draw.integers(2)),
        "min_coverage": draw.choice([0, 0, 0.4 * share]),
        "max_coverage": draw.choice([1, 1, 0.7]),
        "mixing": draw.choice([vx.Mixing.from_flows, vx.Mixing.from_contacts])(matrix),
    }


def most_found(question, seed):
    """The most harm averted on a grid, and by SLSQP from its best point and from random ones."""
    table, supply = question["regions"], question["doses"]
    people, infected = table["population"].to_numpy(), table["infected"].to_numpy()
    susceptible = 1 - infected - table["recovered"].to_numpy()
    pool = people * (susceptible if question["screening"] else 1)
    contact = table["r0"].to_numpy()[:, None] * question["mixing"].to_frame().to_numpy()
    stake, count = table["harm"].to_numpy() * people, len(table)
    floor, cap = question["min_coverage"], question["max_coverage"]

    def harm(coverage):
        """Newton's method falls from above to the largest root. One row is one allocation."""
        caught = unprotected = susceptible * (1 - question["efficacy"] * np.atleast_2d(coverage))
        for _ in range(60):
            exposure = (infected + caught) @ contact.T
            slope = np.eye(count) - (unprotected * np.exp(-exposure))[..., None] * contact
            miss = caught + unprotected * np.expm1(-exposure)
            caught = caught - (step := np.linalg.solve(slope, miss[..., None])[..., 0])
            if np.abs(step).max() < 1e-13:
                break
        return caught @ stake

    def affordable(coverage):
        extra = np.clip(coverage, floor, cap) - floor
        spare = supply - floor * pool.sum()
        return floor + extra * (spare / np.maximum(extra @ pool, spare))[..., None]

    # The largest group takes what the grid leaves.
    last, most = np.argmax(pool), np.minimum(cap, supply / pool)
    axes = [
        np.linspace(floor, most[i], 1 if i == last else _GRID_POINTS[count]) for i in range(count)
    ]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, count)
    grid[:, last] += (supply - grid @ pool) / pool[last]
    harms, unaided = harm(grid := affordable(grid)), harm(np.zeros(count))[0]

    def with_slope(coverage):
        values = harm(np.vstack([coverage, coverage - 1e-7 * np.eye(count)])) / stake.sum()
        return values[0], (values[0] - values[1:]) / 1e-7

    starts = np.random.default_rng(seed).choice(grid, _LOCAL_SEARCHES - 1)
    within = {"type": "ineq", "fun": lambda x: 1 - x @ pool / supply}
    options = {"jac": True, "bounds": [(floor, cap)] * count, "constraints": within, "tol": 1e-11}
    ends = [
        minimize(with_slope, start, method="SLSQP", options={"maxiter": 25}, **options).x
        for start in (grid[harms.argmin()], *starts)
    ]
    return unaided - min(harms.min(), harm(affordable(np.array(ends))).min()), stake.sum()


def verdict(seed):
    question = random_question(seed)
    result = vx.allocate(**question, prove=True, time_limit=20)
    found, stake = most_found(question, seed)
    if found > result.upper_bound + 1e-12 * stake:
        return "THE BOUND IS BEATEN"
    return result.optimality if result.benchmark.agrees else "THE BENCHMARK DISAGREES"


def main(count=1000, first=0):
    verdicts = Counter()
    for seed in range(first, first + count):
        verdicts[each := verdict(seed)] += 1
        if each != "global":
            print(f"Seed {seed}: {each}", flush=True)
    print(dict(verdicts))
    return int(not verdicts.keys() <= {"global", "bounded"})


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
