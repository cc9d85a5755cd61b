"""What a correction changes in the printed text, and whether that is little enough for a misprint."""

import re
from collections import Counter
from typing import NamedTuple

from ...tables import Math
from ..evidence import Evidence
from ..showing.formulas import are_similar

# A misprint changes at most this many symbols, or this share of them.
_FEW_SYMBOLS = 4
_SMALL_SHARE = 1 / 3


class Change(NamedTuple):
    """One formula, condition or number as printed and as it should be. ``label`` names it among several."""

    label: str
    printed: Math
    corrected: Math


def changes(check: Evidence, remedy: Evidence | None, *, edits_only: bool = False) -> tuple[Change, ...]:
    """What the check quotes from the paper, paired with what the remedy has in the same place.

    Without a remedy the counterpart is what the check itself derived. With ``edits_only`` a remedy that does not
    resemble the printed text, and so may be about something else, gives no pairs.
    """
    if remedy is None:
        return tuple(Change(q.label, q.form, q.derived) for q in check.quotes if q.derived is not None)
    counterparts = {quote.label: quote.form for quote in remedy.quotes}
    found = [Change(q.label, q.form, counterparts.get(q.label, q.form)) for q in check.quotes]
    found = [change for change in dict.fromkeys(found) if change.printed.latex != change.corrected.latex]
    if edits_only and not all(are_similar(change.printed.latex, change.corrected.latex) for change in found):
        return ()
    return tuple(found)


def in_words(check: Evidence, remedy: Evidence) -> str:
    """The part of the remedy's text that differs from the printed one."""
    printed = check.printed.split("; ")
    parts = [part for part in remedy.printed.split("; ") if part not in printed]
    parts = parts or [change.corrected.text for change in changes(check, remedy)]
    if not any(parts):
        raise ValueError("the checks do not show what was changed. Say it with correction='...'.")
    return "; ".join(parts)


def require_small(check: Evidence, corrected: Evidence) -> None:
    """Refuse a correction that changes too much of the printed text, with its abbreviations, to be a misprint."""
    before, after = _symbols(check.spelling), _symbols(corrected.spelling)
    changed = max((before - after).total(), (after - before).total())
    if before and after and changed > max(_FEW_SYMBOLS, _SMALL_SHARE * before.total()):
        raise ValueError(
            f"the correction changes {changed} of {before.total()} symbols, too many for a misprint. "
            "Write it as an edit of the printed text, or give it as replacement=."
        )


def _symbols(text: str) -> Counter[str]:
    return Counter(re.findall(r"[\w.]+|[<>=!]=|[-+/^<>]", text.replace("**", "^")))
