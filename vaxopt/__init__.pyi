from .capacity.comparison import compare_investors as compare_investors
from .capacity.questions import campaign as campaign
from .capacity.questions import optimal_capacity as optimal_capacity
from .capacity.subsidy import capacity_subsidy as capacity_subsidy
from .errors import InputError as InputError
from .errors import SolveError as SolveError
from .errors import VaxoptError as VaxoptError
from .errors import VaxoptWarning as VaxoptWarning
from .files.deliveries import read_deliveries as read_deliveries
from .files.matrices import read_matrix as read_matrix
from .files.saving import save as save
from .files.schedules import read_schedule as read_schedule
from .models.pandemic import Pandemic as Pandemic
from .progress import show_progress as show_progress
from .solvers.pyomo_model import CompiledModel as CompiledModel
from .solvers.pyomo_model import solve as solve

__version__: str
