"""The inputs that the questions about regions share."""

from typing import Annotated

from vaxopt.declaration.inputs import about
from vaxopt.ranges import NON_NEGATIVE, POSITIVE_SHARE, SHARE

Doses = Annotated[
    float,
    NON_NEGATIVE,
    about("The supply. One dose is a full course for one person.", unit="doses"),
]
Efficacy = Annotated[
    float | None,
    POSITIVE_SHARE,
    about(
        "The share of the vaccinated who are protected, such as 0.9. The table may have it as a "
        "column instead.",
        is_main=True,
    ),
]
Screening = Annotated[
    bool, about("Give doses only to people who can still be infected. Otherwise they go to anyone.")
]
MinCoverage = Annotated[
    float, SHARE, about("The least share to vaccinate in every row, for fairness.", is_main=True)
]
MaxCoverage = Annotated[
    float,
    SHARE,
    about("The largest share that can be vaccinated in any row, as some people refuse."),
]
