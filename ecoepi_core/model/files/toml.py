"""Model files: TOML as people really type and save it."""

import json
import locale
import re
import tomllib
import unicodedata
from typing import Any

from ..formulas import as_text, knows_pi
from ..names import NAME, find_name, nearest_name
from ..parsing import exact_number
from ..printing import number_text
from .contents import Contents

MAX_BYTES = 100_000
MAX_LINE = 6000
MAX_TITLE = 200
# TOML's integers have 64 bits.
_LONGEST_INTEGER = 18

TABLES = {"equations": 'N = "r*N*(1 - N/K)"', "parameters": "r = 0.5", "start": "N = 10", "definitions": 'N = "S + I"'}
KEYS = {"name": 'name = "SIR with births"', "infected": 'infected = ["I"]'}

_QUOTES = str.maketrans(dict.fromkeys("“”„«»", '"') | dict.fromkeys("‘’‚′", "'") | {"\ufeff": None, "\u200b": None})
_ENTRY = re.compile(r"([^#=\[]+)=([^#]*)(#.*)?")
# How a state may be written on the left: dS/dt or S' for its equation, S(0) for its start.
_DECORATED = {"equations": re.compile(r"d *(\w+) */ *dt|(\w+)['’′]"), "start": re.compile(r"(\w+) *\(0\)")}


def read(content: bytes, stem: str) -> Contents:
    """What a model file says. ``stem`` is the model's name if the file gives none."""
    if len(content) > MAX_BYTES:
        raise ValueError(f"A model file is limited to {MAX_BYTES // 1000} kB, and this one is larger.")
    text = decode(content)
    if text.lstrip().startswith("<"):
        raise ValueError("This is XML, not TOML. Read an SBML file with Model.from_sbml.")
    return _build(_load(text), stem)


def write(contents: Contents) -> str:
    """Strict TOML, with the formulas as they were typed and each meaning as a comment."""
    lines = [f"name = {_quoted(contents['name'])}"]
    if contents["infected"]:
        lines.append(f"infected = [{', '.join(map(_quoted, contents['infected']))}]")
    formulas = {**contents["equations"], **contents["definitions"]}
    has_pi = knows_pi(formulas.values(), [*formulas, *contents["parameters"]])
    texts = {name: _quoted(" ".join(as_text(formula, has_pi).split())) for name, formula in formulas.items()}
    tables = {
        "equations": {name: texts[name] for name in contents["equations"]},
        "definitions": {name: texts[name] for name in contents["definitions"]},
        "parameters": {name: _number(value) for name, value in contents["parameters"].items()},
        "start": {name: _number(value) for name, value in contents["start"].items()},
    }
    for heading, table in tables.items():
        lines += ["", f"[{heading}]"] if table else []
        for name, value in table.items():
            described = heading in ("equations", "parameters") and contents["quantities"][name].meaning
            comment = f"  # {_printable(described)}" if described else ""
            lines.append(f"{name if name.isascii() else _quoted(name)} = {value}{comment}")
    return "\n".join(lines) + "\n"


def _printable(text: str) -> str:
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") else letter for letter in text)


def _quoted(text: str) -> str:
    return json.dumps(_printable(text), ensure_ascii=False)


def _number(value: object) -> str:
    text = number_text(exact_number(value, "a value"))
    return _quoted(text) if "/" in text or len(text) > _LONGEST_INTEGER and text.lstrip("-").isdigit() else text


def decode(content: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else in a Windows code page."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = _guessed(content)
    text = re.sub(r"\r+\n?", "\n", text.rstrip("\0\x1a"))
    if "\0" in text or text.startswith("{\\rtf"):
        raise ValueError("This is not a plain text file. Save it as plain text, in UTF-8.")
    # The fence comes along when a model is copied from a manual.
    return re.sub(r"(?m)^```\w*$", "", unicodedata.normalize("NFC", text))


def _guessed(content: bytes) -> str:
    """Text that is not Unicode throughout, and so does not say what its bytes mean."""
    text = content.decode("utf-8", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 2 * len(stray.findall(text)) < sum(not letter.isascii() for letter in text):
        return stray.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)
    # A name that is one accented letter in the Western code page is far likelier to be a Greek letter.
    if re.search(rb"(?m)^[ \t\"']*[\xc1-\xf9](_\w+|\d*)[ \t\"']*=", content):
        return content.decode("cp1253", errors="replace")
    own = locale.getencoding()
    return content.decode(own if re.fullmatch(r"cp\d{3,4}", own) else "cp1252", errors="replace")


def _load(text: str) -> dict[str, Any]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE:
            raise ValueError(f"Line {number} has {len(line)} characters, and the limit is {MAX_LINE}.")
        # TOML would read the start of \beta or \nu as a control character.
        if re.match(r"(?!\s*name\b)[^#]*\\(?!u[0-9A-Fa-f]{4})[A-Za-z]{2}", line):
            raise ValueError(_at(number, lines, "Write plain text rather than LaTeX, as in beta*S*I/(1 + a*S)."))
    try:
        return _toml(text)
    except tomllib.TOMLDecodeError:
        pass
    try:
        return _toml("\n".join(map(_mended, lines)))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_explained(str(error), lines)) from None


def _toml(text: str) -> dict[str, Any]:
    try:
        # Decimals stay text, so that the model gets them exactly.
        return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except RecursionError:
        raise ValueError("Brackets nest too deeply. Put each equation in quotes.") from None


