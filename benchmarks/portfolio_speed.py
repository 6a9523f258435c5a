"""A portfolio of 200 distinct candidates, beside a sample average of 100,000 draws under SciPy."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import vaxopt as vx
from benchmarks.harness import faster, in_turns
from vaxopt.analytic.lottery import expected_worth, head_start

OVERALL, UNIT_COST = 0.9, 120
COUNTRY = {
    "population": 330e6,
    "monthly_harm": 60e9,
    "months_gained": 3,
    "later_rate": 0.064,
    "knots": [(0.25, 0.6), (0.5, 0.84), (0.7, 1.0)],
}


def random_candidates(count, seed=0):
    random = np.random.default_rng(seed)
    platform = random.integers(8, size=count)
    subcategory = 3 * platform + random.integers(3, size=count)
    return pd.DataFrame(
        {
            "candidate": [f"Candidate {number + 1}" for number in range(count)],
            "platform": [f"P{each}" for each in platform],
            "subcategory": [f"S{each}" for each in subcategory],
            "success": random.uniform(0.1, 0.6, count),
            "platform_success": random.uniform(0.4, 0.9, 8)[platform],
            "subcategory_success": random.uniform(0.6, 0.9, 24)[subcategory],
        }
    )


def vaxopt_portfolio(candidates):
    result = vx.portfolio(candidates, **COUNTRY, unit_cost=UNIT_COST, overall_success=OVERALL)
    return result.to_frame().capacity.to_numpy()


def sample_average(candidates, draws=100_000):
    """L-BFGS-B with its default tolerances, on scaled variables and with the gradient supplied."""
    random, worth = np.random.default_rng(0), head_start(**COUNTRY)
    works = random.random((draws, 1)) < OVERALL
    for level in ("platform", "subcategory", "candidate"):
        codes, names = pd.factorize(candidates[level])
        chance = candidates.get(f"{level}_success", candidates.success).to_numpy()
        works = works & (random.random((draws, len(names)))[:, codes] < chance)
    works, unit = works.astype(float), COUNTRY["population"] / COUNTRY["months_gained"]

    def loss(shares):
        working, step = unit * (works @ shares), 1e-7 * unit
        value = worth(working)
        slope = (worth(working + step) - value) / step
        return shares.sum() - value.mean() / (UNIT_COST * unit), 1 - slope @ works / (
            draws * UNIT_COST
        )

    start = np.full(len(candidates), 1 / len(candidates))
    return unit * minimize(loss, start, jac=True, bounds=[(0, None)] * len(start)).x


def rows():
    candidates = random_candidates(200)
    ours, theirs = in_turns(
        [(solve, candidates) for solve in (vaxopt_portfolio, sample_average)], 3
    )
    best, sampled = (
        expected_worth(candidates.to_dict("records"), OVERALL, each.value, head_start(**COUNTRY))
        - UNIT_COST * each.value.sum()
        for each in (ours, theirs)
    )
    quality = f"the sample's portfolio gains {1 - sampled / best:.0e} less"
    yield faster("`portfolio`: 200 distinct candidates", ours, "100,000 draws", theirs, 20, quality)
