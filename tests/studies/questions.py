"""Questions that misbehave. They are in a module of their own, so that workers can import them."""

import os
import signal
from pathlib import Path

import threadpoolctl

import vaxopt as vx
from vaxopt.markets.search.solver import compiled

MARKET = vx.Endemic(r0=4, efficacy=0.9, cost=0.1)


def dies_once(market, *, marker):
    """The first worker to meet r0 = 3 dies."""
    if market.r0 == 3 and not Path(marker).exists():
        Path(marker).touch()
        os._exit(1)
    return vx.equilibrium(market)


def dies_always(market):
    if market.r0 == 3:
        os._exit(1)
    return vx.equilibrium(market)


def interrupted(market, *, pid):
    """Ctrl-C reaches the process `pid` at r0 = 3."""
    if market.r0 == 3:
        os.kill(pid, signal.SIGINT)
        if pid != os.getpid():
            signal.pause()  # a solve that never ends
    return vx.equilibrium(market)


def watched(market, *, log):
    """Notes the process, how many models this point compiled, and the most BLAS threads."""
    before = compiled.cache_info().misses
    result = vx.equilibrium(market, firms=2)
    threads = max(library["num_threads"] for library in threadpoolctl.threadpool_info())
    with Path(log).open("a") as stream:
        print(os.getpid(), compiled.cache_info().misses - before, threads, file=stream)
    return result
