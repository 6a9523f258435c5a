"""Sweeps beside single calls, and on two workers beside one."""

import time
import warnings

import numpy as np
from distributed import Client, LocalCluster

import vaxopt as vx
from benchmarks.harness import Measurement, faster, in_turns
from benchmarks.programme_speed import kenya
from benchmarks.rollout_speed import synthetic

MARKET = vx.Epidemic(r0=2, efficacy=0.9, cost=0.05, infected=0.0019, susceptible=0.9361)
R0 = np.linspace(1.1, 6, 2000)


def markets_swept(question):
    return vx.sweep(question, MARKET, over={"r0": R0}, progress=False)["coverage"].to_numpy()


def markets_singly(question):
    return np.array([getattr(vx, question)(MARKET.replace(r0=r0)).coverage for r0 in R0])


def swept(question, table, options, name, values, figure, executor=None):
    warnings.simplefilter("ignore", vx.VaxoptWarning)
    over = {name: values}
    points = vx.sweep(question, table, over=over, progress=False, executor=executor, **options)
    return points[figure].to_numpy()


def singly(question, table, options, name, values, figure):
    warnings.simplefilter("ignore", vx.VaxoptWarning)
    ask = getattr(vx, question)
    return np.array([getattr(ask(table, **options, **{name: x}), figure) for x in values])


def schedules(points):
    country = kenya()
    groups, _ = country.pop("groups"), country.pop("r0")
    yield "`plan` over R0", ("plan", groups, country, "r0", np.linspace(1.4, 2, points), "deaths")
    fixed, shares = country | {"r0": 1.8}, np.linspace(0.001, 0.002, points)
    yield "`plan` over a limit", ("plan", groups, fixed, "max_daily_share", shares, "deaths")
    table, options = synthetic(20, 13)
    options["mixing"], _ = vx.Mixing.from_flows(options.pop("flows")), options.pop("efficacy")
    values = np.linspace(0.7, 0.9, points)
    yield "`rollout`", ("rollout", table, options, "efficacy", values, "infections")


def on_dask(workers, case):
    """The workers have started, and have imported vaxopt, before the clock does."""
    place = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **place) as cluster, Client(cluster) as client:
        client.run(lambda: vx.plan(**kenya(deliveries=[6e5])).deaths)
        began = time.perf_counter()
        values = swept(*case, executor=client.get_executor(pure=False))
        return Measurement(values, time.perf_counter() - began, 0)


def rows():
    for question in ("equilibrium", "optimal_subsidy"):
        ours, theirs = in_turns([(markets_swept, question), (markets_singly, question)], 1)
        quality = f"coverages differ by {np.abs(ours.value - theirs.value).max():.0g}"
        yield faster(
            f"Sweep of `{question}`, 2,000 points", ours, "single calls", theirs, 5, quality
        )
    for work, case in schedules(10):
        ours, theirs = in_turns([(swept, *case), (singly, *case)], 1)
        quality = f"worse by at most {max((ours.value / theirs.value - 1).max(), 0):.0e}"
        yield faster(f"Sweep of {work}, 10 points", ours, "single calls", theirs, 3, quality)
    _, case = next(schedules(40))
    two, one = on_dask(2, case), on_dask(1, case)
    quality = "the same table" if np.array_equal(two.value, one.value) else "the tables differ"
    yield faster("Sweep of `plan`, two Dask workers", two, "one", one, 1.7, quality)
