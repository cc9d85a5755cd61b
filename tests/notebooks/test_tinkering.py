"""After Run All, any cell can be run again with the same result, and a changed parameter takes effect."""

import copy
import os
import re

import nbformat
import pytest
from nbclient import NotebookClient

from ecoepi_core.reproduce import KERNEL_ENVIRONMENT, catalogue

CHANGES = {"crowley_martin": "b", "species_barrier": "b1", "prey_refuge": "m", "sis_harvest": "d"}


def shown(cell):
    """A cell's text and pictures, however its printing was cut into pieces."""
    text = "".join(output.get("text", "") for output in cell.outputs)
    return text, [output.data for output in cell.outputs if "data" in output]


@pytest.mark.long
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("key", catalogue.NOTEBOOKS)
def test_tinkering_is_safe(key):
    notebook = nbformat.read(catalogue.NOTEBOOKS[key].path, 4)
    client = NotebookClient(notebook, store_widget_state=False, timeout=600)
    code = {number: cell for number, cell in enumerate(notebook.cells) if cell.cell_type == "code"}

    def run(number):
        return shown(client.execute_cell(copy.deepcopy(code[number]), number))

    def containing(words):
        return [number for number, cell in code.items() if words in cell.source]

    with client.setup_kernel(cwd=str(catalogue.NOTEBOOK_FOLDER), env=os.environ | KERNEL_ENVIRONMENT):
        first = {number: run(number) for number in code}
        # Backwards, every cell meets whatever the later ones left behind.
        assert [code[number].source for number in reversed(code) if run(number) != first[number]] == []
        if key not in CHANGES:
            return

        name, (parameters,) = CHANGES[key], containing("out_dir = None")
        code[parameters].source = re.sub(rf"(?m)^{name} = \S+", f"{name} = 0.7", code[parameters].source)
        run(parameters)
        explorer, figure, closing = containing("book.explorer(")[0], containing('"fig01"')[0], max(code)
        assert run(explorer) != first[explorer]
        assert f"Drawn with changed values: {name} = 0.7" in str(run(figure))
        assert run(closing) == first[closing]
