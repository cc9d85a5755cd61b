"""What one notebook left in its folder, read back for the report and the summary."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from ..audit.stored import stored_findings
from . import catalogue

RECORDS = ("figures", "tables", "claims", "parameters")


@dataclass(frozen=True)
class Results:
    """The executed notebook, the records that ``Companion.finish`` wrote, and the names of all files."""

    key: str
    notebook: NotebookNode
    figures: list[dict[str, Any]]
    tables: list[dict[str, Any]]
    claims: list[dict[str, Any]]
    parameters: dict[str, Any]
    files: frozenset[str]
    findings: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Results":
        records = {name: json.loads((folder / f"{name}.json").read_text(encoding="utf-8")) for name in RECORDS}
        notebook = nbformat.read(folder / f"{folder.name}.ipynb", as_version=4)
        files = frozenset(path.name for path in folder.iterdir())
        return cls(folder.name, notebook, **records, files=files, findings=stored_findings(folder, records["claims"]))

    @property
    def own_model(self) -> str | None:
        """The name of the reader's model, if these are the results of ``ecoepi analyse``."""
        return None if self.key in catalogue.NOTEBOOKS else self.parameters["model"] or self.key

    @property
    def audit_is_stored(self) -> bool:
        """Whether the run left the audit out, so that its verdicts are those stored in the notebook."""
        return bool(self.notebook.metadata.get("ecoepi", {}).get("audit") == "stored")

    @property
    def outputs(self) -> list[NotebookNode]:
        return [output for cell in self.notebook.cells for output in cell.get("outputs", ())]

    @property
    def changes(self) -> str:
        """The values that differ from the notebook's own, as text."""
        values = self.parameters["changed"] | {"until": self.parameters["until"]}
        return ", ".join(f"{name} = {value:.8g}" for name, value in values.items() if value is not None)

    def figure_of(self, output: NotebookNode) -> dict[str, Any] | None:
        """The record of the figure that an output shows, if it was saved."""
        data = output.get("data", {})
        name = data.get("text/plain", "").partition(":")[0] if "image/png" in data else None
        return next((figure for figure in self.figures if figure["name"] == name), None)