def _is_toml(text: str) -> bool:
    try:
        _toml(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _mended(line: str) -> str:
    """Supply the quotes that TOML wants around Greek names, equations and fractions, where there is no doubt."""
    if _is_toml(line):
        return line
    line = re.sub(r"\s", " ", line.translate(_QUOTES)).strip()
    entry = _ENTRY.fullmatch(line)
    if not entry or _is_toml(line):
        return line
    key, value = entry[1].strip(), entry[2].strip().rstrip(",;").strip()
    if key[0] not in "\"'":
        key = json.dumps(key, ensure_ascii=False)
    if key == '"infected"' and NAME.search(value) and not value.startswith(('"""', "'''")):
        return f"{key} = {json.dumps(NAME.findall(value), ensure_ascii=False)}"
    if re.fullmatch(r'"[^"]*"', value):
        value = json.dumps(value[1:-1], ensure_ascii=False)
    elif value not in ("", "[") and not re.search("[\"']", value):
        value = json.dumps(value, ensure_ascii=False)
    return f"{key} = {value}"


def _explained(message: str, lines: list[str]) -> str:
    """Turn tomllib's complaint into the line at fault and what to write there."""
    place = re.search(r"line (\d+), column", message)
    number = int(place[1]) if place else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1].strip()
    if "overwrite" in message or "twice" in message:
        advice = "This is given twice. Keep one."
    elif line.startswith("["):
        advice = "A heading stands alone on its line, and is [equations], [definitions], [parameters] or [start]."
    elif line.startswith(("%", "//", ";")):
        advice = "A comment starts with #."
    elif "=" not in line and line.startswith(("+", "-", "−", "*", "/")):
        advice = 'An equation over several lines needs triple quotes at both ends: N = """r*N ... - h*N""".'
    else:
        advice = f"Write one name = value on each line, as in {TABLES['equations']} or r = 0.5, and close every quote."
    return _at(number, lines, advice)


def _at(number: int, lines: list[str], advice: str) -> str:
    line = _printable(lines[number - 1])
    return f"Cannot read line {number}:\n    {line.strip()[:100]}\n{advice}"


def _build(document: dict[str, Any], stem: str) -> Contents:
    given = _sections(document)
    tables = {heading: _entries(heading, given.get(heading, {})) for heading in TABLES}
    if not tables["equations"]:
        raise ValueError(f"There are no equations. Write [equations], and under it lines like {TABLES['equations']}.")
    for heading, table in tables.items():
        _check_entries(heading, table, tables["equations"])
    name, infected = given.get("name", stem), given.get("infected", [])
    if not isinstance(name, str) or len(name) > MAX_TITLE:
        raise ValueError(f"The name must be text of at most {MAX_TITLE} characters, as in {KEYS['name']}.")
    if isinstance(infected, str):
        infected = infected.replace(",", " ").split()
    if not isinstance(infected, list):
        raise ValueError(f"infected must list states, as in {KEYS['infected']}.")
    return Contents(
        equations={state: str(rate) for state, rate in tables["equations"].items()},
        parameters=tables["parameters"],
        infected=infected,
        name=" ".join(name.split()) or stem,
        start=tables["start"],
        definitions=tables["definitions"],
        quantities={},
    )


def _sections(document: dict[str, Any]) -> dict[str, Any]:
    sections = {}
    for key, value in document.items():
        if key.lower() in sections:
            raise ValueError(f"{key.lower()} is given twice. Keep one.")
        if key.lower() in TABLES | KEYS:
            sections[key.lower()] = value
        elif isinstance(value, dict):
            meant = "start" if key.lower().startswith("ini") else nearest_name(key, TABLES)
            tables = "The tables are [equations], [definitions], [parameters] and [start]."
            advice = f"Did you mean [{meant}]?" if meant else tables
            raise ValueError(f"Unknown table {key[:80]!r}. {advice}")
        else:
            meant = "name" if key.lower() == "title" else nearest_name(key, KEYS)
            advice = f"Did you mean {meant!r}? " if meant else ""
            raise ValueError(
                f"Unknown key {key[:80]!r}. {advice}Only name and infected stand above the first table; "
                "every other line belongs under [equations], [definitions], [parameters] or [start]."
            )
    return sections


def _entries(heading: str, table: object) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"{heading} must be a table. Write [{heading}], and under it lines like {TABLES[heading]}.")
    entries = {}
    for key, value in table.items():
        decorated = _DECORATED[heading].fullmatch(key) if heading in _DECORATED else None
        name = "".join(decorated.groups("")) if decorated else key
        if name in entries:
            raise ValueError(f"{name} is given twice under [{heading}]. Keep one.")
        entries[name] = value
    return entries


def _check_entries(heading: str, table: dict[str, Any], states: dict[str, Any]) -> None:
    for key, value in table.items():
        # TOML puts a line under the last heading above it. But a state may well be called "infected".
        lists_states = isinstance(value, list) or all(find_name(w.strip(), states) for w in str(value).split(","))
        if key == "name" or key == "infected" and lists_states:
            raise ValueError(f"{key} stands under [{heading}]. Move it to the top of the file, as in {KEYS[key]}.")
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise ValueError(f"Under [{heading}], {key[:80]!r} needs a single value, as in {TABLES[heading]}.")
