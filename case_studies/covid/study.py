"""Covid-19: one campaign against one outbreak."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

import vaxopt as vx
from case_studies import exact_markets as exact
from case_studies.overlay import STRUCTURES, key, overlay, panels
from case_studies.page import Page
from vaxopt.analytic.allocation import identical_regions_optimum
from vaxopt.display.charts import BLUE, GREY, ORANGE, RED

POPULATION = 1e6  # of each state; every figure is a share of it


def run(page: Page) -> None:
    given = page.inputs["calibration"]
    markets = [vx.Epidemic(**given | {"r0": r0}) for r0 in given["r0"]]
    equilibria(page, vx.Epidemic(r0=2, **page.inputs["figure"]))
    calibration(page, markets)
    jump(page, vx.Epidemic(**page.inputs["jump"]))
    with page.figure("two_states", 1, len(markets)) as axes:
        for ax, market in zip(axes, markets, strict=True):
            two_states(ax, market)
        axes[0].set_ylabel("Gain over an even split")
        key(axes[0])


def described(market: vx.Epidemic) -> str:
    names = ("efficacy", "cost", "infected", "susceptible")
    return ", ".join(f"{name} {getattr(market, name):g}" for name in names)


def equilibria(page: Page, market: vx.Epidemic) -> None:
    titles = {
        "coverage": "Coverage of the susceptible",
        "infected": "Share of the susceptible infected",
        "marginal_private_benefit": "Private benefit of a dose",
        "marginal_externality": "External benefit of a dose",
        "profit": "Profit",
        "welfare": "Welfare",
    }
    over = {"r0": np.linspace(0.25, 10, 40)}
    with page.figure("equilibria", 2, 3, height=2.7) as axes:
        named = panels(axes, titles, "$R_0$")
        for label, (firms, colour) in STRUCTURES.items():
            solved = vx.sweep(vx.equilibrium, market, over=over, firms=firms).set_index("r0")
            solved["infected"] = solved.infection_risk * (1 - market.efficacy * solved.coverage)
            overlay(
                named,
                solved,
                lambda r0, firms=firms: exact.equilibrium(market.replace(r0=r0), firms),
                colour=colour,
                label=label,
            )
        key(axes[0, 0])
    page.say(figure_inputs=described(market))


def calibration(page: Page, markets: list[vx.Epidemic]) -> None:
    rows = {label: {"Printed": value} for label, value in page.inputs["printed"].items()}
    for market in markets:
        sold, returns = vx.equilibrium(market), vx.increasing_returns(market)
        unchecked = vx.evaluate_market(market, coverage=0)
        computed = [
            f"{market.reproduction:.2f}",
            f"{sold.coverage:.1%}",
            f"{sold.price:.1%}",
            f"{sold.welfare / vx.first_best(market).welfare:.1%}",
            f"{market.reproduction * (1 - unchecked.infection_risk / 2):.2f}",
            f"{returns.coverage:.1%}",
            f"{returns.stockpile:.1%}",
            f"{vx.optimal_subsidy(market).subsidy:.4f}",
        ]
        for row, value in zip(rows.values(), computed, strict=True):
            row[f"Computed, R₀ = {market.r0:g}"] = value
    page.table("calibration", rows)
    page.say(calibration_inputs=described(markets[0]), stated_r0=f"{markets[0].r0:g}")


def jump(page: Page, market: vx.Epidemic) -> None:
    best = vx.optimal_subsidy(market)
    (leap,) = best.jumps
    # The paper's subsidy makes marginal revenue equal net cost at the first best.
    first_order = exact.first_order_subsidy(market, best.first_best_coverage)
    titles = {"coverage": "Coverage under monopoly", "welfare": "Welfare"}
    sides = np.linspace(0, 0.9999 * leap.subsidy, 20), np.linspace(1.0001 * leap.subsidy, 0.4, 13)
    with page.figure("jump", 1, 2) as axes:
        named = panels(axes, titles, "Subsidy a dose")
        for side in sides:
            solved = vx.sweep(vx.equilibrium, market, over={"subsidy": side}).set_index("subsidy")
            overlay(named, solved, lambda paid: exact.equilibrium(market, 1, paid), colour=ORANGE)
        for ax, level in zip(
            axes, (best.first_best_coverage, best.first_best_welfare), strict=True
        ):
            ax.axhline(level, color=BLUE, linestyle="--", label="First best")
            ax.axvline(first_order, color=RED, linestyle=":", label="First-order subsidy")
        key(axes[0])

    outcomes = {
        "No subsidy": vx.equilibrium(market),
        "First-order subsidy": vx.equilibrium(market, subsidy=first_order),
        "At the threshold": vx.equilibrium(market, subsidy=leap.subsidy * (1 - 1e-6)),
        "Just above it": vx.equilibrium(market, subsidy=leap.subsidy * (1 + 1e-6)),
    }
    rows = {
        label: (f"{each.inputs['subsidy']:.4f}", each, each.inputs["subsidy"] * each.quantity)
        for label, each in outcomes.items()
    } | {"Bulk purchase": ("", vx.bulk_purchase(market), best.bulk_purchase_outlay)}
    page.table(
        "jump",
        {
            label: {
                "Subsidy a dose": paid,
                "Coverage": f"{outcome.coverage:.1%}",
                "Welfare": f"{outcome.welfare:.4f}",
                "Outlay": f"{outlay:.4f}",
            }
            for label, (paid, outcome, outlay) in rows.items()
        },
    )
    page.say(
        jump_inputs=f"R₀ {market.r0:g}, {described(market)}",
        before=f"{leap.before:.0%}",
        first_best=f"{best.first_best_coverage:.0%}",
    )


def two_states(ax: Axes, market: vx.Epidemic) -> None:
    outbreak = {
        name: getattr(market, name) for name in ("r0", "infected", "susceptible", "efficacy")
    }
    states = pd.DataFrame({"region": ["A", "B"], "population": POPULATION})

    def solve(stockpile: float) -> dict[str, float]:
        both = vx.allocate(states, doses=stockpile * POPULATION, gap=1e-9, **outbreak)
        one = vx.allocate(states[:1], doses=stockpile * POPULATION, **outbreak)
        even = both.baselines["pro_rata"]
        return {"best": both.harm_averted - even, "one": one.harm_averted - even}

    def closed_form(stockpile: float) -> dict[str, float]:
        supply = stockpile / market.susceptible
        even = 2 * identical_regions_optimum(1, supply / 2, **outbreak)
        best, one = (identical_regions_optimum(count, supply, **outbreak) for count in (2, 1))
        return {"best": best - even, "one": one - even}

    threshold = vx.increasing_returns(market).stockpile
    stockpiles = np.linspace(0, 1.15 * threshold, 24)
    solved = pd.DataFrame(map(solve, stockpiles), index=stockpiles) / POPULATION
    overlay({"one": ax}, solved, closed_form, colour=ORANGE, label="All to one state")
    overlay({"best": ax}, solved, closed_form, colour=BLUE, label="Best split")
    ax.axvline(threshold, color=GREY, linestyle=":", label="Even split catches up")
    top = solved.best.max()
    ax.set(title=f"$R_0$ = {market.r0:g}", xlabel="Stockpile", ylim=(-top, 1.2 * top))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
