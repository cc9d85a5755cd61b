"""A first look at a model that nobody has studied: how long to run it, what to vary, and what then changes."""

from .run import detailed_run as detailed_run
from .run import early_span as early_span
from .run import extremes_table as extremes_table
from .sweeps import burns_out as burns_out
from .sweeps import outbreak_sweep as outbreak_sweep
from .sweeps import season_sweep as season_sweep
