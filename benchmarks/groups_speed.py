"""Markets of groups: a country's 16 ages, and 500 regions that all meet."""

import numpy as np
import pandas as pd

import vaxopt as vx
from benchmarks.harness import measure, row
from benchmarks.rollout_speed import gravity_flows

VACCINE = {"efficacy": 0.9, "cost": 150, "harm_spread": 1, "infected": 0.002}
QUESTIONS = {
    "the planner": ("first_best", {}),
    "monopoly": ("equilibrium", {"firms": 1}),
    "one subsidy, competition": ("optimal_subsidy", {"firms": "competitive"}),
    "a subsidy for each": ("optimal_subsidy", {"firms": "competitive", "by_group": True}),
    "one subsidy, 3 firms": ("optimal_subsidy", {"firms": 3}),
}


def ages():
    return vx.Groups(vx.country("Italy"), r0=2, harm=100, harm_per_covid_death=1e6, **VACCINE)


def regions(count):
    draws = np.random.default_rng(1)
    table = pd.DataFrame({"region": list(map(str, range(count)))}).assign(
        population=draws.uniform(1e5, 3e6, count),
        r0=draws.uniform(1.5, 2.5, count),
        harm=draws.uniform(500, 3000, count),
    )
    mixing = vx.Mixing.from_flows(gravity_flows(table["population"]))
    return vx.Groups(table, mixing=mixing, **VACCINE)


def answer(market, question, options):
    result = getattr(vx, question)(market, **options)
    return f"{result.optimality}; benchmark within {result.benchmark.error:.0e}"


def rows():
    for work, market, seconds in (("16 ages", ages(), 2), ("500 regions", regions(500), 60)):
        for name, question in QUESTIONS.items():
            ours = measure(answer, market, *question)
            holds, target = ours.seconds < seconds and ours.megabytes < 2000, f"{seconds} s, 2 GB"
            yield row(f"Market of {work}: {name}", ours, "", "", target, holds, ours.value)
