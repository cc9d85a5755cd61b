"""The explorer's widgets and where they stand. What they do is in ``explorer.py``."""

import base64
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import resources

import ipywidgets as widgets

from ...dynamics.scales import spans_decades
from ...model import Model
from ...model.parsing import exact_number
from ...model.quantity import POSITIVE, Quantity
from ...options import read_option
from ...setting import Setting
from ...tables import escape_html
from .controls import Control, slider_range, symbol

TRAJECTORY, BIFURCATIONS = "Trajectory", "Bifurcations"
BASE, OWN = "Base values", "Your own values"
# JupyterLab would write "model not found" where the widget was.
_HIDE_DEAD_WIDGET = (
    ".jp-OutputArea-child:has(.ecoepi-still) + * > .jp-OutputArea-output:not(:has(.ecoepi-explorer)) "
    "{ display: none !important; }"
)


class Panel:
    """Controls on the left, results on the right. ``changed`` is called when the reader sets a number."""

    def __init__(
        self,
        settings: Mapping[str, Setting],
        ranges: Mapping[str, tuple[float, float]],
        changed: Callable[[], None],
    ) -> None:
        model = settings[BASE].model
        self.controls = {}
        for name, quantity in model.quantities.items():
            values = [{**setting.model.parameters, **setting.start}[name] for setting in settings.values()]
            ends = _given_ends(model, name, *ranges[name]) if name in ranges else None
            read = partial(model.admissible_value, name)
            self.controls[name] = Control(
                name, quantity, ends or slider_range(values, quantity.admissible), read, changed
            )
        spans = slider_range([setting.until for setting in settings.values()], POSITIVE)
        self.until = Control("until", Quantity("end of the run"), spans, _read_span, changed)

        states, parameters = ([(symbol(name), name) for name in names] for names in (model.states, model.parameters))
        self.preset = widgets.Dropdown(options=[*settings, OWN], tooltip="Jump to the settings of a figure")
        self.reset = widgets.Button(description="Reset", icon="undo", tooltip="Return to the base values")
        has_diagrams = parameters and model.time is None
        self.view = widgets.ToggleButtons(options=[TRAJECTORY, BIFURCATIONS] if has_diagrams else [TRAJECTORY])
        self.log = widgets.Checkbox(
            description="log", tooltip="Show the densities on a logarithmic scale", indent=False
        )
        self.across = widgets.Dropdown(options=states, description="portrait")
        self.upright = widgets.Dropdown(options=states, index=min(2, len(states) - 1), description="and")
        self.state = widgets.Dropdown(options=states, value=model.main_state, description="show")
        self.parameter = widgets.Dropdown(options=parameters, description="against")
        self.picture = widgets.Image(format="png").add_class("ecoepi-picture")
        self.sentence = widgets.HTML().add_class("ecoepi-sentence")
        self.table = widgets.HTML().add_class("ecoepi-table")
        self.save = widgets.Button(description="Save figure", icon="download", tooltip="Write PNG, PDF, CSV and Python")
        self.pin = widgets.ToggleButton(
            description="Pin this run", icon="thumb-tack", tooltip="Keep this run in view, to compare the next with it"
        )
        self.comparison = widgets.HTML().add_class("ecoepi-comparison")
        self.show_code = widgets.ToggleButton(description="Code to recreate this", icon="code")
        self.saved = widgets.HTML().add_class("ecoepi-saved")
        self.recipe = widgets.HTML().add_class("ecoepi-recipe")
        self._still_class = f"ecoepi-still-{self.picture.model_id}"
        self.widget = self._arrange(model)

    def still_html(self, png: bytes | None) -> str:
        """What a saved notebook shows once its kernel is gone. The live widget's own style hides it."""
        source = f"data:image/png;base64,{base64.b64encode(png or b'').decode()}"
        picture = f'<img src="{source}" width="720" alt="The explorer as it opened">' if png else ""
        return (
            f"<style>{_HIDE_DEAD_WIDGET}</style>"
            f'<div class="ecoepi-still {self._still_class}">{picture}<p>Run this cell to use the sliders.</p></div>'
        )

    def show_choices(self) -> None:
        """Show only the menus that apply to the current view."""
        trajectory, planar = self.view.value == TRAJECTORY, len(self.across.options) > 1
        for group, visible in [
            ([self.log, self.pin, self.comparison], trajectory),
            ([self.across, self.upright], trajectory and planar),
            ([self.state, self.parameter], not trajectory),
            ([self.recipe], self.show_code.value),
        ]:
            for widget in group:
                widget.layout.display = None if visible else "none"
        self.pin.description = "Unpin" if self.pin.value else "Pin this run"

    def _arrange(self, model: Model) -> widgets.Box:
        groups: dict[str, list[Control]] = {}
        for name in model.parameters:
            groups.setdefault(model.quantities[name].group or "Parameters", []).append(self.controls[name])
        groups.setdefault("Start and time span", []).extend([*map(self.controls.__getitem__, model.states), self.until])
        rows = []
        for heading, controls in groups.items():
            rows += [widgets.HTML(escape_html(heading)).add_class("ecoepi-group"), *(c.widget for c in controls)]
        side = [_box("bar", [self.preset.add_class("ecoepi-presets"), self.reset]), _box("controls", rows)]
        main = [
            _box("bar", [self.view, self.log, self.across, self.upright, self.state, self.parameter]),
            self.picture,
            self.sentence,
            _box("bar", [self.pin, self.save, self.show_code, self.saved]),
            self.comparison,
            self.recipe,
            self.table,
        ]
        css = resources.files(__package__).joinpath("look.css").read_text("utf-8")
        css += f".{self._still_class} {{ display: none; }}"
        look = widgets.HTML(f"<style>{css}</style>", layout={"display": "none"})
        return _box("explorer", [look, _box("side", side), _box("main", main)])


def _box(kind: str, children: Sequence[widgets.Widget]) -> widgets.Box:
    return widgets.VBox(children).add_class(f"ecoepi-{kind}")


def _read_span(value: object) -> object:
    read_option("until", exact_number(value, "until"))
    return exact_number(value, "until")


def _given_ends(model: Model, name: str, low: float, high: float) -> tuple[float, float, bool]:
    low, high = (float(model.admissible_value(name, end)) for end in (low, high))
    if low >= high:
        raise ValueError(f"The range for {name} must run from low to high, but got ({low:g}, {high:g}).")
    return low, high, spans_decades(low, high)
