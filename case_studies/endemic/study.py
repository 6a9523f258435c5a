"""An endemic disease: who buys a vaccine, and what it costs to reach the first best."""

import numpy as np

import vaxopt as vx
from case_studies import exact_markets as exact
from case_studies.overlay import STRUCTURES, key, overlay, panels
from case_studies.page import Page
from vaxopt.display.charts import GREEN, RED

R0 = {"r0": np.linspace(0.5, 10, 39)}


def run(page: Page) -> None:
    market = vx.Endemic(r0=4, **page.inputs["figures"])
    page.say(efficacy=f"{market.efficacy:g}", cost=f"{market.cost:g}")
    equilibria(page, market)
    subsidies(page, market)
    calibrations(page)
    diseases(page)


def equilibria(page: Page, market: vx.Endemic) -> None:
    titles = {
        "coverage": "Coverage",
        "infected": "Prevalence",
        "marginal_private_benefit": "Private benefit of a dose",
        "marginal_externality": "External benefit of a dose",
        "profit": "Profit",
        "welfare": "Welfare",
    }
    with page.figure("equilibria", 2, 3, height=2.7) as axes:
        named = panels(axes, titles, "$R_0$")
        for label, (firms, colour) in STRUCTURES.items():
            solved = vx.sweep(vx.equilibrium, market, over=R0, firms=firms).set_index("r0")
            overlay(
                named,
                solved.rename(columns={"prevalence": "infected"}),
                lambda r0, firms=firms: exact.equilibrium(market.replace(r0=r0), firms),
                colour=colour,
                label=label,
            )
        key(axes[0, 0])


def subsidies(page: Page, market: vx.Endemic) -> None:
    def solved(firms: int | str):
        return vx.sweep(vx.optimal_subsidy, market, over=R0, firms=firms).set_index("r0")

    def closed_form(firms: int | str):
        return lambda r0: exact.endemic_subsidy(market.replace(r0=r0), firms)

    with page.figure("subsidy") as ax:
        named = panels(ax, {"subsidy": "Least subsidy a dose that attains the first best"}, "$R_0$")
        for label, (firms, colour) in STRUCTURES.items():
            overlay(named, solved(firms), closed_form(firms), colour=colour, label=label)
        key(ax)
    with page.figure("bulk_purchase") as ax:
        ax.set(title="Public outlay for the first best, facing a monopolist", xlabel="$R_0$")
        monopoly = solved(1), closed_form(1)
        overlay({"outlay": ax}, *monopoly, colour=RED, label="Subsidy")
        overlay({"bulk_purchase_outlay": ax}, *monopoly, colour=GREEN, label="Bulk purchase")
        key(ax)


def calibrations(page: Page) -> None:
    rows = {}
    for disease, r0 in page.inputs["calibrations"].items():
        market = vx.Endemic(r0=r0, efficacy=1)
        sold = vx.equilibrium(market)
        at_stake = sold.profit + sold.consumer_gain + sold.welfare_loss
        rows[disease] = {
            "R₀": f"{r0:g}",
            "Price": f"{sold.price:.3f}",
            "Coverage": f"{sold.coverage:.2%}",
            "Prevalence": f"{sold.prevalence:.2%}",
            "Gain to the firm": f"{sold.profit / at_stake:.1%}",
            "to the public": f"{sold.consumer_gain / at_stake:.1%}",
            "lost": f"{sold.welfare_loss / at_stake:.1%}",
            "Subsidy": f"{vx.optimal_subsidy(market).subsidy:.3g}",
        }
    page.table("calibrations", rows)
    page.say(measles_subsidy=rows["Measles"]["Subsidy"])

    market = vx.Endemic(**page.inputs["circumcision"])
    unaided = vx.equilibrium(market, firms="competitive")
    page.say(
        circumcision=f"efficacy {market.efficacy:g}, R₀ {market.r0:g} and harm {market.harm:,.0f}",
        externality=f"{unaided.marginal_externality:,.0f} dollars",
    )


def diseases(page: Page) -> None:
    rows = {}
    for disease, estimates in page.inputs["diseases"].items():
        policies = vx.sweep(
            vx.optimal_subsidy, vx.Endemic(r0=1, efficacy=1), over={"r0": estimates}
        )
        columns = {
            "R₀": policies.r0.map("{:g}".format),
            "Monopoly covers": policies.unaided_coverage.map("{:.1%}".format),
            "First best": policies.first_best_coverage.map("{:.1%}".format),
            "Subsidy's outlay": policies.outlay.map("{:.3g}".format),
            "Bulk purchase's outlay": policies.bulk_purchase_outlay.map("{:.3g}".format),
        }
        rows[disease] = {name: " to ".join(values) for name, values in columns.items()}
    page.table("diseases", rows)

    measles = vx.bulk_purchase(vx.Endemic(r0=page.inputs["calibrations"]["Measles"], efficacy=1))
    page.say(measles_ratio=f"{measles.subsidy_outlay / measles.outlay:.0f}")
