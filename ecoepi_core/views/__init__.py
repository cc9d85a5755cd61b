"""Figures and widgets."""

from .flows import flow_diagram as flow_diagram
from .marks import mark_equilibria as mark_equilibria
from .marks import mark_printed as mark_printed
from .marks import mark_start as mark_start
from .nullclines import plot_nullclines as plot_nullclines
from .style import colour as colour
from .style import label as label
from .style import line_style as line_style
