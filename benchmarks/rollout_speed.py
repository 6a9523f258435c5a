"""`rollout` beside the first release, which solved for every state at every step."""

import numpy as np
import pandas as pd

import vaxopt as vx
from benchmarks.harness import RELEASE, ask, beside_the_release, faster, within
from benchmarks.random_tables import random_case
from tests.real_data import DATA

SETTINGS = {"efficacy": 0.9, "infectious_days": 5, "max_daily_share": 0.01, "time_limit": 600}


def gravity_flows(populations):
    """Regions on a plane, all linked by gravity. Nine visits in ten stay at home."""
    count = len(populations)
    places = np.random.default_rng(1).random((count, 2))
    pull = np.asarray(populations) / (0.01 + ((places[:, None] - places) ** 2).sum(axis=2))
    np.fill_diagonal(pull, 0)
    return pd.DataFrame(pull / pull.sum(axis=1, keepdims=True) + 9 * np.eye(count))


def synthetic(count, weeks):
    table, _ = random_case(count)
    table["r0"] = 1 + table["r0"] / 4
    deliveries = [0.02 * table["population"].sum()] * weeks
    return table, SETTINGS | {"deliveries": deliveries, "flows": gravity_flows(table["population"])}


def us_states():
    return vx.read_regions(DATA / "us_states_variant.csv"), SETTINGS | {
        "deliveries": vx.read_deliveries(DATA / "us_deliveries.csv").iloc[:24],
        "flows": vx.read_matrix(DATA / "us_states_flows.csv"),
    }


def against_the_release(work, table, options):
    ours, theirs = beside_the_release("rollout", table, **options)
    change = ours.value["infections"] / theirs.value["infections"] - 1
    return faster(work, ours, RELEASE, theirs, 3, f"infections differ by {change:+.0e}")


def rows():
    cases = {"200 regions, 13 weeks": synthetic(200, 13), "50 regions, 52 weeks": synthetic(50, 52)}
    if DATA.is_dir():
        cases = {"51 states, 24 weeks": us_states()} | cases
    for name, (table, options) in cases.items():
        for words, screening in (("", True), (", no screening", False)):
            work = f"Roll-out, {name}{words}"
            yield against_the_release(work, table, options | {"screening": screening})

    table, options = synthetic(20, 26)
    ordinary = ask("rollout", table, options)
    for name, changed in (
        ("R0 times 6", table.assign(r0=6 * table["r0"])),
        ("1 in a billion infected", table.assign(infected=1e-9)),
    ):
        ours = ask("rollout", changed, options)
        yield within(f"Roll-out, 20 regions, 26 weeks, {name}", ours, "ordinary", ordinary, 3)
