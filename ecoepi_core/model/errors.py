"""The error for a fault in a model as its author wrote it."""

from collections.abc import Iterator
from contextlib import contextmanager


class ModelError(ValueError):
    """The message says what to correct. The way through the library that found the fault would only hide it."""

    def _render_traceback_(self) -> list[str]:
        """What Jupyter shows in place of the traceback."""
        return f"{type(self).__name__}: {self}".split("\n")


@contextmanager
def as_model_error() -> Iterator[None]:
    """Turn any refusal within a block or function into a ``ModelError``."""
    try:
        yield
    except ModelError:
        raise
    except ValueError as error:
        raise ModelError(str(error)) from None
