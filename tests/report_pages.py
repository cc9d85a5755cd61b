"""Results from which to write the report's pages, without running a notebook."""

import re
from contextlib import suppress

import nbformat

from ecoepi_core.audit.stored import stored_ledger
from ecoepi_core.reproduce.results import Results


def results_of(key, cells, name=None, claims=(), findings=()):
    notebook = nbformat.v4.new_notebook(cells=list(cells))
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    names = [re.match(r"(\w+): ", data["text/plain"]) for data in outputs if "image/png" in data]
    figures = [{"name": found[1], "files": []} for found in names if found]
    parameters = {"model": name, "changed": {}, "until": None}
    return Results(key, notebook, figures, [], list(claims), parameters, frozenset(), list(findings))


def stored_results(notebook):
    """What the outputs stored in one of the catalogue's notebooks show."""
    ledger = {"claims": [], "findings": []}
    with suppress(ValueError):
        ledger = stored_ledger(notebook.path)
    return results_of(notebook.key, nbformat.read(notebook.path, 4).cells, None, ledger["claims"], ledger["findings"])
