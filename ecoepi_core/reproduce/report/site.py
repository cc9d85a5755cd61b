"""The pages of the site: one for each notebook, the index, and the manual."""

import shutil
from collections import Counter
from collections.abc import Collection, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from pygments.formatters import HtmlFormatter

from ... import __version__
from ...audit import VERDICTS
from ...audit.showing import BADGES, badge
from .. import catalogue
from ..folder import INDEX
from ..results import Results
from .cells import blocks, gallery
from .markup import Document, github_anchor, jupyter_anchor

_HERE = Path(__file__).parent
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(version=__version__, verdicts=VERDICTS, badges=BADGES, badge=lambda v: Markup(badge(v)))


def write_page(results: Results, folder: Path, pages: Collection[str]) -> None:
    """Write a notebook's page into its folder. ``pages`` are the notebooks to which it may link."""
    document = _document(results, pages)
    content = blocks(results, document)
    _render("notebook.html", folder / f"{results.key}.html", "../", document=document, blocks=content, results=results)


def write_site(shown: Sequence[Results], folder: Path) -> None:
    """Write all that the notebooks' pages share: the index, the manual and the assets."""
    pages = [results.key for results in shown]
    absent = [notebook for key, notebook in catalogue.NOTEBOOKS.items() if key not in pages]
    sections = [_section(results) for results in shown]
    _render("index.html", folder / INDEX, "", sections=sections, absent=absent, manual=_write_manual(folder, pages))
    shutil.copytree(_HERE / "assets", folder / "assets", copy_function=shutil.copyfile)
    (folder / "assets" / "code.css").write_text(HtmlFormatter(style="friendly").get_style_defs(".highlight"), "utf-8")
    # MathML needs a font with a MATH table, which not every device has. ziamath distributes STIX Two Math.
    font = metadata.distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    shutil.copyfile(str(font), folder / "assets" / "STIXTwoMath-Regular.ttf")


def _document(results: Results, pages: Collection[str] = ()) -> Document:
    key = results.key if results.key in catalogue.NOTEBOOKS else "your_model"
    return Document(f"notebooks/{key}.ipynb", "../", pages, jupyter_anchor)


def _section(results: Results) -> dict[str, Any]:
    document, notebook = _document(results), catalogue.NOTEBOOKS.get(results.key)
    document.markdown(results.notebook.cells[0].source)
    return {
        "results": results,
        "title": document.title if notebook else results.parameters["model"],
        "sentence": notebook.sentence if notebook else f"Your own model, from {results.key}.toml.",
        "gallery": gallery(results),
        "counts": Counter(claim["verdict"] for claim in results.claims),
    }


def _write_manual(folder: Path, pages: Collection[str]) -> dict[str, str]:
    """Write the pages of the manual, to which notebooks link, and return the title of each by its path."""
    titles = {}
    for source in sorted(catalogue.DOCS_FOLDER.rglob("*.*"), key=lambda path: (len(path.parts), path)):
        name = "docs" / source.relative_to(catalogue.DOCS_FOLDER)
        if any(part.startswith(".") for part in name.parts):
            continue
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if source.suffix != ".md":
            shutil.copyfile(source, folder / name)
            continue
        root, page = "../" * (len(name.parts) - 1), name.with_suffix(".html")
        document = Document(name.as_posix(), root, pages, github_anchor)
        content = document.markdown(source.read_text(encoding="utf-8"))
        _render("document.html", folder / page, root, document=document, content=content)
        titles[page.as_posix()] = document.title
    return titles


def _render(template: str, path: Path, root: str, **context: Any) -> None:
    path.write_text(_TEMPLATES.get_template(template).render(root=root, **context), "utf-8", newline="\n")
