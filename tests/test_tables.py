import codecs
import csv
import io

import numpy as np
import pytest
from bs4 import BeautifulSoup

from ecoepi_core import Table
from ecoepi_core.tables import Math, csv_bytes

AWKWARD = ['<b onclick="x">&amp;</b>', "$x$ \\(y\\)", 'a,"b"\nc']


def cells(table):
    return list(csv.reader(io.StringIO(table.to_csv())))


def test_text_is_aligned_and_rounded():
    rows = [(1 / 3, np.True_), (-0.0, None), (1 - 2j, False), (1234567, "text")]
    shown = repr(Table([Math(r"\beta", "beta"), "ok"], rows, "A caption.", digits=3))
    assert shown == "A caption.\nbeta     ok\n0.333    yes\n0\n1-2i     no\n1234567  text"


@pytest.mark.parametrize("text", AWKWARD)
def test_text_stays_text_in_html_and_csv(text):
    table = Table([text], [[text]], caption=text)
    page = BeautifulSoup(table._repr_html_(), "html.parser")
    assert [tag.text for tag in page.select("p, th, td")] == [text] * 3
    assert not page.b and all(piece.count("$") < 2 for piece in page.strings)
    assert cells(table) == [[text], [text]]


def test_mathematics_is_typeset_only_in_html():
    table = Table(["x"], [[Math(r"\beta < 1", "beta < 1")]])
    assert r"$\beta &lt; 1$" in table._repr_html_()
    assert cells(table)[1] == ["beta < 1"]


def test_a_spreadsheet_gets_numbers_but_no_formulas():
    assert cells(Table(list("abc"), [(-1 / 3, "=1+1", " @x")]))[1] == ["-0.333333333333", "'=1+1", "' @x"]


def test_a_ragged_row_is_refused():
    with pytest.raises(ValueError, match="1 cells, but the table has 2 columns"):
        Table(["a", "b"], [[1]])


def as_excel_reads(content):
    """Excel on Windows, in a Western locale."""
    return content.decode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "cp1252")


def test_signs_and_symbols_are_spelled_so_that_excel_and_a_plain_reader_agree():
    table = Table(["present", "value"], [["γ₁*λ/Δ", "0.07 ± 0.1655i"], ["±2 × 10⁻³", -1.5], ['"a",\nb', "−x"]])
    content = csv_bytes(table.to_csv())
    assert as_excel_reads(content) == content.decode("utf-8")
    assert list(csv.reader(io.StringIO(content.decode("utf-8")))) == [
        ["present", "value"],
        ["gamma1*lambda/Delta", "0.07 +/- 0.1655i"],
        ["'+/-2 * 10^-3", "-1.5"],
        ['"a",\nb', "'-x"],
    ]


@pytest.mark.parametrize(("column", "cell"), [("β", "1 ± 2"), ("name", "lièvre"), ("name", "λαγός"), ("name", "兎")])
def test_a_columns_name_and_a_readers_words_are_never_respelled(column, cell):
    text = Table(["figure", column], [[1, cell]]).to_csv()
    assert as_excel_reads(csv_bytes(text)) == text
