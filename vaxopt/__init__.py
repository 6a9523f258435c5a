"""Vaccine allocation, markets and production capacity: global optima, with evidence."""

import lazy_loader

from vaxopt.version import __version__ as __version__

# The public names are listed in __init__.pyi. They load on first use, which keeps Pyomo and
# pandas out of `vaxopt --help`.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
