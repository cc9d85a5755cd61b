"""Every numbered item of every paper has a verdict, or a stated reason to need none."""

from pathlib import Path

import pytest

from ecoepi_core import models
from ecoepi_core.audit.ledger.findings import findings_of
from ecoepi_core.audit.ledger.verdicts import FAULTS
from ecoepi_core.audit.stored import stored_ledger, unanswered

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def numbered(kind, last, lettered=None):
    """kind-1 to kind-last, with the letters of those numbers that have them."""
    lettered = lettered or {}
    return [f"{kind}-{n}{letter}" for n in range(1, last + 1) for letter in lettered.get(n, [""])]


def rows(table, parameters):
    return [f"table-{table}-{parameter}" for parameter in parameters.split()]


REFUGE_LETTERS = {
    7: "ab", 8: "ab", 11: "abc", 14: "abcd", 15: "ab", 20: "ab", 25: "abc",
    39: "abcdef", 44: "abcd", 47: "ab", 52: "abcd", 60: "ab", 67: "abcde",
}  # fmt: skip

# Counted from the papers, not from the notebooks.
ITEMS = {
    "crowley_martin": [*numbered("eq", 31), *numbered("theorem", 1), *numbered("fig", 8), *numbered("table", 1)],
    "species_barrier": [
        *numbered("eq", 35),
        *numbered("fig", 8),
        *rows(1, "h l pi n"),
        *rows(2, "gamma beta alpha eta"),
        *rows(3, "b1 b2 b3 b4"),
    ],
    "prey_refuge": [*numbered("eq", 74, REFUGE_LETTERS), *numbered("theorem", 7), *numbered("fig", 7)],
    "sis_harvest": [*numbered("eq", 6), *numbered("lemma", 3), *numbered("fig", 8)],
}


@pytest.mark.parametrize("paper", models.PAPERS)
def test_every_numbered_item_is_answered(paper):
    assert unanswered(stored_ledger(NOTEBOOKS / f"{paper}.ipynb"), ITEMS[paper]) == []


@pytest.mark.parametrize("paper", models.PAPERS)
def test_theorems_lemmas_and_figures_have_verdicts_of_their_own(paper):
    ledger = stored_ledger(NOTEBOOKS / f"{paper}.ipynb") | {"no_claim": {}}
    assert unanswered(ledger, [item for item in ITEMS[paper] if item.startswith(("theorem", "lemma", "fig"))]) == []


@pytest.mark.parametrize("paper", models.PAPERS)
def test_every_fault_names_a_declared_finding(paper):
    ledger = stored_ledger(NOTEBOOKS / f"{paper}.ipynb")
    titles = {finding["id"]: finding["title"] for finding in ledger["findings"]}
    for claim in ledger["claims"]:
        if claim["verdict"] in FAULTS:
            (stand_in,) = findings_of([claim | {"finding": claim["id"]}])
            assert titles[claim["finding"]] != stand_in["title"], claim["id"]
