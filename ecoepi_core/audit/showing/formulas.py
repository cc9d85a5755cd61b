"""LaTeX made ready for a page: the difference between two formulas boxed, and a long one cut into pieces."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher

# ``stating.notation`` parts symbols by spaces. A token that opens or closes a brace belongs to a fraction or a power.
_TOKEN = re.compile(r"\\text\{[^{}]*\}|\S+")
_WORDS = re.compile(r"\\text\{([^{}]*)\}")
_BREAKS = {"+", "-", "<", ">", "=", r"\le", r"\ge", r"\ne", "/"}
# Formulas that share fewer of their symbols are different ones, and boxes would cover most of both.
_LEAST_SHARED = 0.5
_LEAST_SHARED_IF_SCATTERED = 0.8
_FEW_EDITS = 3
_SYMBOLS_IN_A_PIECE = 8


def are_similar(first: str, second: str) -> bool:
    """Whether one formula reads as an edit of the other."""
    return _matcher(first, second).ratio() >= _LEAST_SHARED


def marked(printed: str, corrected: str) -> tuple[str, str]:
    """Both formulas, each with a box around what the other lacks."""
    before, after = _TOKEN.findall(printed), _TOKEN.findall(corrected)
    matcher = _matcher(printed, corrected)
    edits = [edit for edit in matcher.get_opcodes() if edit[0] != "equal"]
    least_shared = _LEAST_SHARED if len(edits) <= _FEW_EDITS else _LEAST_SHARED_IF_SCATTERED
    if max(len(before), len(after)) > 2 and matcher.ratio() < least_shared:
        return printed, corrected
    removed = {k for _, start, stop, _, _ in edits for k in range(start, stop)}
    added = {k for _, _, _, start, stop in edits for k in range(start, stop)}
    return _boxed(before, removed), _boxed(after, added)


def pieces(latex: str) -> Iterator[tuple[bool, str]]:
    """Short stretches between which a line may break, each with whether it is mathematics (or else plain words)."""
    piece: list[str] = []
    depth = brackets = 0
    for token in _TOKEN.findall(latex):
        words = None if depth else _WORDS.fullmatch(token)
        starts_factor = token.endswith(("(", "[")) and bool(piece) and piece[-1] not in _BREAKS
        may_break = not depth and (token in _BREAKS or starts_factor)
        # A break outside brackets reads better, so one inside them is put off.
        is_full = len(piece) >= _SYMBOLS_IN_A_PIECE * (2 if brackets > 0 else 1)
        if piece and (words or may_break and is_full):
            yield True, " ".join(piece)
            # The empty group keeps a sign spaced as one between two terms.
            piece = [] if words else ["{}"]
        if words:
            yield False, words[1].strip()
        else:
            piece.append(token)
            depth += _depth_change(token)
            brackets += token.endswith(("(", "[")) - token.endswith((")", "]"))
    if piece:
        yield True, " ".join(piece)


def _matcher(first: str, second: str) -> SequenceMatcher[str]:
    return SequenceMatcher(None, _TOKEN.findall(first), _TOKEN.findall(second), autojunk=False)


def _depth_change(token: str) -> int:
    return len(re.findall(r"(?<!\\)\{|\\left", token)) - len(re.findall(r"(?<!\\)\}|\\right", token))


def _boxed(tokens: list[str], changed: set[int]) -> str:
    result, start = [], 0
    while start < len(tokens):
        stop = _end_of_box(tokens, changed, start)
        result.append(rf"\boxed{{ {' '.join(tokens[start:stop])} }}" if stop > start else tokens[start])
        start = max(stop, start + 1)
    return " ".join(result)


def _end_of_box(tokens: list[str], changed: set[int], start: int) -> int:
    """Where a run of changed tokens ends with its braces balanced. A long run ends early, so that lines can break."""
    stop, depth = start, 0
    for k in range(start, len(tokens)):
        if k not in changed or not depth and tokens[k].startswith(("}", r"\text")):
            break
        if not depth and k - start >= _SYMBOLS_IN_A_PIECE and tokens[k] in _BREAKS:
            break
        depth += _depth_change(tokens[k])
        if not depth:
            stop = k + 1
    return stop
