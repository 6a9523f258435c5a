"""`plant_for_plan`, with its curves, beside one `plan` for the deliveries of the best plant."""

import warnings

import vaxopt as vx
from benchmarks.harness import measure, within
from tests.real_data import DATA

EXAMPLES = vx.example_path().parent
TERMS = {"lag_days": 14, "value": 2e6, "capacity_cost": 4e4, "chance": 0.3}
COVID = {
    "disease": vx.Disease(infectious_days=5, latent_days=3),
    "vaccine": vx.Vaccine(efficacy=0.9),
}


def programmes(large=False):
    tables = {name: EXAMPLES / f"plan_{name}.csv" for name in ("groups", "ages", "contacts")}
    yield "3 regions by 5 ages, 16 weeks", tables | COVID | {"periods": 16}
    if large and DATA.is_dir():
        files = {
            "groups": "us_states_by_age",
            "ages": "covid_by_age",
            "contacts": "us_age_contacts",
            "flows": "us_states_flows",
        }
        tables = {name: DATA / f"{file}.csv" for name, file in files.items()}
        yield "51 states by 9 ages, 24 weeks", tables | COVID | {"periods": 24, "max_coverage": 0.7}


def best_plant(programme):
    warnings.simplefilter("ignore", vx.VaxoptWarning)
    result = vx.plant_for_plan(**programme, **TERMS, time_limit=3600)
    return result.averted, result.plan.inputs["deliveries"]


def one_plan(programme, deliveries):
    warnings.simplefilter("ignore", vx.VaxoptWarning)
    return vx.plan(**programme, deliveries=deliveries, time_limit=3600).averted


def rows(large=False):
    for work, programme in programmes(large):
        ours = measure(best_plant, programme)
        averted, deliveries = ours.value
        theirs = measure(one_plan, programme, deliveries)
        quality = f"its schedule averts {averted / theirs.value:.4%} of what `plan`'s does"
        yield within(f"`plant_for_plan`: {work}", ours, "`plan`", theirs, 5, quality)


if __name__ == "__main__":  # with the US states, which take a few minutes
    for cells in rows(large=True):
        print(f"| {' | '.join(cells)} |", flush=True)
