"""Models of predators, prey, disease and harvesting, and the analysis that any such model needs."""

from . import models as models
from .dynamics.attractors.maps import basins as basins
from .dynamics.attractors.maps import regime_map as regime_map
from .dynamics.attractors.outcome import outcome as outcome
from .dynamics.attractors.outcome import outcomes as outcomes
from .dynamics.bifurcations.borders import borders as borders
from .dynamics.bifurcations.diagram import bifurcations as bifurcations
from .dynamics.ensemble import ensemble as ensemble
from .dynamics.equilibria import equilibria as equilibria
from .dynamics.harvest import harvest as harvest
from .dynamics.integration.flow import IntegrationError as IntegrationError
from .dynamics.reproduction import invasion_rate as invasion_rate
from .dynamics.reproduction import outbreak as outbreak
from .dynamics.reproduction import reproduction_number as reproduction_number
from .dynamics.trajectory import simulate as simulate
from .model import Model as Model
from .model.quantity import Quantity as Quantity
from .model.quantity import Range as Range
from .tables import Table as Table

__version__ = "0.1.0"
