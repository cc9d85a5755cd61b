"""Replacing results loses nothing of a reader's."""

import os
import tempfile
from pathlib import Path

import pytest

from ecoepi_core.reproduce.folder import publish, read_manifest


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != "manifest.json"]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def run(out, files):
    with tempfile.TemporaryDirectory(dir=out) as scratch:
        write(stage := Path(scratch, "new"), files)
        return publish(stage, out, read_manifest(out), {"a": {}, "b": {}})


@pytest.fixture
def out(tmp_path):
    run(tmp_path, {"index.html": "1", "a/fig.png": "1", "a/fig.pdf": "1", "a/fig.csv": "1", "b/fig.png": "1"})
    return tmp_path


def test_our_stale_files_go_and_all_others_stay(out):
    theirs = {"notes.txt": "mine", "a/notes.txt": "mine", "a/deep/fig.png": "mine", "a/fig.csv": "edited"}
    write(out, theirs)
    assert run(out, {"index.html": "2", "a/fig.png": "2"}) == {}
    assert contents(out) == theirs | {"index.html": "2", "a/fig.png": "2", "b/fig.png": "1"}
    assert list(read_manifest(out)["files"]) == ["a/fig.png", "b/fig.png", "index.html"]


def test_a_readers_file_in_the_way_is_renamed(out):
    write(out, {"a/fig.png": "retouched", "a/fig.kept-1.png": "earlier", "a/fig.svg": "mine"})
    renamed = run(out, {"a/fig.png": "2", "a/fig.svg": "2"})
    assert renamed == {"a/fig.png": "a/fig.kept-2.png", "a/fig.svg": "a/fig.kept-1.svg"}
    assert contents(out / "a") == {
        "fig.png": "2",
        "fig.svg": "2",
        "fig.kept-1.png": "earlier",
        "fig.kept-2.png": "retouched",
        "fig.kept-1.svg": "mine",
    }


@pytest.mark.parametrize("failing", range(8))
def test_a_move_that_fails_undoes_the_others(out, monkeypatch, failing):
    """On Windows, a PDF that is open in a viewer cannot be moved."""
    write(out, {"a/fig.csv": "edited"})
    before, calls, replace = (contents(out), read_manifest(out)), iter(range(99)), os.replace

    def unreliable(source, target):
        if next(calls) == failing:
            raise PermissionError("in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unreliable)
    with pytest.raises(PermissionError):
        run(out, {"index.html": "2", "a/fig.png": "2", "a/fig.csv": "2"})
    assert (contents(out), read_manifest(out)) == before
