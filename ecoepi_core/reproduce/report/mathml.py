"""LaTeX as MathML Core, which browsers typeset with no script."""

import html
import itertools
import re
from functools import cache
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element

# What the library would misread, in a spelling that it knows.
_RESPELLINGS = {
    r"\\(begin|end)\{aligned\}": r"\\\1{align*}",
    r"\\\\\[[\d.]+[a-z]{2}\]": r"\\\\",
    r"\\tag\{([^}]*)\}": r"\\qquad\\text{(\1)}",
    r"(\\math(?:cal|bb|bf|rm)) +(\w)": r"\1{\2}",
}
_ACCENTS = {"^": "ˆ", "~": "˜", "¯": "¯", "˙": "˙", "¨": "¨"}
_SIZED_DELIMITERS = {r"\{": "{", r"\}": "}", r"\langle": "⟨", r"\rangle": "⟩", r"\|": "‖"}
_FUNCTIONS = ("exp", "ln", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")


@cache
def mathml(latex: str, block: bool = False) -> str:
    """A ``<math>`` element, or the source marked as ``bad-math`` if it cannot be typeset."""
    source = latex
    for pattern, replacement in _RESPELLINGS.items():
        source = re.sub(pattern, replacement, source)
    try:
        root = convert_to_element(source, display="block" if block else "inline")
        for element in root.iter():
            _mend(element)
    except Exception:  # latex2mathml's errors have no common base
        return f'<code class="bad-math">{html.escape(latex)}</code>'
    # In HTML these are the defaults, and they would be a tenth of a page.
    root.attrib = {"display": "block"} if block else {}
    return tostring(root, encoding="unicode", short_empty_elements=False)


def _mend(element: Element) -> None:
    """Bring one element closer to what TeX would set."""
    # The library leaves character references in its text. Its own serialiser would let markup through with them.
    text = html.unescape(element.text or "")
    element.text = _SIZED_DELIMITERS.get(text, text)
    if element.tag in ("mi", "mo") and re.match(r"\\.", element.text):
        raise ValueError(f"Unknown command {text}")
    if element.tag == "mover" and (accent := _ACCENTS.get(html.unescape(element[-1].text or ""))):
        element.set("accent", "true")
        element[-1].text, element[-1].attrib = accent, {"stretchy": "false"}
    elif element.tag == "mo" and text in ("*", "/", "|", "."):
        element.text = text.replace("*", "∗")
        element.attrib |= {"lspace": "0", "rspace": "0"}
    elif element.tag == "mo" and text.isascii() and text.isalpha() or element.tag == "mi" and text in _FUNCTIONS:
        element.tag = "mo"
        element.attrib |= {"lspace": "0.1em", "rspace": "0.17em"}
    elif element.tag == "mi" and text in ("±", "∓"):
        element.tag = "mo"
    elif element.tag == "mi" and re.fullmatch("[Α-Ω]", text):
        element.set("mathvariant", "normal")
    # A browser takes a sign for a prefix only at the start of a row, and TeX also after a relation or a bracket.
    for before, sign in itertools.pairwise(element):
        if re.fullmatch(r"[=<>≤≥≈≠(\[,][−+]", html.unescape(f"{before.text}{sign.text}")):
            sign.set("form", "prefix")
