"""Faults are grouped by cause, stored as data, and shown with printed beside corrected."""

import json

import pytest

from ecoepi_core import models
from ecoepi_core.audit import Ledger, Scope, checks
from ecoepi_core.audit.errata import errata
from ecoepi_core.audit.showing import findings_html
from ecoepi_core.audit.stored import stored_files, stored_findings
from ecoepi_core.companion import Companion

PAPER = Scope(models.prey_refuge).define(R="1 - m")
TRUE, FALSE = checks.holds(True, "It does."), checks.holds(False, "It does not.")
WRONG, RIGHT = (checks.formula(PAPER, text, "w2*s - w4*R") for text in ("s*w2 + w4*R", "s*w2 - w4*R"))


def fill(ledger):
    ledger.finding("sign", "A sign is <wrong>.", "Nothing costs $5.", kind="slip")
    ledger.finding("unused", "No entry names this.", "Nothing.", kind="formula")
    ledger.finding("theorem", "The theorem is false.", "Use another.", kind="conclusion")
    ledger.claim("eq-1", "Equation (1)", "A rate.", WRONG, corrected=RIGHT, finding="sign")
    ledger.claim("eq-2", "Equation (2)", "The same rate.", WRONG, corrected=RIGHT, finding="sign")
    ledger.claim("eq-3", "Equation (3)", "A step.", FALSE, finding="theorem")
    ledger.claim("theorem-1", "Theorem 1", "It is stable.", FALSE, finding="theorem", importance=5)
    ledger.claim("eq-4", "Equation (4)", "A bound.", FALSE, importance=3)
    ledger.claim("eq-5", "Equation (5)", "A truth.", TRUE)
    return ledger


def test_conclusions_come_first_each_led_by_its_most_important_claim():
    data = fill(Ledger()).to_dict()
    assert [(found["id"], found["kind"], found["claims"]) for found in data["findings"]] == [
        ("theorem", "conclusion", ["theorem-1", "eq-3"]),
        ("eq-4", "formula", ["eq-4"]),
        ("sign", "slip", ["eq-1", "eq-2"]),
    ]
    assert [claim.get("finding") for claim in data["claims"]] == ["sign", "sign", "theorem", "theorem", "eq-4", None]


def test_both_pages_box_the_difference_once_and_keep_text_as_text():
    data = fill(Ledger()).to_dict()
    html = findings_html(data["findings"], data["claims"], "paper.html", "p-")
    markdown = errata({"p": data["claims"]}, {"p": data["findings"]})
    for page in (html, markdown):
        assert page.count(r"s w_{2} \boxed{ + } w_{4} R") == page.count(r"s w_{2} \boxed{ - } w_{4} R") == 1
        assert 'id="p-finding-sign"' in page and "#claim-eq-2" in page
        assert page.rindex("The theorem is false.") < page.index("A bound.") < page.index("A sign is")
    assert "&lt;wrong&gt;" in html and "<span>$</span>5" in html
    assert r"\<wrong\>" in markdown and r"\$5" in markdown


def test_an_entry_links_only_to_a_finding_that_it_named():
    ledger = fill(Ledger())
    assert 'href="#finding-sign"' in ledger["eq-1"]._repr_html_()
    assert "#finding-" not in ledger["eq-4"]._repr_html_()
    assert 'id="finding-sign"' in ledger._repr_html_()
    assert "theorem" not in repr(ledger.findings("sign"))


def test_a_misprinted_abbreviation_is_shown_in_place_of_the_formula_that_uses_it():
    wrong, right = (checks.formula(PAPER.define(k=text), "k*s", "w1*s*R") for text in ("w1*R^2", "w1*R"))
    entry = Ledger().claim("eq-1", "Equation (1)", "A term.", wrong, corrected=right)
    assert [tuple(map(str, change)) for change in entry.changes] == [("k", "k = w1*R^2", "k = w1*R")]
    assert entry.correction == "k = w1*R"


def test_a_replacement_about_something_else_is_not_set_beside_the_printed_formula():
    other = checks.formula(PAPER, "(w7 + w8)^2/w9", "(w8 + w7)^2/w9")
    entry = Ledger().claim("eq-1", "Here", "A rate.", WRONG, replacement=other, correction="Use the square.")
    assert entry.changes == ()


@pytest.mark.parametrize(
    "mistake, message",
    [
        (lambda ledger: ledger.finding("a", "A title.", "It follows.", kind="major"), "kind is one of"),
        (lambda ledger: ledger.finding("a", "A title.", " ", kind="slip"), "what follows"),
        (lambda ledger: ledger.finding("A b", "A title.", "It follows.", kind="slip"), "not an id"),
        (lambda ledger: ledger.claim("eq-1", "Here", "True.", TRUE, finding="a"), "says confirmed"),
        (lambda ledger: (ledger.claim("eq-1", "Here", "False.", FALSE, finding="a"), ledger.files()), "Declare it"),
        (lambda ledger: ledger.findings("a"), "No entry has"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(Ledger())


def test_a_stored_ledger_gives_the_files_that_its_run_wrote(tmp_path):
    book = Companion(models.prey_refuge, {"out_dir": str(tmp_path)})
    ledger = fill(book.ledger)
    book.finish()
    notebook = tmp_path / "paper.ipynb"
    notebook.write_text(json.dumps({"cells": [{"outputs": [{"data": ledger._repr_mimebundle_()}]}]}))
    written = {name: (tmp_path / name).read_text(encoding="utf-8") for name in ("claims.json", "findings.json")}
    assert stored_files(notebook) == written
    assert stored_findings(tmp_path, json.loads(written["claims.json"])) == ledger.to_dict()["findings"]


def test_in_format_1_each_fault_is_a_finding(tmp_path):
    claim = {"id": "eq-9", "where": "Equation (9)", "statement": "A rate.", "verdict": "misprint", "method": "algebra"}
    claim |= {"evidence": "It differs.\nCorrected form (algebra): It agrees.", "importance": 4, "correction": "s*i"}
    (finding,) = stored_findings(tmp_path, [claim])
    assert (finding["id"], finding["kind"], finding["claims"]) == ("eq-9", "conclusion", ["eq-9"])
    assert "s*i" in findings_html([finding], [claim])
    (tmp_path / "findings.json").write_text("[1]")
    with pytest.raises(ValueError, match="Cannot read the findings"):
        stored_findings(tmp_path, [claim])
