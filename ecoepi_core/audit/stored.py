"""Ledgers read back from the outputs stored in a notebook."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .ledger.claims import MIME_TYPE, ledger_files
from .ledger.findings import findings_of


def stored_ledger(notebook: Path) -> dict[str, Any]:
    """The last ledger that a notebook displays, as ``Ledger.to_dict()`` gave it."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"Cannot read the notebook {notebook}: {error}") from None
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    ledgers: list[dict[str, Any]] = [data[MIME_TYPE] for data in outputs if MIME_TYPE in data]
    if not ledgers:
        raise ValueError(f"{notebook} shows no ledger. Run it to the end and save it with its outputs.")
    ledger = ledgers[-1]
    return ledger | {"findings": findings_of(ledger["claims"], ledger.get("findings", ()))}


def stored_files(notebook: Path) -> dict[str, str]:
    """The text of ``claims.json`` and ``findings.json`` by name, as the notebook's stored run would write them."""
    return ledger_files(stored_ledger(notebook))


def stored_findings(folder: Path, claims: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """The findings of an output folder with these claims. In format 1 each faulty claim is a finding of its own."""
    path = folder / "findings.json"
    try:
        return findings_of(claims, json.loads(path.read_text(encoding="utf-8")) if path.exists() else ())
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"Cannot read the findings in {path}: {error}") from None


def unanswered(ledger: dict[str, Any], numbered: Iterable[str]) -> list[str]:
    """The items that have neither an entry nor a reason to need none.

    An id with a hyphenated suffix answers for its stem, and a figure's panel for the figure.
    """
    ids = [*ledger["no_claim"], *(id for claim in ledger["claims"] for id in (claim["id"], *claim["covers"]))]

    def is_answered(item: str) -> bool:
        panel = "[a-z]?" if item.startswith("fig-") else ""
        return any(re.fullmatch(f"{re.escape(item)}{panel}(-.+)?", id) for id in ids)

    return [item for item in numbered if not is_answered(item)]
