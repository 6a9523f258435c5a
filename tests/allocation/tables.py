"""Tables, and an evaluation written apart from the product, for the allocation tests."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import vaxopt as vx
from vaxopt.analytic.final_size import infection_risk

REFERENCE = Path(__file__).parents[1] / "reference"
OUTSIDE = json.loads((REFERENCE / "outside.json").read_text())
THREE = pd.DataFrame(OUTSIDE["three_regions"]["regions"])


def table(population, **columns):
    names = [f"r{i}" for i in range(len(population))]
    return pd.DataFrame({"region": names, "population": population, **columns})


def reference_question(data, case):
    regions = vx.read_regions(data / case["regions"])
    scale = vx.Mixing.from_flows if "flows" in case else vx.Mixing.from_contacts
    return {
        "regions": regions.drop(columns="harm") if "harm" in case else regions,
        "doses": case["doses"],
        "efficacy": case["efficacy"],
        "mixing": scale(vx.read_matrix(data / case.get("flows", case.get("contacts")))),
    }


def susceptible(regions):
    return (1 - regions["infected"] - regions.get("recovered", 0)).to_numpy()


def pool(regions, screening=True):
    return regions["population"].to_numpy() * (susceptible(regions) if screening else 1)


def harm_averted(regions, doses, efficacy, screening=True, r0=None):
    """By Lambert W. The last axis of `doses` and of `r0` runs over the regions."""
    r0 = regions["r0"].to_numpy() if r0 is None else r0
    stake = (regions["population"] * regions.get("harm", 1)).to_numpy()

    def harm(unprotected):
        return stake * unprotected * infection_risk(r0, unprotected, regions["infected"].to_numpy())

    left = np.maximum(1 - efficacy * np.asarray(doses) / pool(regions, screening), 0)
    return (harm(susceptible(regions)) - harm(susceptible(regions) * left)).sum(axis=-1)


def grid_of_allocations(lower, upper, supply, points=60):
    """A grid over all regions but the last, which gets what is left."""
    axes = [np.linspace(a, min(b, supply), points) for a, b in zip(lower, upper, strict=True)]
    grid = np.stack(np.meshgrid(*axes[:-1], [0.0]), axis=-1).reshape(-1, len(lower))
    grid[:, -1] = np.minimum(supply - grid.sum(axis=1), upper[-1])
    return grid[grid[:, -1] >= lower[-1]]


@st.composite
def random_tables(draw, most=3):
    count = draw(st.integers(1, most))

    def column(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    return table(
        column(st.integers(100, 10**7)),
        r0=column(st.floats(1.1, 3.5) | st.floats(0.05, 50)),
        infected=column(st.floats(1e-4, 0.05) | st.sampled_from([0, 1e-9])),
        recovered=column(st.floats(0, 0.5)),
        harm=column(st.floats(0.5, 2)),
    )
