import numpy as np
import pytest

import vaxopt as vx
from tests.solvers.models import hs071


@pytest.mark.parametrize(
    "options",
    [
        {"max_cpu_time": 60, "mu_init": 1, "obj_scaling_factor": np.int32(2)},
        {"max_iter": np.int64(500), "tol": np.float32(1e-8)},
        {"max_iter": 5e2, "print_level": 0.0, "mu_strategy": np.str_("adaptive")},
        {"max_cpu_time": np.inf},
    ],
)
def test_any_kind_of_number_is_taken_in_silence(backend, options, capfd):
    assert vx.solve(hs071(), backend=backend, options=options).objective == pytest.approx(17.014017)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tol", "1e-6"),
        ("tol", "tight"),
        ("tol", -1.0),
        ("tol", None),
        ("tol", [1e-6]),
        ("tol", np.nan),
        ("max_iter", 2.5),
        ("max_iter", -1),
        ("max_iter", 10**400),
        ("max_iter", "many"),
        ("max_iter", True),
        ("mu_strategy", 1),
        ("mu_strategy", "adaptiv"),
        ("obj_scaling_factor", -1),
        ("linear_solver", "ma57"),
        ("linear_solver", "pardiso"),
        ("linear_solver", "custom"),
        ("linear_system_scaling", "mc19"),
        ("tolerance", 1e-6),
    ],
    ids=lambda each: str(each)[:20],
)
def test_any_other_is_refused_by_name(backend, name, value):
    with pytest.raises(vx.InputError, match=f"option '{name}'"):
        vx.solve(hs071(), backend=backend, options={"mu_init": 0.01, name: value})


@pytest.mark.parametrize("options", ["tol=1e-6", [("tol", 1e-6)], {1: 2}])
def test_options_are_a_mapping_of_names(options):
    with pytest.raises(vx.InputError, match="options must map"):
        vx.solve(hs071(), options=options)
