"""Inputs that many questions have."""

from typing import Annotated, Literal

from vaxopt.declaration.inputs import about
from vaxopt.ranges import POSITIVE

BackendInput = Annotated[
    Literal["auto", "cyipopt", "casadi"],
    about("Which build of IPOPT solves the model. Both give the same answer."),
]
TimeLimit = Annotated[
    float,
    POSITIVE,
    about("When this time is up, the best answer so far is given, and says so.", unit="seconds"),
]
