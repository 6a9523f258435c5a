"""What a planner should know beyond the finding. Each remark is made only where it applies."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from vaxopt.display.text import format_value
from vaxopt.programme.contest import OUTCOME_WORDS, Contest, label_of, rounded
from vaxopt.programme.summary_tables import DOSES_VALUED, worth_of

_WORTH_NAMING = 0.02


def simple_order(contest: Contest, order: Sequence[str]) -> Iterator[str]:
    """The doses may run out before the end of the order, whose tail then means nothing."""
    if not (contest.has_ages and contest.doses_matter):
        return
    ages = contest.programme.population.ages
    given = dict(zip(ages, contest.rivals["simple_rule"].shots.sum(axis=(0, 1, 2)), strict=True))
    reached = [age for age in order if given[age] >= 0.5] or order
    words = ", then ".join(reached) if len(reached) < 4 else ", ".join(reached)
    if contest.oldest_first_is_the_best_order:
        words = "oldest first"
    yield (
        f"The best simple order of age groups is {words}. It keeps "
        f"{min(contest.kept('simple_rule'), 1):.1%} of the plan's gain."
        + " Each region gets doses by its population, and follows that order."
        * contest.has_regions
    )


def other_outcomes(contest: Contest) -> Iterator[str]:
    """What the choice of the aim costs."""
    for outcome, own in contest.own.totals.items():
        left = {name: each.totals[outcome] for name, each in contest.schedules.items()}
        best = min(left, key=left.__getitem__)
        if outcome != contest.outcome and left[best] < (1 - _WORTH_NAMING) * own:
            yield (
                f"The plan aims at {contest.noun}. Judged by {OUTCOME_WORDS[outcome]}, "
                f"{_in_a_sentence(best)} does better: {rounded(left[best])} against {rounded(own)}."
            )


def regions_worse_off(contest: Contest) -> Iterator[str]:
    own, even = (
        each.by_group[contest.outcome].sum(axis=1)
        for each in (contest.own, contest.rivals["pro_rata"])
    )
    if (worse := own > (1 + _WORTH_NAMING) * even + 0.5).any():
        regions, worst = contest.programme.population.regions, np.argmax(own - even)
        remedy = " A higher fair share gives each region a floor." * (
            contest.programme.fair_share < 1
        )
        yield (
            f"In {worse.sum():,} of the {len(regions):,} regions the plan does worse than pro "
            f"rata, most of all in {regions[worst]}: {contest.amount(own[worst])} against "
            f"{rounded(even[worst])}.{remedy}"
        )


def second_shots(contest: Contest) -> Iterator[str]:
    """Second shots go first to those who have waited longest."""
    if contest.own.shots.shape[1] < 2 or not contest.first_shots.sum():
        return
    first, second = contest.own.shots.cumsum(axis=0).swapaxes(0, 1)
    share = second[-1].sum() / first[-1].sum()
    if second[-1].sum() < 0.5:
        yield "Nobody gets a second shot within these periods."
        return
    waiting = (np.minimum(first, second[-1]) - second).sum(axis=(1, 2))
    days = waiting @ contest.programme.deliveries.days / second[-1].sum()
    yield (
        f"Of those who get a first shot, {share:.1%} get a second within these periods, after "
        f"{days:.0f} days on average. The shortest wait allowed is "
        f"{contest.programme.vaccine.interval_days:g} days."
    )


def worth_of_doses(contest: Contest, dose_value: pd.Series) -> Iterator[str]:
    if dose_value.isna().any():
        return
    worth = worth_of(dose_value)
    if not worth.any():
        yield "More doses would avert nothing: the supply is not what limits this programme."
        return
    sentence = f"{DOSES_VALUED:,} more doses in the first delivery would avert about "
    yield f"{sentence}{contest.amount(worth[0])}." + "".join(
        f" From {_period(contest, at)} on, they are worth less than half as much."
        for at in np.flatnonzero(worth < worth[0] / 2)[:1]
    )


def doses_left_over(contest: Contest) -> Iterator[str]:
    """Nothing is given after the last period, which is easily overlooked."""
    limits, given = contest.programme.limits, contest.own.shots.sum()
    unused = min(limits.delivered.sum(), limits.shape[1] * limits.willing.sum()) - given
    is_held_back = limits.ready is not None or np.isfinite(limits.capacity).any()
    if is_held_back and unused > _WORTH_NAMING * limits.delivered.sum():
        yield (
            "Doses are left when the last period ends, and no shots are given after that. To plan "
            "for them, add later periods with 0 doses."
        )


def horizon(contest: Contest) -> Iterator[str]:
    if contest.own.outlasts_the_horizon:
        yield (
            f"The epidemic is not over on day {contest.programme.horizon_days:g}, and later cases "
            "are not counted. A schedule can then look good by only putting cases off."
        )


def sources(contest: Contest) -> Iterator[str]:
    """Where the figures came from that the user did not give."""
    if notes := contest.programme.population.notes:
        yield " ".join(notes)


def across_scenarios(contest: Contest, scenarios: pd.DataFrame) -> Iterator[str]:
    rules = [n for n in contest.schedules if n not in ("plan", "simple_rule", "no_doses")]
    best = scenarios.loc[rules].idxmin().sort_index()
    if best.nunique() > 1:
        scales = best.index.to_series().map("{:g}".format).groupby(best, sort=False).agg(", ".join)
        each = (f"{_in_a_sentence(rule)} at R0 × {where}" for rule, where in scales.items())
        yield f"The best rule of thumb changes with R0: {'; '.join(each)}."
    elif len(rules) > 1:
        yield f"In every scenario, the best rule of thumb is {_in_a_sentence(best.iloc[0])}."
    regret = scenarios.loc["plan"] - scenarios.min()
    if regret.max() > 1e-4 * contest.left("plan"):
        yield (
            f"Not knowing R0 costs most at R0 × {regret.idxmax():g}: the plan then leaves "
            f"{contest.amount(regret.max())} more than the best schedule for that scenario."
        )


def _in_a_sentence(schedule: str) -> str:
    label = label_of(schedule)
    return repr(label) if label == schedule else label.lower().replace("best", "the best")


def _period(contest: Contest, position: int) -> str:
    name = f"{contest.periods.name} {format_value(contest.periods[position])}"
    return name.removeprefix("date ")
