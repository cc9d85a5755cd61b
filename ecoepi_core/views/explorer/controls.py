"""A slider and a box to type in, for one number."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets
import sympy
from sympy.printing.pretty.pretty_symbology import pretty_symbol

from ...dynamics.scales import round_up
from ...model.names import spelled_out
from ...model.printing import number_text
from ...model.quantity import Quantity, Range
from ...tables import escape_html

NOTCHES = 300
_BOX_WIDTH = 12


def symbol(name: str) -> str:
    """A name in plain Unicode, ``γ₁`` for ``gamma1``. Unlike typeset mathematics it does not flicker."""
    return str(pretty_symbol(spelled_out(name)))


def slider_range(values: Iterable[float], admissible: Range) -> tuple[float, float, bool]:
    """Ends that hold the values with room to spare, and whether the scale between them is logarithmic."""
    values = list(values)
    sizes = [min(max(abs(value), 1e-300), 1e300) for value in values if value] or [0.3]
    log = min(values) >= 0 and max(sizes) > 20 * min(sizes)
    if log or admissible.open_low and admissible.low == 0:
        low, high, log = 10 ** math.floor(math.log10(min(sizes) / 4)), round_up(5 * max(sizes)), True
    else:
        high = round_up(3 * max(sizes))
        low = -high if min(values) < 0 else 0.0
    low, high = max(low, admissible.low), min(high, admissible.high)
    margin = (high - low) / 100
    low += margin * (low not in admissible)
    high -= margin * (high not in admissible)
    return low, high, log


class Control:
    """One exact number, set by dragging or by typing.

    Parameters
    ----------
    ends
        The lowest and highest value of the slider, and whether its scale is logarithmic.
    read
        Turns a typed or dragged value into an exact one, or raises ``ValueError``.
    changed
        Called when the reader has set a value.
    """

    def __init__(
        self,
        name: str,
        quantity: Quantity,
        ends: tuple[float, float, bool],
        read: Callable[[Any], sympy.Rational],
        changed: Callable[[], None],
    ) -> None:
        self.name, self._usual_span, self.log = name, ends[:2], ends[2]
        self.span, self.value = self._usual_span, sympy.Integer(0)
        self._read, self._changed, self._showing = read, changed, False
        # A float slider would round each value to its step in the browser and send that back as a change.
        self.slider = widgets.IntSlider(max=NOTCHES, readout=False)
        self.slider.tooltip = f"{name}: {quantity.meaning}".strip(": ")
        self.box = widgets.Text(continuous_update=False, tooltip=f"Type a value for {name}, such as 0.25 or 1/3")
        self._heading = f"<b>{escape_html(symbol(name))}</b> {escape_html(quantity.meaning)}"
        self.label = widgets.HTML(self._heading)
        self.widget = widgets.Box([self.label, self.slider, self.box])
        self.widget.add_class("ecoepi-control").add_class(f"ecoepi-control-{name}")
        self.slider.observe(self._dragged, "value")
        self.box.observe(self._typed, "value")

    def show(self, value: sympy.Rational, *, move_slider: bool = True) -> None:
        """Take a value without reporting it as a change. The slider grows to hold it if it can."""
        self.value, self._showing = value, True
        try:
            self.label.value = self._heading
            self.box.value = _box_text(value)
            if move_slider:
                self._place(float(value))
        finally:
            self._showing = False

    def notch(self, value: float) -> int:
        """The place on the slider that is nearest to a value. Zero is at the low end of a logarithmic one."""
        low, high = self.span
        if self.log:
            low, high, value = math.log(low), math.log(high), math.log(max(value, low))
        return round(NOTCHES * ((value / 2 - low / 2) / (high / 2 - low / 2))) if high > low else 0

    def _place(self, value: float) -> None:
        low, high = self._usual_span
        self.span = low if self.log and value <= 0 else min(low, value), max(high, value)
        self.slider.value = self.notch(value)

    def _dragged(self, change: Any) -> None:
        (low, high), share = self.span, change.new / NOTCHES
        if self.log:
            value = float(f"{low ** (1 - share) * high**share:.3g}")
        else:
            value = round(low * (1 - share) + high * share, 2 - math.floor(math.log10(high / 2 - low / 2 or 1) + 0.3))
        self._accept({0: low, NOTCHES: high}.get(change.new, min(max(value, low), high)), move_slider=False)

    def _typed(self, change: Any) -> None:
        self._accept(change.new, move_slider=True)

    def _accept(self, value: object, move_slider: bool) -> None:
        if self._showing:
            return
        try:
            number = self._read(value)
        except ValueError as error:
            kept = f"{error} The value stays {_box_text(self.value)}."
            self.label.value = f'{self._heading}<div class="ecoepi-problem" role="alert">{escape_html(kept)}</div>'
            return
        self.show(number, move_slider=move_slider)
        self._changed()


def _box_text(value: sympy.Rational) -> str:
    """Text that reads back as exactly ``value``, or six digits of it if that would be too long."""
    exact = number_text(value)
    return exact if len(exact) <= _BOX_WIDTH else f"{float(value):.6g}"
