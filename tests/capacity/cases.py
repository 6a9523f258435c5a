import json
from pathlib import Path

from hypothesis import strategies as st

import vaxopt as vx
from benchmarks.random_pandemics import random_pandemic

INVESTORS = ("planner", "monopolist")
CHEAP = 1.47e9  # the paper's low cost of capacity

pandemics = st.integers(0, 10**6).map(random_pandemic)


def sweden(**changes):
    return vx.Pandemic.preset("sweden", **changes)


def reference(name):
    return json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text())


def objective(result):
    return result.expected_welfare_gain if result.investor == "planner" else result.expected_profit
