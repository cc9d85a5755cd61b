"""Formulas keep the order in which they were written, and two of them show where they differ."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecoepi_core import Range, models
from ecoepi_core.audit import Scope
from ecoepi_core.audit.showing.formulas import marked, pieces

PAPER = Scope(models.prey_refuge).over(s_star=Range(0), N1_bar=Range(0))


@pytest.mark.parametrize(
    "text, latex",
    [
        ("y*s - 1 + i", "y s - 1 + i"),
        ("-s*(1 - m)/(w1 + s)*y", r"- \frac{ s ( 1 - m ) }{ w_{1} + s } y"),
        ("s/i/y", r"\frac{ \frac{ s }{ i } }{ y }"),
        ("[s/i + 1]²", r"\Bigl[ \frac{ s }{ i } + 1 \Bigr]^{2}"),
        ("s*2*-i", r"s \cdot 2 ( - i )"),
        ("s_star^2*N1_bar", r"{{s}^{*}}^{2} \bar{N}_{1}"),
        ("θ^(s − 1)", r"\theta^{ s - 1 }"),
        ("max(s, sqrt(i)) + abs(y)", r"\max ( s , \sqrt{ i } ) + | y |"),
        ("1e-3*s", r"1{\times}10^{-3} s"),
    ],
)
def test_text_is_typeset_as_written(text, latex):
    assert PAPER.show(text).latex == latex


def test_a_chain_stays_a_chain_and_accents_follow_the_paper():
    starred = PAPER.define(N1="w1 + s").accented("star", "s", "N1")
    assert starred.condition("0 < s <= N1").shown.latex == r"0 < {s}^{*} \le {N}^{*}_{1}"
    assert starred.parse("N1") == PAPER.parse("w1 + s")
    with pytest.raises(ValueError, match="Unknown accent"):
        PAPER.accented("prime", "s")


@pytest.mark.parametrize(
    "printed, corrected, boxes",
    [
        ("s*(1 - i)/y", "s*(1 + i)/y", (["-"], ["+"])),
        ("s + i*y^2", "s + i*y", (["y^{2}"], ["y"])),
        ("s*(i + y)", "s*(i + y) + m/s", ([], [r"+ \frac{ m }{ s }"])),
        ("s + i + y", "w1*w2/m", ([], [])),
    ],
)
def test_only_the_difference_is_boxed(printed, corrected, boxes):
    for latex, form, wanted in zip(
        marked(PAPER.show(printed).latex, PAPER.show(corrected).latex), (printed, corrected), boxes, strict=True
    ):
        plain = PAPER.show(form).latex
        assert latex == (plain.replace(wanted[0], rf"\boxed{{ {wanted[0]} }}") if wanted else plain)


def combined(parts):
    shapes = st.sampled_from(["{} + {}", "{} - {}", "({})*({})", "({})/(w9 + ({})^2)", "sqrt(w8 + ({})^2)*{}"])
    return st.builds(str.format, shapes, parts, parts)


FORMULAS = st.recursive(st.sampled_from(["s", "i", "w1", "s_star", "2"]), combined, max_leaves=8)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(FORMULAS, FORMULAS, FORMULAS)
def test_boxes_and_line_breaks_lose_nothing_and_leave_braces_balanced(shared, old, new):
    plain = [PAPER.show(f"({shared})*({part}) + {shared}").latex for part in (old, new)]
    for before, after in zip(plain, marked(*plain), strict=True):
        parts = [part for _, part in pieces(after)]
        assert all(part.count("{") == part.count("}") for part in parts)
        assert re.sub(r"\\boxed|[{} ]", "", "".join(parts)) == re.sub("[{} ]", "", before)
