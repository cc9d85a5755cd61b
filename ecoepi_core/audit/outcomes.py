"""A stated long-term outcome against the attractor really reached."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..model import Model, Number
from ..model.names import resolve_name
from .evidence import Evidence, all_of
from .numbers import number

_METHOD = "integration to the attractor, judged by convergence and growth rates"


def reaches(
    model: Model,
    start: Mapping[str, Number] | None = None,
    *,
    kind: str | None = None,
    present: Iterable[str] | None = None,
    state: Any = None,
) -> Evidence:
    """Check where the solution from ``start`` ends up. It is vacuous if that cannot be decided.

    Parameters
    ----------
    kind
        "equilibrium" or "cycle".
    present
        Exactly the populations that survive; ``()`` for none.
    state
        The printed equilibrium, as for ``number``.
    """
    from ..dynamics.attractors.outcome import outcome

    if kind not in (None, "equilibrium", "cycle") or kind == "cycle" and state is not None:
        raise ValueError("kind is 'equilibrium' or 'cycle', and only an equilibrium has a state.")
    if kind is None and present is None and state is None:
        raise ValueError("Say what is claimed, with kind=, present= or state=.")
    kind = "equilibrium" if state is not None else kind
    names = [present] if isinstance(present, str) else present
    survivors = None if names is None else {resolve_name(name, model.states, "state") for name in names}
    end = outcome(model, start)
    begin = ", ".join(f"{x:g}" for x in model.state_vector(start or model.start))
    text = f"From ({', '.join(model.states)}) = ({begin}): {end.sentence}"
    if end.kind == "undecided":
        return Evidence("vacuous", _METHOD, text)
    if end.kind == "equilibrium":
        text = f"{text.rstrip('.')}, at ({', '.join(f'{x:.5g}' for x in end.state.values())})"
    agrees = kind in (None, end.kind) and survivors in (None, set(end.present))
    result = Evidence("passed" if agrees else "failed", _METHOD, text.rstrip(".") + ".")
    return all_of(result, number(state, dict(end.state))) if state is not None and agrees else result
