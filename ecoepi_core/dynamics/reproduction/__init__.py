"""Whether a disease can invade, at an equilibrium, along a cycle or over the seasons, and the outbreak that follows."""

from .entry import reproduction_number as reproduction_number
from .invasion import invasion_rate as invasion_rate
from .number import Elasticities as Elasticities
from .outbreak import outbreak as outbreak
