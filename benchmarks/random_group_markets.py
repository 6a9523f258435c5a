"""Ask every question of seeded random markets of groups, and check what must hold of the answers.

python -m benchmarks.random_group_markets [--count 200] [--backend casadi]
"""

import argparse
import sys
import time
import warnings

import numpy as np
import pandas as pd

import vaxopt as vx


def random_groups(seed, count=None, **changes):
    """Some have a vanishing seed, no outbreak, free doses, or groups that mostly infect others."""
    random = np.random.default_rng(seed)

    def spread(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    def pick(*options):
        return options[random.integers(len(options))]

    count = count or pick(1, 2, 3, 4, 6, 9)
    names = [f"group {number + 1}" for number in range(count)]
    table = pd.DataFrame({"region": names, "population": spread(1e4, 1e7, count)}).assign(
        r0=pick(random.uniform(1.2, 3), spread(0.7, 8), spread(1, 4, count)),
        infected=pick(0.002, spread(1e-6, 0.03, count), spread(1e-4, 0.01), 0),
        recovered=pick(0, random.uniform(0, 0.3, count)),
        harm=pick(spread(500, 5000, count), spread(100, 1e5, count)),
    )
    contacts = random.uniform(0.1, 1, (count, count))
    contacts += np.diag(pick(0, 1, 1, 30) * count * random.uniform(0.3, 1, count))
    given = {
        "efficacy": min(random.uniform(0.4, 1.1), 1),
        "cost": pick(*spread(20, 500, 4), spread(1, 1e4), 0),
        "harm_spread": pick(*random.uniform(0.4, 1.5, 3), spread(0.05, 3)),
        "mixing": pick(*[vx.Mixing.from_contacts(pd.DataFrame(contacts, names, names))] * 7, None),
    }
    return vx.Groups(table, **given | changes)


def faults(seed, backend):
    """What is wrong with the answers for one market."""
    market, budget_share = random_groups(seed), (0.05, 0.5)[seed % 2]
    competition = {"firms": "competitive", "backend": backend}
    compared = vx.compare_markets(market, firms=2 + seed % 4, backend=backend)
    ideal = vx.optimal_subsidy(market, by_group=True, **competition)
    limits = {"budget": budget_share * ideal.outlay, "cost_of_funds": (0, 0, 0.3)[seed % 3]}
    uniform = vx.optimal_subsidy(market, **limits, **competition)
    aimed = vx.optimal_subsidy(market, by_group=True, **limits, **competition)
    firms = vx.optimal_subsidy(
        market, firms=1 + seed % 3, cost_of_funds=seed % 2 / 5, backend=backend
    )

    results = [*compared.outcomes().values(), ideal, uniform, aimed, firms]
    rounding = 1e-7 * market.base_welfare
    checks = {
        "a benchmark disagrees": all(result.benchmark.agrees for result in results),
        "the planner is beaten": all(
            x.welfare <= compared.planner.welfare + rounding for x in results
        ),
        "the first best is not reached": ideal.attains_first_best or ideal.optimality == "local",
        "the budget is overspent": max(uniform.outlay, aimed.outlay)
        <= limits["budget"] * (1 + 1e-6),
        "one subsidy for all does better": aimed.net_welfare >= uniform.net_welfare - rounding,
        "a subsidy does harm": firms.net_welfare >= firms.unaided_welfare - rounding,
    }
    return [fault for fault, holds in checks.items() if not holds]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--backend", default="auto")
    options, total, began = parser.parse_args(), 0, time.process_time()
    warnings.simplefilter("ignore", vx.VaxoptWarning)
    for seed in range(options.first, options.first + options.count):
        try:
            found = faults(seed, options.backend)
        except vx.VaxoptError as error:
            found = [str(error)]
        total += len(found)
        for fault in found:
            print(f"Seed {seed}: {fault}")
    seconds = time.process_time() - began
    print(f"{options.count:,} markets: {total} faults, {seconds:.1f} CPU seconds.")
    return 1 if total else 0


if __name__ == "__main__":
    sys.exit(main())
