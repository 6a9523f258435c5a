"""IPOPT on some of the decisions, with the rest held where they are."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from vaxopt.numerics.arrays import Floats
from vaxopt.numerics.linear_limits import LinearLimits
from vaxopt.results.evidence import SolverReport
from vaxopt.solvers.backend import BackendName, Options
from vaxopt.solvers.ipopt import NO_HESSIAN, Ipopt, Stopped
from vaxopt.solvers.nlp import Nlp
from vaxopt.solvers.watchdog import holding_interruptions

_OPTIONS: Options = {
    "mu_strategy": "monotone",
    "nlp_scaling_method": "none",
    "jac_d_constant": "yes",
    "bound_relax_factor": 1e-9,  # limits that meet, as floors and supply can, leave no interior
    "max_iter": 200,
}
_QUASI_NEWTON: Options = NO_HESSIAN | {"limited_memory_max_history": 30}
_STIFFNESS = 10.0


@holding_interruptions()
def converge_on(
    cost: ca.Function,
    limits: LinearLimits,
    start: Floats,
    gradient: Floats,
    free: NDArray[np.bool_],
    *,
    allowance: float,
    backend: BackendName,
    deadline: float,
    label: str,
) -> tuple[Floats, SolverReport, bool]:
    """The last iterate, IPOPT's report, and whether it converged.

    `allowance` is roughly the first-order gain that IPOPT may leave, in units of the cost.
    """
    # With nothing free, the start is the answer. IPOPT still has to agree.
    free = free if free.any() else np.arange(len(free)) == np.argmax(limits.upper - limits.lower)
    count = int(free.sum())
    # A decision that does more to the cost also bends it more, so it takes shorter steps.
    effect = np.abs(gradient * limits.size)[free]
    typical = max(effect.mean(), allowance / count) or 1.0
    unit = limits.size[free] / np.maximum(effect / typical, 1e-2) ** 0.25
    spread = sparse.eye_array(len(start), format="csc")[:, free] @ sparse.diags_array(unit)

    nlp = Nlp(ca.MX)
    lower, upper = ((end - start)[free] / unit for end in (limits.lower, limits.upper))
    change = nlp.variable("change", count, lower=lower, upper=upper)
    for name, rows in limits.rows.items():
        matrix, now = rows.written_out(free) @ sparse.diags_array(unit), rows.values(start)
        room = np.column_stack([np.minimum(rows.lower - now, 0), np.maximum(rows.upper - now, 0)])
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        can_bind = (rising @ upper + falling @ lower > room[:, 1]) | (
            rising @ lower + falling @ upper < room[:, 0]
        )
        if can_bind.any():
            matrix = sparse.csr_array(matrix)[can_bind]
            scale = abs(matrix).max(axis=1).toarray()
            least, most = room[can_bind].T / scale
            nlp.constraint(name, ca.MX(len(scale), 1), lower=least, upper=most)
            nlp.add_linear_term(name, "change", _to_casadi(sparse.diags_array(1 / scale) @ matrix))

    # The barrier costs its weight for each decision. Few slopes are as far off as the worst one.
    each = max(allowance / typical / count, 1e-9)
    options = _OPTIONS | {"tol": 10 * each}
    try:
        # On its limits IPOPT would jam, and outside them the cost may be undefined. A cheap
        # quadratic model gives it a start just inside, with shadow prices to match.
        slope = ca.DM(gradient[free] * unit / typical)
        nlp.minimise(ca.dot(slope, change) + _STIFFNESS / 2 * ca.sumsqr(change))
        inside = Ipopt(nlp, backend=backend, options=options).solve(
            {"change": 0}, deadline=deadline, label=label
        )
        nlp.minimise(cost(start + _to_casadi(spread) @ change) / typical)
        options |= _QUASI_NEWTON | {"compl_inf_tol": each / 2}
        solution = Ipopt(nlp, backend=backend, options=options).solve(
            inside, deadline=deadline, label=label
        )
    except Stopped as stopped:
        return start + spread @ stopped.values["change"].ravel(), stopped.solver, False
    return start + spread @ solution.values["change"].ravel(), solution.solver, True


def _to_casadi(matrix: sparse.sparray) -> ca.DM:
    return ca.DM(sparse.csc_matrix(matrix).sorted_indices())
