"""What a page of findings says, and in which order. HTML and Markdown are two spellings of it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...tables import Math
from .formulas import marked, pieces

Record = Mapping[str, Any]  # a claim as in claims.json, or a finding as in findings.json
Passage = list[tuple[bool, str]]  # pieces of LaTeX (True) and of plain text (False)

_NUMBER = re.compile(r"[-−]?[\d.]+")
MAJOR_IMPORTANCE = 4
KINDS = {
    "conclusion": "Findings that change a conclusion",
    "formula": "Findings that matter if you reuse a formula",
    "slip": "Slips",
}


@dataclass(frozen=True)
class Row:
    """What the paper prints in one place, beside what should stand there."""

    claim: Record
    label: str
    printed: Passage
    corrected: Passage


def grouped(findings: Iterable[Record], claims: Iterable[Record]) -> dict[str, list[tuple[Record, list[Record]]]]:
    """For each kind that occurs, its findings with their claims."""
    by_id = {claim["id"]: claim for claim in claims}
    groups: dict[str, list[tuple[Record, list[Record]]]] = {kind: [] for kind in KINDS}
    for finding in findings:
        groups[finding["kind"]].append((finding, [by_id[id] for id in finding["claims"]]))
    return {kind: group for kind, group in groups.items() if group}


def rows(claims: Sequence[Record]) -> list[Row]:
    """Each different correction among a finding's claims. The first and major ones have a row even without one."""
    found: list[Row] = []
    for claim in claims:
        offered = corrections(claim)
        if not offered and (claim is claims[0] or claim["importance"] >= MAJOR_IMPORTANCE):
            offered = [Row(claim, "", [(False, claim["statement"])], summary(claim))]
        found += [row for row in offered if all(row.corrected != old.corrected for old in found)]
    return found


def corrections(claim: Record) -> list[Row]:
    """The claim's formulas beside their corrections, or else its statement beside the correction in words."""
    changes, words = claim.get("comparison", ()), claim.get("correction", "")
    if not changes:
        return [Row(claim, "", [(False, claim["statement"])], [(False, words)])] if words else []
    found = []
    for change in changes:
        # An abbreviation is shown with its name already.
        label = "" if change["printed"]["text"].startswith(f"{change['label']} = ") else change["label"]
        printed, corrected = marked(change["printed"]["latex"], change["corrected"]["latex"])
        found.append(Row(claim, label, _one_condition_a_line(printed), _one_condition_a_line(corrected)))
    if all(_NUMBER.fullmatch(change["printed"]["text"]) for change in changes):
        found[0].printed.insert(0, (False, f"{claim['statement']}\n"))
    # Boxes say what changed. Without them the correction's words are needed, unless they only repeat a formula.
    is_boxed = any(r"\boxed" in piece for row in found for _, piece in (*row.printed, *row.corrected))
    if words and not is_boxed and not any(change["corrected"]["text"] in words for change in changes):
        found[-1].corrected.append((False, f"\n{words}"))
    return found


def _one_condition_a_line(latex: str) -> Passage:
    result, depth = [], 0
    for is_math, piece in formula(latex):
        depth += piece.count("(") - piece.count(")")
        result.append((is_math, "\nand" if piece == "and" and not depth else piece))
    return result


def formula(latex: str) -> Passage:
    """A formula with a space wherever its line may break."""
    return [part for piece in pieces(latex) for part in ((False, " "), piece)][1:]


def passage(text: str, forms: Iterable[Math]) -> Passage:
    """Evidence with each of its formulas, which it quotes between backticks, typeset."""
    latex = {form.text: form.latex for form in forms}
    result: Passage = []
    for k, part in enumerate(text.split("`")):
        quoted = k % 2 == 1
        result += formula(latex[part]) if quoted and part in latex else [(False, f"`{part}`" if quoted else part)]
    return result


def evidence(claim: Record) -> Iterator[tuple[str, Passage]]:
    """The paragraphs of a claim's evidence, each with its heading. The first, the check itself, has none."""
    forms = [Math(form["latex"], form["text"]) for form in claim.get("forms", ())]
    check, *further = claim["evidence"].split("\n\n")
    yield "", passage(f"{check}\nMethod: {claim['method']}.", forms)
    for paragraph in further:
        heading, _, text = paragraph.partition("\n")
        yield heading, passage(text, forms)


def summary(claim: Record) -> Passage:
    """The evidence that shows the fault: the gap in a proof, or else the check itself."""
    forms = [Math(form["latex"], form["text"]) for form in claim.get("forms", ())]
    paragraphs = claim["evidence"].split("\n\n")
    if claim["verdict"] == "unproven" and len(paragraphs) > 1:
        return passage("\n".join(paragraphs[1].splitlines()[1:-1]), forms)
    return passage(paragraphs[0], forms)
