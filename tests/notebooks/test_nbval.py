"""nbval notices a change in a model."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest

from ecoepi_core.reproduce.catalogue import NOTEBOOKS, ROOT


@pytest.mark.parametrize("key", NOTEBOOKS)
def test_no_cell_is_excused_from_the_comparison(key):
    text = NOTEBOOKS[key].path.read_text(encoding="utf-8")
    assert "NBVAL_" not in text and "nbval-" not in text


@pytest.mark.slow
def test_changing_one_term_of_a_model_fails_the_check(tmp_path):
    notebook = nbformat.read(NOTEBOOKS["species_barrier"].path, 4)
    first_output = next(k for k, cell in enumerate(notebook.cells) if "solve_ivp(" in cell.source)
    notebook.cells = notebook.cells[: first_output + 1]
    nbformat.write(notebook, tmp_path / "opening.ipynb")
    source = shutil.copytree(ROOT / "ecoepi_core", tmp_path / "ecoepi_core") / "models.py"

    def nbval():
        command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "opening.ipynb"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    result = nbval()
    assert result.returncode == 0, result.stdout
    text = source.read_text(encoding="utf-8")
    assert text.count('- h*P"') == 1
    source.write_text(text.replace('- h*P"', '- 2*h*P"'), encoding="utf-8")
    result = nbval()
    assert result.returncode == 1 and "Cell outputs differ" in result.stdout
