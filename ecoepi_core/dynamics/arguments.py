"""The check that every analysis makes of its first argument."""

from ..model import Model


def check_model(model: object, *, forced: bool = False) -> None:
    """Refuse anything but a model, and one that depends on time unless the analysis allows it to be ``forced``."""
    if not isinstance(model, Model):
        raise ValueError(f"Expected a Model, such as models.prey_refuge, but got {type(model).__name__}.")
    if model.time is not None and not forced:
        raise ValueError(
            f"The rates change with the time {model.time}, so there are no equilibria to list or to follow. "
            "Use simulate; with seasons, outcome, outcomes, basins and reproduction_number apply too. "
            f"If {model.time} is not meant as time, declare it as a parameter."
        )
