import signal
from importlib.util import find_spec

import pytest
from hypothesis import settings

from ecoepi_core import Model, models

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["heyoka", "numba", "scipy"])
def engine(request):
    if find_spec(request.param) is None:
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture
def interruptible():
    """A shell that starts the tests in the background has switched Ctrl-C off."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.fixture
def figure_6():
    """crowley_martin at (28)-(29), where a stable interior point lies beside a deep disease-free cycle."""
    return models.crowley_martin.with_parameters(m=0.17, mu=0.3, g=0.9, h=2.5, E1=0.5, E3=0.09)


@pytest.fixture
def rosenzweig():
    """The predator needs K > d/(1 - d), and the pair cycles for K > (1 + d)/(1 - d)."""
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - d*y"}
    return Model(equations, {"K": 2, "d": 0.5}, start={"x": 1, "y": 1})


@pytest.fixture
def bautin():
    """Circles about (3, 3) with r' = r*(mu + 2r² - r⁴): for -1 < mu < 0 a stable cycle surrounds a stable point."""
    radial = "(mu + 2*R - R^2)".replace("R", "((x - 3)^2 + (y - 3)^2)")
    equations = {"x": f"(x - 3)*{radial} - w*(y - 3)", "y": f"(y - 3)*{radial} + w*(x - 3)"}
    return Model(equations, {"mu": -0.75, "w": 2}, start={"x": 3.1, "y": 3})
