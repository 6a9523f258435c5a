"""Seeded tables of regions, for the timings and for tests."""

import numpy as np
import pandas as pd


def random_case(count, seed=0, **columns):
    """R0 from 1.5 to 3, and a supply for a fifth of the people."""
    draw = np.random.default_rng(seed)
    drawn = {
        "region": range(count),
        "population": draw.lognormal(13, 1, count).round(),
        "r0": draw.uniform(1.5, 3, count),
        "infected": draw.uniform(0.001, 0.02, count),
    }
    table = pd.DataFrame(drawn | columns)
    return table, 0.2 * table["population"].sum()
