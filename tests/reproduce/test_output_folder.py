"""Replacing results loses nothing of a reader's."""

import itertools
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from site_checks import wrong_hashes

from ecoepi_core.reproduce.folder import Obstacles, exclusive, publish, staging
from ecoepi_core.reproduce.manifest import read_manifest


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != "manifest.json"]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def run(out, files, keys="ab"):
    with staging(out) as stage:
        write(stage, files)
        with exclusive(out):
            return publish(stage, out, read_manifest(out), dict.fromkeys(keys, {}))


@pytest.fixture
def out(tmp_path):
    run(tmp_path, {"index.html": "1", "a/fig.png": "1", "a/fig.pdf": "1", "a/fig.csv": "1", "b/fig.png": "1"})
    return tmp_path


def test_our_stale_files_go_and_all_others_stay(out):
    theirs = {"notes.txt": "mine", "a/notes.txt": "mine", "a/deep/fig.png": "mine", "a/fig.csv": "edited"}
    write(out, theirs)
    assert run(out, {"index.html": "2", "a/fig.png": "2"}) == Obstacles()
    assert contents(out) == theirs | {"index.html": "2", "a/fig.png": "2", "b/fig.png": "1"}
    assert list(read_manifest(out)["files"]) == ["a/fig.png", "b/fig.png", "index.html"]


def test_a_readers_file_in_the_way_is_renamed(out):
    write(out, {"a/fig.png": "retouched", "a/fig.kept-1.png": "earlier", "a/fig.svg": "mine"})
    renamed = run(out, {"a/fig.png": "2", "a/fig.svg": "2"}).renamed
    assert renamed == {"a/fig.png": "a/fig.kept-2.png", "a/fig.svg": "a/fig.kept-1.svg"}
    assert contents(out / "a") == {
        "fig.png": "2",
        "fig.svg": "2",
        "fig.kept-1.png": "earlier",
        "fig.kept-2.png": "retouched",
        "fig.kept-1.svg": "mine",
    }


def test_identical_files_are_left_alone(out):
    before = (out / "a/fig.png").stat().st_ino
    run(out, {"index.html": "2", "a/fig.png": "1"})
    assert (out / "a/fig.png").stat().st_ino == before


def test_a_locked_file_is_named_and_the_other_results_are_kept(out, monkeypatch):
    """On Windows, a table that is open in Excel can be neither replaced nor removed."""
    replace = os.replace

    def unless_open(source, target):
        if out / "a/fig.csv" in (source, target):
            raise PermissionError("in use")
        replace(source, target)

    new = {"index.html": "2", "a/fig.png": "2", "a/fig.csv": "2"}
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", unless_open)
        assert run(out, new).locked == {"a/fig.csv": "a/fig.new-1.csv"}
    assert contents(out / "a") == {"fig.png": "2", "fig.csv": "1", "fig.new-1.csv": "2"}
    assert wrong_hashes(out) == []
    assert run(out, new) == Obstacles()
    assert contents(out / "a") == {"fig.png": "2", "fig.csv": "2"}


@pytest.mark.parametrize("is_first_run", [True, False])
@pytest.mark.parametrize("killed_at", range(6))
def test_the_next_run_completes_a_move_that_was_cut_short(tmp_path, monkeypatch, is_first_run, killed_at):
    out, copy = tmp_path / "out", tmp_path / "as it was left"
    if not is_first_run:
        run(out, {"index.html": "1", "a/fig.png": "1", "a/fig.csv": "1", "a/old.csv": "1"})
    calls, replace = itertools.count(), os.replace

    def copy_when_killed(source, target):
        replace(source, target)
        if next(calls) == killed_at:
            shutil.copytree(out, copy, ignore=shutil.ignore_patterns("*.lock"))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copy_when_killed)
        run(out, {"index.html": "2", "a/fig.png": "2", "a/fig.csv": "2"})
    assert run(copy, {"index.html": "3", "b/fig.png": "3"}) == Obstacles()
    assert contents(copy) == {"index.html": "3", "a/fig.png": "2", "a/fig.csv": "2", "b/fig.png": "3"}
    assert wrong_hashes(copy) == []


def test_runs_at_once_all_survive(tmp_path):
    keys = "abcdef"
    with ThreadPoolExecutor(len(keys)) as pool:
        met = list(pool.map(lambda key: run(tmp_path, {"index.html": key, f"{key}/fig.png": key}, keys), keys))
    assert met == [Obstacles()] * len(keys)
    assert set(read_manifest(tmp_path)["files"]) == set(contents(tmp_path))
    assert len(contents(tmp_path)) == len(keys) + 1


def test_a_run_works_in_a_folder_with_the_usual_permissions(tmp_path):
    (tmp_path / "usual").mkdir()
    with staging(tmp_path) as stage:
        assert stage.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_manifest_from_a_later_release_is_refused(out):
    (out / "manifest.json").write_text('{"generator": "ecoepi", "format": 99}')
    with pytest.raises(ValueError, match="format 99, from a later ecoepi"):
        run(out, {"index.html": "2"})
