"""Solve seeded random pandemics, and compare each with its analytic benchmark.

python -m benchmarks.random_pandemics [--count 200] [--backend casadi] [--flexible]
"""

import argparse
import sys
import time
import warnings

import numpy as np

import vaxopt as vx

INVESTORS = ("planner", "monopolist")


def random_pandemic(seed):
    """Income from 1 to 1e14 per unit of time. Odd seeds count time in years, even ones in days."""
    random = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def often_zero(value):
        return value if random.random() < 0.6 else 0.0

    days = 365.0 if seed % 2 else 1.0
    transmission, discount = days * spread(0.01, 0.5), days * spread(1e-5, 3e-3)
    income, exponent = spread(1, 1e14), random.choice([1.0, random.uniform(0.4, 2.5)])
    stake = income / discount
    return vx.Pandemic(
        transmission_rate=transmission,
        infected=spread(1e-8, 0.05),
        production_lag=often_zero(random.uniform(1, 120) / days),
        income=income,
        discount_rate=discount,
        firm_discount_rate=discount * random.choice([1.0, spread(0.01, 30)]),
        outbreak_rate=days * spread(1e-5, 1e-2),
        fixed_cost=often_zero(stake * spread(1e-8, 0.3)),
        capacity_cost=stake * spread(1e-6, 3) / transmission**exponent,
        cost_exponent=exponent,
        production_cost=often_zero(stake * spread(1e-8, 0.8)),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--flexible", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", vx.VaxoptWarning)  # some draws price below cost, on purpose

    errors, built, faults, began = [0.0], 0, 0, time.process_time()
    for seed in range(options.count):
        for investor in INVESTORS:
            try:
                result = vx.optimal_capacity(
                    random_pandemic(seed),
                    investor=investor,
                    flexible=options.flexible,
                    backend=options.backend,
                )
            except vx.VaxoptError as error:
                faults += 1
                print(f"Seed {seed}, {investor}: {error}")
                continue
            built += result.capacity > 0
            if benchmark := result.benchmark:
                errors.append(benchmark.error)
                if not benchmark.agrees:
                    faults += 1
                    print(f"Seed {seed}, {investor}: off by {benchmark.error:.1e}")
    print(
        f"{options.count} pandemics, both investors: {built} plants built, {faults} faults, "
        f"largest deviation {max(errors):.1e}, {time.process_time() - began:.1f} CPU seconds."
    )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
