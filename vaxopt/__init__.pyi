from .errors import InputError as InputError
from .errors import SolveError as SolveError
from .errors import VaxoptError as VaxoptError
from .errors import VaxoptWarning as VaxoptWarning
from .progress import show_progress as show_progress
from .solvers.pyomo_model import CompiledModel as CompiledModel
from .solvers.pyomo_model import solve as solve

__version__: str
