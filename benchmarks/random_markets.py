"""Solve seeded random markets, and compare each with its analytic benchmark.

python -m benchmarks.random_markets [--count 2000] [--backend casadi]
"""

import argparse
import math
import sys
import time

import numpy as np

import vaxopt as vx


def random_case(seed):
    """A market, its firms, a subsidy and a cost of funds. Every fifth lies between two regimes."""
    random = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def pick(*options):
        return options[random.integers(len(options))]

    harm, efficacy = spread(1e-3, 1e7), min(random.uniform(0.05, 1.15), 1)
    shared = {
        "r0": pick(spread(0.05, 50), spread(1, 6)),
        "efficacy": efficacy,
        "harm": harm,
        "cost": harm * pick(0, spread(1e-9, 1), random.uniform(0, efficacy), random.uniform(0, 2)),
        "harm_spread": pick(0, 0, 0, spread(0.02, 4)),
    }
    if random.random() < 0.4:
        turnover = spread(0.01, 1)
        imports = turnover * pick(0, spread(1e-9, 1))
        market = vx.Endemic(
            **shared, turnover=turnover, recovery_rate=spread(0.01, 100), imported_hazard=imports
        )
    else:
        infected = spread(1e-9, 0.3) if random.random() < 0.9 else 0
        susceptible = (1 - infected) * pick(1, random.uniform(0.3, 1))
        market = vx.Epidemic(**shared, infected=infected, susceptible=susceptible)
    if seed % 5 == 0:
        market = pick(*on_boundaries(market, random.uniform(0.01, 0.95)))
    firms = pick("competitive", 1, 1, 2, 3, round(spread(4, 1000)))
    return market, firms, harm * pick(0, spread(1e-3, 3)), pick(0, spread(1e-3, 2))


def on_boundaries(market, risk):
    """Variants of the market on each boundary between regimes, when a dose pays at this risk."""
    worth, left = market.efficacy * market.harm, 1 - market.efficacy
    threshold = market.replace(r0=1 if isinstance(market, vx.Endemic) else 1 / market.susceptible)
    market = market.replace(harm_spread=0, cost=risk * worth)
    if isinstance(market, vx.Endemic):
        market = market.replace(imported_hazard=0)
        inverses = [1, left, 1 - risk, (1 - risk) * left, (1 - risk) * left**2]
    else:
        exposure, pool = -math.log1p(-risk), market.susceptible
        sources = [market.infected + risk * pool * share for share in (1, left)]
        inverses = [pool, pool * left, *(each / exposure for each in sources)]
    variants = [market.replace(r0=1 / each) for each in inverses if each >= 1 / 50]
    last_dose = vx.leaky_targeting(market.replace(cost=0), subsidy=1, coverage=1).net_benefit
    dear = market.replace(cost=worth)
    # At a high R₀ nearly everybody is infected, and the few who escape decide what a dose is worth.
    return [
        *variants,
        threshold,
        market.replace(cost=last_dose),
        dear,
        dear.replace(r0=50 - 30 * risk),
    ]


def answers(seed, backend):
    """The equilibrium and the best subsidy. Both also hold the first best to its benchmark."""
    market, firms, subsidy, cost_of_funds = random_case(seed)
    yield vx.equilibrium(market, firms=firms, subsidy=subsidy, backend=backend)
    yield vx.optimal_subsidy(market, firms=firms, cost_of_funds=cost_of_funds, backend=backend)


def check(seeds, backend):
    errors, faults, began = [0.0], 0, time.process_time()
    for seed in seeds:
        try:
            for result in answers(seed, backend):
                errors.append(result.benchmark.error)
                if not result.benchmark.agrees:
                    faults += 1
                    print(f"Seed {seed}, {result.question}: off by {errors[-1]:.1e}")
        except vx.VaxoptError as error:
            faults += 1
            print(f"Seed {seed}: {error}")
    print(
        f"{len(seeds):,} markets: {faults} faults, largest deviation {max(errors):.1e}, "
        f"{time.process_time() - began:.1f} CPU seconds."
    )
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--backend", default="auto")
    options = parser.parse_args()
    return 1 if check(range(options.count), options.backend) else 0


if __name__ == "__main__":
    sys.exit(main())
