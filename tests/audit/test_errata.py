"""The errata page: its order, its escaping, and that the committed one is current."""

import json
import sys
from pathlib import Path

import pytest

from ecoepi_core import models
from ecoepi_core.audit import Ledger, checks
from ecoepi_core.audit.errata import errata, errata_of, main

ROOT = Path(__file__).parents[2]
TRUE, FALSE = checks.holds(True, "It does."), checks.holds(False, "It does not.")


def page(ledger):
    return errata({"prey_refuge": json.loads(ledger.to_json())})


def test_the_committed_page_is_current():
    committed = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    assert committed == errata_of(ROOT / "notebooks"), "Run: python -m ecoepi_core.audit.errata"


def test_the_readme_has_the_current_counts():
    counts = [line for line in errata_of(ROOT / "notebooks").split("\n## ")[0].splitlines() if line.startswith("|")]
    assert len(counts) == 7
    assert "\n".join(counts) in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_most_consequential_come_first_and_the_confirmed_are_only_counted():
    ledger = Ledger()
    ledger.claim("eq-1", "One", "A sound claim.", TRUE, importance=5)
    ledger.claim("eq-2", "Two", "A detail.", FALSE)
    ledger.claim("eq-3", "Three", "A slip.", FALSE, corrected=TRUE, correction="A sign.", importance=3)
    ledger.claim("eq-4", "Four", "A false theorem.", FALSE, importance=4)
    ledger.claim("eq-5", "Five", "A damaged line.", FALSE, copy_doubt="a bar may be lost", importance=5)
    text = page(ledger)
    order = ["A false theorem.", "A slip.", "A detail.", "Could not be checked", "A damaged line."]
    assert sorted(order, key=text.index) == order
    assert "A sound claim." not in text
    assert "| `prey_refuge` | 1 | 0 | 1 | 2 | 0 | 1 | 5 |" in text
    assert "(../notebooks/prey_refuge.ipynb#claim-eq-4)" in text


def test_text_stays_text_in_markdown():
    ledger = Ledger()
    ledger.claim("eq-1", "[x]", "s*i*y | <b> costs $5", FALSE, note="- not a list")
    assert r"s\*i\*y \| \<b\> costs \$5" in page(ledger)
    assert r"\[x\]" in page(ledger)
    assert " \\- not a list" in page(ledger)


def test_the_command_writes_the_page_and_keeps_it_when_a_notebook_has_no_ledger(tmp_path, monkeypatch, capsys):
    ledger = Ledger()
    ledger.claim("eq-1", "One", "A false claim.", FALSE)
    for paper in models.PAPERS:
        cells = [{"outputs": [{"data": ledger._repr_mimebundle_()}]}]
        (tmp_path / f"{paper}.ipynb").write_text(json.dumps({"cells": cells}))
    target = tmp_path / "errata.md"
    monkeypatch.setattr(sys, "argv", ["errata", str(tmp_path), str(target)])
    main()
    written = target.read_text(encoding="utf-8")
    assert written.count("A false claim.") == 4

    (tmp_path / "sis_harvest.ipynb").write_text('{"cells": []}')
    with pytest.raises(SystemExit, match="1"):
        main()
    assert "shows no ledger" in capsys.readouterr().err
    assert target.read_text(encoding="utf-8") == written
