import _thread
import os
import signal
import time

import pytest

from ecoepi_core import Model, equilibria
from ecoepi_core.survey import Survey

MODEL = Model({"x": "dpi - book*x + In + c + d"}, {"dpi": 1, "book": 0.5, "In": 0, "c": -1, "d": 1})


def test_the_models_names_and_the_notebooks_stay_apart():
    book = Survey(MODEL, {"dpi": 100, "book": "a variable", "In": []}, "dpi = 1/4, x=3")
    assert (book.choices.dpi, book.model.parameters["dpi"], book.model.parameters["book"]) == (100, 0.25, 0.5)
    setting = book.opening(equilibria(book.model))
    assert setting.start == {"x": 3}
    assert setting.run().final["x"] == pytest.approx(0.5, abs=1e-3)


def test_ranges_are_given_or_chosen():
    book = Survey(MODEL, {})
    assert book.sweeps() == {"dpi": (0.1, 10), "book": (0.05, 5), "In": (0, 1), "c": (-3, 3)}
    assert book.sweeps("d, book = 1/4:2") == {"d": (0.1, 10), "book": (0.25, 2)}


@pytest.mark.parametrize(
    ("changes", "vary", "message"),
    [
        ("bok=1", "", "Did you mean 'book'"),
        ("x=-1", "", "not admissible"),
        ("d=1, d=2", "", "given twice"),
        ("", "d=1-2", "two ends"),
        ("", "d=2:1", "lower end first"),
    ],
)
def test_bad_changes_and_ranges_are_refused(changes, vary, message):
    with pytest.raises(ValueError, match=message):
        Survey(MODEL, {}, changes).sweeps(vary)


@pytest.mark.parametrize("handler", [signal.default_int_handler, signal.SIG_IGN], ids=["foreground", "background"])
def test_a_step_that_never_ends_is_stopped(capsys, interruptible, handler):
    signal.signal(signal.SIGINT, handler)
    with Survey(MODEL, {}).step("answer", seconds=0.05):
        while True:
            time.sleep(0.01)
    assert "No answer: it was stopped after 0.05 s" in capsys.readouterr().out
    assert signal.getsignal(signal.SIGINT) == handler


def test_the_reader_can_still_interrupt(interruptible):
    with pytest.raises(KeyboardInterrupt), Survey(MODEL, {}).step("answer"):
        _thread.interrupt_main()
        time.sleep(1)


def test_a_result_that_cannot_be_written_is_not_blamed_on_the_model():
    with pytest.raises(PermissionError), Survey(MODEL, {}).step("table"):
        raise PermissionError


def test_a_file_name_is_spelled_out_where_the_system_lacks_greek(tmp_path, monkeypatch):
    book = Survey(MODEL, {"out_dir": tmp_path})
    book.table(MODEL.table(), "stable_1_β")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsencode", lambda name: str(name).encode("ascii"))
        book.table(MODEL.table(), "stable_2_β")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["stable_1_β.csv", "stable_2_beta.csv"]


def test_the_book_follows_the_notebooks_variables_and_its_file(tmp_path):
    names = {"typed_model": MODEL, "model_file": "", "changes": "", "dpi": 100}
    book = Survey(None, names)
    assert book.model.start == {"x": 1} and "no start" in book.notes[0]
    names |= {"changes": "d=3, x=2", "dpi": 50}
    assert (book.model.parameters["d"], book.model.start, book.choices.dpi) == (3, {"x": 2}, 50)
    names |= {"model_file": (path := tmp_path / "mine.toml"), "changes": "u=0.25", "infected": "N"}
    for saved, rate in enumerate((2, 3)):
        path.write_text(f"[equations]\nN = N*({rate} + sin(u) - N)\nu = 1")
        os.utime(path, (saved, saved))
        assert book.model.system == Model({"N": f"N*({rate} + sin(t + 1/4) - N)"}).system
    assert book.model.infected == ("N",)
