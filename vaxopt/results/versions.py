"""The software that an answer came from."""

import platform
from importlib import metadata

from vaxopt.version import __version__

_LIBRARIES = ("pyomo", "casadi", "numpy", "scipy", "pandas")


def versions() -> dict[str, str]:
    found = {"vaxopt": __version__, "python": platform.python_version()}
    found |= {name: metadata.version(name) for name in _LIBRARIES}
    for name in ("cyipopt", "cyipopt-wheels"):
        for build in metadata.distributions(name=name):
            found["cyipopt"] = build.version
    return found
