"""What a model is: its equations, the meaning of its symbols, and the files that hold one."""

from .definition import Model as Model
from .definition import Number as Number
