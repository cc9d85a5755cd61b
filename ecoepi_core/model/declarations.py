"""The check of the names that a model declares."""

from collections.abc import Mapping

from .names import check_name, spelled_out

MAX_STATES = 30
MAX_PARAMETERS = 300
MAX_DEFINITIONS = 300


def check_declarations(
    equations: Mapping[str, object], parameters: Mapping[str, object], definitions: Mapping[str, object]
) -> None:
    """Refuse too many names, a malformed one, and one that is declared twice in any spelling."""
    if not isinstance(equations, Mapping) or not equations:
        raise ValueError('A model needs at least one equation, as in equations={"N": "r*N"}.')
    if not isinstance(parameters, Mapping):
        raise ValueError('Give each parameter with its value, as in parameters={"r": 0.5}.')
    if not isinstance(definitions, Mapping):
        raise ValueError('Give each definition with its name, as in definitions={"N": "S + I"}.')
    kinds: dict[str, str] = {}
    for kind, declared, limit in (
        ("state", equations, MAX_STATES),
        ("parameter", parameters, MAX_PARAMETERS),
        ("definition", definitions, MAX_DEFINITIONS),
    ):
        if len(declared) > limit:
            raise ValueError(f"The model has {len(declared)} {kind}s, and the limit is {limit}.")
        for key in declared:
            if kinds.setdefault(check_name(key, kind), kind) != kind:
                raise ValueError(f"{key!r} is both a {kinds[key]} and a {kind}. Rename one of them.")
    spellings: dict[str, str] = {}
    for key in kinds:
        if (other := spellings.setdefault(spelled_out(key), key)) != key:
            raise ValueError(f"{other!r} and {key!r} spell the same name. Keep one, or rename it.")
