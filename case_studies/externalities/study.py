"""The good that a dose does to others, and how it bends a monopolist's choices."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import vaxopt as vx
from case_studies import exact_markets as exact
from case_studies.overlay import key, overlay, panels
from case_studies.page import Page
from vaxopt.display.charts import COLOURS, GREY


def market_of(efficacy: float, transmission_rate: float, turnover: float) -> vx.Endemic:
    """Infection is for life and harms at a rate of 1, so a shorter life lowers R₀ and harm."""
    return vx.Endemic(
        r0=transmission_rate / turnover, efficacy=efficacy, turnover=turnover, harm=1 / turnover
    )


def run(page: Page) -> None:
    base = {name: page.inputs[name] for name in ("efficacy", "transmission_rate", "turnover")}
    market = market_of(**base)
    page.say(base=", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in base.items()))
    statics(page, base)
    imports(page, market)
    firms(page, market)
    drug(page, market)


def statics(page: Page, base: dict[str, float]) -> None:
    grids = {
        "efficacy": ("Efficacy", np.linspace(0.04, 1, 25)),
        "turnover": ("Turnover", np.linspace(0.3, 5.1, 25)),
        "transmission_rate": ("$R_0$, by the transmission rate", np.linspace(0.3, 9.9, 33)),
    }
    measures = {
        "marginal_externality": ("External benefit of a dose", vx.equilibrium, exact.equilibrium),
        "subsidy": ("Subsidy for the first best", vx.optimal_subsidy, exact.endemic_subsidy),
        "profit_difference": ("Drug's extra profit", vx.drug_versus_vaccine, exact.endemic_drug),
    }

    def along(parameter: str, question: Callable) -> Callable:
        return lambda value: question(market_of(**base | {parameter: value}))

    with page.figure("statics", 3, 3, height=2.3) as axes:
        for row, (name, (title, question, closed_form)) in zip(axes, measures.items(), strict=True):
            for ax, (parameter, (xlabel, grid)) in zip(row, grids.items(), strict=True):
                answers = map(along(parameter, question), grid)
                solved = pd.DataFrame([each.scalars() for each in answers], index=grid)
                overlay(panels(ax, {name: title}, xlabel), solved, along(parameter, closed_form))
        key(axes[0, 0])


def imports(page: Page, market: vx.Endemic) -> None:
    titles = {"marginal_externality": "External benefit of a dose", "coverage": "Coverage"}
    over = {"r0": np.linspace(0.15, 3.05, 30)}
    with page.figure("imports", 1, 2) as axes:
        named = panels(axes, titles, "$R_0$")
        for hazard, colour in zip(page.inputs["imported_hazards"], COLOURS, strict=False):
            exposed = market.replace(imported_hazard=hazard)
            overlay(
                named,
                vx.sweep(vx.equilibrium, exposed, over=over).set_index("r0"),
                lambda r0, exposed=exposed: exact.equilibrium(exposed.replace(r0=r0)),
                colour=colour,
                label=f"φ = {hazard:g}",
                between=7,
            )
        key(axes[0])


def firms(page: Page, market: vx.Endemic) -> None:
    def solve(counts: list[int | str]) -> pd.DataFrame:
        sold = vx.sweep(vx.equilibrium, market, over={"firms": counts})
        policy = vx.sweep(vx.optimal_subsidy, market, over={"firms": counts})
        return sold.assign(subsidy=policy.subsidy).set_index("firms")

    # An imperfect vaccine soon reaches everybody; a perfect one shows the whole approach.
    titles = {"coverage": "Coverage", "marginal_private_benefit": "Price", "subsidy": "Subsidy"}
    market = market.replace(efficacy=1)
    with page.figure("firms", 1, 3, height=3) as axes:
        overlay(
            panels(axes, titles, "Firms"),
            solve(list(range(1, 13))),
            lambda n: exact.equilibrium(market, n) | exact.endemic_subsidy(market, n),
        )
        for ax in axes:
            ax.set_xticks([1, 3, 6, 9, 12])
        key(axes[0])
    rows = {
        str(count): {
            "Coverage": f"{row.coverage:.1%}",
            "Price": f"{row.price:.3f}",
            "Prevalence": f"{row.prevalence:.1%}",
            "Subsidy": f"{row.subsidy:.2f}",
        }
        for count, row in solve([*page.inputs["firms"], "competitive"]).iterrows()
    }
    page.table("firms", rows, corner="Firms")


def drug(page: Page, market: vx.Endemic) -> None:
    titles = {
        "profit_difference": "Profit: drug less vaccine",
        "welfare_difference": "Welfare: drug less vaccine",
    }
    over = {"r0": np.linspace(0.5, 10, 39)}
    with page.figure("drug", 1, 2) as axes:
        overlay(
            panels(axes, titles, "$R_0$"),
            vx.sweep(vx.drug_versus_vaccine, market, over=over).set_index("r0"),
            lambda r0: exact.endemic_drug(market.replace(r0=r0)),
        )
        for ax in axes:
            ax.axhline(0, color=GREY, linewidth=0.8)
        key(axes[0])
    choice = vx.drug_versus_vaccine(market)
    products = {
        "Drug": (choice.drug_profit, choice.drug_welfare),
        "Vaccine": (choice.vaccine_profit, choice.vaccine_welfare),
    }
    rows = {
        name: {"Profit": f"{p:.3f}", "Welfare": f"{w:.3f}"} for name, (p, w) in products.items()
    }
    page.table("drug", rows)
