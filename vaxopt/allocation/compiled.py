"""The declared model, compiled for IPOPT. The points of a sweep share one."""

from dataclasses import replace

from vaxopt.declaration.chain import chain_memory, is_in_a_chain
from vaxopt.models.allocation import AllocationData, AllocationModel
from vaxopt.solvers.backend import BackendName, Options
from vaxopt.solvers.pyomo_model import CompiledModel

# An interior-point method stops just short of a limit. Coverage this close to one is on it.
ON_LIMIT = 1e-9


def compiled(
    data: AllocationData, backend: BackendName, options: Options
) -> tuple[AllocationModel, CompiledModel]:
    # Where the floors take the whole supply, IPOPT needs an interior. `onto_limits` undoes it.
    regions = data.regions
    least = float(regions.min_doses.sum() + ON_LIMIT * (regions.pool.mean() or 1.0))
    data = replace(data, supply=max(data.supply, least))

    is_shared = shares_models(regions.uncertain)
    mixing = None if data.mixing is None else data.mixing.tobytes()
    shape = tuple(regions.names), mixing, backend, dict(options)
    if is_shared and (kept := chain_memory().get("allocation model")) and kept[0] == shape:
        kept[1].restate(data)
        return kept[1:]
    model = AllocationModel(data, mutable=is_shared)
    solver = CompiledModel(model.pyomo, backend=backend, options=options)
    if is_shared:
        chain_memory()["allocation model"] = shape, model, solver
    return model, solver


def shares_models(uncertain: bool) -> bool:
    """The scenarios of an uncertain R₀ follow the doses, so such a model serves one point only."""
    return is_in_a_chain() and not uncertain
