"""The pictures that a notebook's cells show, with their captions, files and thumbnails."""

import base64
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from nbformat import NotebookNode
from PIL import Image

from ..results import Results

THUMBNAIL_SIZE = (680, 480)
_NUMBERED = re.compile(r"fig0*(\d+)[_-]?(.*)")


@dataclass(frozen=True)
class Picture:
    """A picture in a cell's output. If it was saved it has a ``name``, and ``files`` by their suffixes."""

    name: str
    alt: str
    files: Mapping[str, str]
    encoded: str

    @classmethod
    def of(cls, output: NotebookNode, results: Results) -> "Picture":
        record = results.figure_of(output) or {"name": "", "files": []}
        files = {name.rpartition(".")[2]: name for name in record["files"] if name in results.files}
        alt = output.metadata.get("image/png", {}).get("alt") or output.data.get("text/plain", "A picture")
        return cls(record["name"], alt, files, output.data["image/png"].strip())

    @property
    def label(self) -> str:
        numbered = _NUMBERED.fullmatch(self.name)
        return (f"Figure {numbered[1]} {numbered[2]}" if numbered else self.name).replace("_", " ").strip()

    @property
    def caption(self) -> str:
        return self.alt.removeprefix(f"{self.label}. ")

    @property
    def inline(self) -> str | None:
        """The notebook's copy as an address, unless there is a file, which is sharper and keeps the page light."""
        return None if "png" in self.files else f"data:image/png;base64,{self.encoded}"

    @cached_property
    def image(self) -> Image.Image:
        return Image.open(io.BytesIO(base64.b64decode(self.encoded)))

    def write_thumbnail(self, path: Path) -> None:
        small = self.image.convert("RGB")
        small.thumbnail(THUMBNAIL_SIZE, Image.Resampling.LANCZOS)
        path.parent.mkdir(parents=True, exist_ok=True)
        small.save(path, "webp", quality=75)


def saved_figures(results: Results) -> list[Picture]:
    """The paper's figures by their numbers, and then ours as the notebook shows them."""
    shown = [Picture.of(output, results) for output in results.outputs if results.figure_of(output)]
    pictures = {picture.name: picture for picture in shown}
    numbered = sorted(name for name in pictures if _NUMBERED.fullmatch(name))
    return [pictures[name] for name in dict.fromkeys([*numbered, *pictures])]
