"""What the explorer does when a control moves."""

import asyncio
import itertools
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
from IPython.core.getipython import get_ipython
from IPython.display import display
from PIL import Image

from ...dynamics.attractors.outcome import outcome
from ...dynamics.bifurcations.diagram import bifurcations
from ...dynamics.equilibria import Equilibria, equilibria
from ...dynamics.integration.dop853 import without_waiting
from ...dynamics.totals import fixed_totals
from ...dynamics.trajectory import Trajectory
from ...model import Model, Number
from ...model.names import resolve_name
from ...model.parsing import exact_number
from ...setting import Setting
from ...tables import Table, escape_html
from ..saving import changes_note, compact_png, lay_out, png_bytes, render
from ..style import STYLE
from .controls import symbol
from .page_data import page_data
from .panel import BASE, BIFURCATIONS, OWN, TRAJECTORY, Panel
from .pictures import BifurcationPicture, TrajectoryPicture
from .recipe import command_recipe, python_recipe, recipe_html

# Seconds to wait for further moves. A new diagram takes long enough to wait for the drag to rest.
PAUSE, DIAGRAM_PAUSE = 0.002, 0.3


class Explorer:
    """Sliders for a model, with its trajectory, equilibria, outcome and bifurcations.

    Parameters
    ----------
    model
        A model, or a ``Setting`` to open at. A model without a start opens with every density at 1.
    presets
        The entries of the menu: for each label a ``Setting``, or the values that ``set`` would take.
    ranges
        The ends of any slider, as in ``{"w1": (0.05, 0.7)}``. They are also the ends of its bifurcation diagram.
    parameter
        The parameter of the first bifurcation diagram.
    folder
        Where "Save figure" writes.

    Attributes
    ----------
    widget
        The ipywidgets box, to place in a layout of your own.
    implied_until
        The span at which the notebook's explorer opens anyway, and which the command can therefore leave out.
    """

    def __init__(
        self,
        model: Model | Setting,
        presets: Mapping[str, Setting | Mapping[str, Number]] | None = None,
        *,
        ranges: Mapping[str, tuple[float, float]] | None = None,
        parameter: str | None = None,
        folder: str | os.PathLike[str] = ".",
    ) -> None:
        self._opening = model if isinstance(model, Setting) else Setting.of(model)
        base, self.folder = self._opening.model, Path(folder)
        self.implied_until: float | None = None
        self._presets = {BASE: self._opening}
        for label, preset in (presets or {}).items():
            if isinstance(preset, Setting) and preset.model.system != base.system:
                raise ValueError(f"The preset {label!r} has other equations than the model. Leave it out.")
            self._presets[label] = preset if isinstance(preset, Setting) else self._opening.with_values(**preset)
        ends = {resolve_name(name, base.quantities, "symbol"): pair for name, pair in (ranges or {}).items()}
        self.panel = panel = Panel(self._presets, ends, self._edited)
        self.widget = panel.widget
        if parameter is not None:
            panel.parameter.value = resolve_name(parameter, base.parameters, "parameter")
        with mpl.rc_context(STYLE):
            self._trajectory = TrajectoryPicture(base)
        self._diagram: tuple[object, Any] = (None, None)
        self._bifurcations: tuple[object, Any] = (None, None)
        self._pending: asyncio.TimerHandle | None = None
        self._image: Image.Image | None = None
        self._pinned: tuple[Setting, Trajectory] | None = None
        self._words = self._problem = ""
        self._load(self._opening)
        panel.preset.observe(self._preset_chosen, "value")
        menus = panel.view, panel.log, panel.across, panel.upright, panel.state, panel.parameter, panel.show_code
        for menu in menus:
            menu.observe(lambda _: self._request(), "value")
        panel.pin.observe(self._pin_toggled, "value")
        panel.reset.on_click(self._reset_clicked)
        panel.save.on_click(self._save_clicked)
        if _is_headless():
            self.check()
        else:
            self.refresh()

    @property
    def setting(self) -> Setting:
        """The model, start and span that the controls show."""
        base, controls = self._opening.model, self.panel.controls
        model = base.with_parameters(**{name: controls[name].value for name in base.parameters})
        return Setting(
            model, {name: float(controls[name].value) for name in base.states}, float(self.panel.until.value)
        )

    def set(self, /, **values: Number) -> None:
        """Set parameters, starting densities (by their states' names) or ``until``, and redraw."""
        self._load(self.setting.with_values(**values))
        self._name_preset()
        self.refresh()

    def pick(self, label: str) -> None:
        """Jump to a preset, and redraw."""
        if label not in self._presets:
            raise ValueError(f"There is no preset {label!r}. Choose from: {'; '.join(self._presets)}.")
        self._load(self._presets[label])
        self.panel.preset.value = label
        self.refresh()

    def pin(self) -> None:
        """Keep the current run in view, pale, to compare the next with it."""
        self.panel.pin.value = False
        self.panel.pin.value = True
        self.refresh()

    def unpin(self) -> None:
        """Drop the pinned run."""
        self.panel.pin.value = False
        self.refresh()

    def python(self) -> str:
        """A script that recreates the current view."""
        sweep = self._sweep() if self.panel.view.value == BIFURCATIONS else None
        return python_recipe(self.setting, self._names(), self.panel.log.value, sweep, self._pinned and self._pinned[0])

    def command(self) -> str | None:
        """The ``ecoepi reproduce`` command for the current values, or None if the model is not a paper's."""
        return command_recipe(self.setting, self.implied_until)

    def save(self) -> list[Path]:
        """Write the picture as PNG, PDF and CSV, and its script, under a name that is not taken."""
        self.refresh()
        if self._image is None:
            raise ValueError("There is no picture to save, because this setting could not be solved.")
        figure = (self._trajectory if self.panel.view.value == TRAJECTORY else self._bifurcations[1]).figure
        setting = self.setting
        with mpl.rc_context(STYLE):
            lay_out(figure, changes_note(setting.changes_from(self._opening.as_printed), setting.start))
            contents = render(figure, ("png", "pdf", "csv"), 300)[1] | {"py": f"{self.python()}\n".encode()}
            lay_out(figure)
        self.folder.mkdir(parents=True, exist_ok=True)
        names = ([self.folder / f"explorer_{number}.{suffix}" for suffix in contents] for number in itertools.count(1))
        paths = next(paths for paths in names if not any(map(os.path.lexists, paths)))
        for path, content in zip(paths, contents.values(), strict=True):
            with path.open("xb") as file:
                file.write(content)
        return paths

    @without_waiting()
    def refresh(self) -> None:
        """Bring every result up to date with the controls now."""
        if self._pending:
            self._pending.cancel()
        panel, setting = self.panel, self.setting
        self._pending, self._image, self._problem = None, None, ""
        panel.show_choices()
        points = self._solve(equilibria, self._model_at_start()) if setting.model.time is None else None
        with mpl.rc_context(STYLE):
            self._image = self._draw(setting, points)
        if self._image is None:
            panel.picture.add_class("ecoepi-stale")
        else:
            # The picture goes first, as the outcome needs a longer run.
            panel.picture.value = png_bytes(self._image, compress_level=1)
            panel.picture.remove_class("ecoepi-stale")
        panel.table.value = "" if points is None else _numbered(points)._repr_html_()
        panel.comparison.value = _comparison(self._pinned[0], setting) if self._pinned else ""
        panel.recipe.value = recipe_html(self.python(), self.command()) if panel.show_code.value else ""
        end = None if self._image is None else self._solve(outcome, setting.model, setting.start)
        self._words = f"{end.sentence if end else ''} {self._problem}".strip()
        self._say(self._words, problem=bool(self._problem))

    def check(self) -> None:
        """Work every control once and return to the current values. An error in a callback is raised.

        In a kernel ipywidgets only logs such an error, so a run without a browser calls this.
        """
        panel, setting, folder = self.panel, self.setting, self.folder
        view, pinned = panel.view.value, self._pinned
        panel.pin.value = not panel.pin.value
        panel.preset.index = len(self._presets) - 1
        self._reset_clicked(panel.reset)
        panel.until.slider.value = int(panel.until.slider.value == 0)
        panel.until.box.value = repr(setting.until / 2)
        panel.log.value, panel.show_code.value = not panel.log.value, not panel.show_code.value
        self.refresh()
        panel.log.value, panel.show_code.value = not panel.log.value, not panel.show_code.value
        panel.view.index = len(panel.view.options) - 1
        with tempfile.TemporaryDirectory() as scratch:
            self.folder = Path(scratch)
            try:
                self._save_clicked(panel.save)
            finally:
                self.folder = folder
        panel.view.value, panel.saved.value, panel.pin.value = view, "", pinned is not None
        self._pinned = pinned
        self._load(setting)
        self.set()

    def _solve(self, solver: Callable[..., Any], *arguments: Any) -> Any:
        """Call a solver. If it cannot solve this setting, keep its message to show in place."""
        try:
            return solver(*arguments)
        except (ValueError, ArithmeticError) as error:
            self._problem = f"{self._problem} {error}".strip()
            return None

    def _draw(self, setting: Setting, points: Equilibria | None) -> Image.Image | None:
        if self.panel.view.value == TRAJECTORY:
            run = self._solve(setting.run)
            pinned = self._pinned and self._pinned[1]
            return run and self._trajectory.draw(run, points or (), self._names(), self.panel.log.value, pinned)
        (name, *ends), key = self._sweep(), self._diagram_key()
        if key != self._diagram[0]:
            self._say(f"Following the equilibria as {symbol(name)} varies…")
            diagram = self._solve(bifurcations, self._model_at_start(), name, *ends)
            if diagram is None:
                return None
            self._diagram = key, diagram
        if (key, self._names()) != self._bifurcations[0]:
            picture = BifurcationPicture(self._diagram[1], self._names()[0])
            self._bifurcations = (key, self._names()), picture
        image: Image.Image = self._bifurcations[1].draw(setting.model.parameters[name])
        return image

    def _names(self) -> tuple[str, ...]:
        panel = self.panel
        if panel.view.value == BIFURCATIONS:
            return (panel.state.value,)
        return (panel.across.value, panel.upright.value)[: len(panel.across.options)]

    def _sweep(self) -> tuple[str, float, float]:
        control = self.panel.controls[self.panel.parameter.value]
        low, high = control.span
        return control.name, min(low, float(control.value)), max(high, float(control.value))

    def _diagram_key(self) -> object:
        """All that the diagram depends on: the value of its own parameter only moves the mark."""
        sweep = self._sweep()
        model = self._model_at_start()
        return sweep, dict(model.start), [value for name, value in model.parameters.items() if name != sweep[0]]

    def _model_at_start(self) -> Model:
        """The current model. If it conserves a total, the sliders' start gives its size."""
        setting = self.setting
        started = setting.model.with_start(setting.start)
        return started if fixed_totals(started) else setting.model

    def _say(self, words: str, problem: bool = False) -> None:
        look = 'class="ecoepi-problem" role="alert"' if problem else 'role="status"'
        self.panel.sentence.value = f"<span {look}>{escape_html(words)}</span>"

    def _request(self) -> None:
        """Redraw soon, once, however many controls move meanwhile."""
        loop = _running_loop()
        if loop is None:
            return self.refresh()
        if self._pending:
            self._pending.cancel()
        slow = self.panel.view.value == BIFURCATIONS and self._diagram_key() != self._diagram[0]
        self._pending = loop.call_later(DIAGRAM_PAUSE if slow else PAUSE, self._refresh_later)

    def _refresh_later(self) -> None:
        try:
            self.refresh()
        except Exception as error:
            # The event loop would report this where no reader looks.
            self._say(f"The explorer failed with {error!r}. Call its refresh() to see where.", problem=True)
            raise

    def _load(self, setting: Setting) -> None:
        values = setting.model.exact_parameters | dict(setting.start)
        for name, control in self.panel.controls.items():
            control.show(exact_number(values[name], name))
        self.panel.until.show(exact_number(setting.until, "until"))
        self._trajectory.forget_limits()

    def _name_preset(self) -> None:
        """Keep the menu truthful: it names a preset only while the values are that preset's."""
        menu, setting = self.panel.preset, self.setting
        matches = [label for label, preset in self._presets.items() if not setting.changes_from(preset)]
        if menu.value not in matches:
            menu.value = matches[0] if matches else OWN

    def _edited(self) -> None:
        self._name_preset()
        self._request()

    def _preset_chosen(self, change: Any) -> None:
        if change.new in self._presets and self.setting.changes_from(self._presets[change.new]):
            self._load(self._presets[change.new])
            self._request()

    @without_waiting()
    def _pin_toggled(self, change: Any) -> None:
        run = self._solve(self.setting.run) if change.new else None
        self._pinned = (self.setting, run) if run else None
        self.panel.pin.value = self._pinned is not None
        self._request()

    def _reset_clicked(self, _: object) -> None:
        self._load(self._opening)
        self.panel.preset.value = BASE
        self._request()

    def _save_clicked(self, _: object) -> None:
        if self._pending:
            self.refresh()
        if self._image is None:
            self.panel.saved.value = "There is no picture to save."
            return
        try:
            paths = self.save()
        except OSError as error:
            self.panel.saved.value = f'<span class="ecoepi-problem">{escape_html(f"Could not save: {error}")}</span>'
        else:
            self.panel.saved.value = escape_html(f"Saved {paths[0]}, and .pdf, .csv and .py beside it.")

    def __repr__(self) -> str:
        return f"Explorer of {self._opening.model.name}, live when the notebook runs in Jupyter. {self._words}"

    def _ipython_display_(self) -> None:
        """The widget for a browser, after a still that takes its place once the kernel is gone."""
        if _is_headless():
            raise NotImplementedError  # IPython then asks for the bundle below
        display({"text/html": self.panel.still_html(compact_png(self._image) if self._image else None)}, raw=True)
        display(self.widget._repr_mimebundle_() | {"text/plain": repr(self)}, raw=True)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Only a still picture: with no browser the widget would be stored as a dead reference."""
        bundle: dict[str, Any] = {} if self._image is None else {"image/png": compact_png(self._image)}
        alt = f"A still of the explorer, whose sliders need a running notebook. {self._words}"
        live = page_data(self.setting, self._presets, self.panel)
        return bundle | {"text/plain": repr(self)}, {"image/png": {"alt": alt}} | live


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def _is_headless() -> bool:
    """Whether papermill, nbclient or nbval runs this cell. Unlike a browser they cannot answer ``input()``."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and not kernel.get_parent().get("content", {}).get("allow_stdin", True)


def _comparison(pinned: Setting, current: Setting) -> str:
    """What sets the pinned run apart from the current one."""
    now = current.changes_from(pinned)
    changes = [
        f"{symbol(name)}{'(0)' * (name in current.start)} = {value:.6g} (now {now[name]:.6g})"
        for name, value in pinned.changes_from(current).items()
    ]
    if not changes:
        return "Pinned. Change a value, and this run stays in view as pale lines."
    return escape_html(f"The pale lines are the pinned run, with {', '.join(changes)}.")


def _numbered(points: Equilibria) -> Table:
    """The equilibria, numbered as in the portrait, with no mathematics for the browser to typeset."""
    table = points.table()
    rows = [(number if number <= len(points) else None, *row) for number, row in enumerate(table.rows, 1)]
    columns = [symbol(str(column)) if str(column) in points.model.states else column for column in table.columns]
    return Table(["no.", *columns], rows, "" if points.complete else table.caption, digits=4)
