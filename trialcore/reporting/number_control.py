"""A control for one number: a slider for its usual values, and a box that takes any other."""

import math
import re
from collections.abc import Callable
from contextlib import suppress

import ipywidgets as widgets
import numpy as np

from trialcore.designs.controls import Slider
from trialcore.errors import InputError

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_LARGEST = 1e12  # far beyond any design's field, and small enough for a browser to count in whole numbers


class NumberControl(widgets.HBox):
    """The box holds the value, since a slider's own readout clamps and rounds what is typed into it.

    Whether a number is allowed is for the design to say. The slider's range grows to take it in.
    """

    def __init__(self, slider: Slider, label_width: str) -> None:
        self.description, self.step = slider.label, slider.step
        self._usual, self._whole = slider, isinstance(slider.step, int)
        self._following = False  # whether the slider is being put where the box says
        self.slider = (widgets.IntSlider if self._whole else widgets.FloatSlider)(
            step=slider.step,
            description=slider.label,
            # The style sheet shows this readout only during a drag. Steps are counted from the low end.
            readout_format="d" if self._whole else f".{max(_decimals(slider.step), _decimals(slider.low))}f",
            continuous_update=False,
            style={"description_width": label_width},
        )
        self.box = widgets.Text(_as_text(slider.value), continuous_update=False)
        super().__init__([self.slider, self.box])
        self.add_class("trialcore-number")
        self._place_slider(slider.value)
        self.slider.observe(self._follow_slider, "value")
        self.box.observe(self._follow_box, "value")

    @property
    def value(self) -> float:
        """Raises `InputError` while the box holds anything but a number."""
        text = self.box.value.strip().replace("\N{MINUS SIGN}", "-")
        if self._whole and _THOUSANDS.fullmatch(text):
            text = text.replace(",", "")
        if not _NUMBER.fullmatch(text):
            example = _as_text(self._usual.value)
            raise InputError(f"{self.description}: write a number such as {example}, not “{self.box.value}”")
        number = float(text)
        if abs(number) > _LARGEST:
            raise InputError(f"{self.description}: {text} is too large")
        if not self._whole:
            return number
        if not number.is_integer():
            raise InputError(f"{self.description}: write a whole number, not {text}")
        return int(number)

    @value.setter
    def value(self, number: float) -> None:
        self.box.value = _as_text(number)

    def is_moved(self) -> bool:
        return self.box.value != _as_text(self._usual.value)

    def on_change(self, callback: Callable[[object], None]) -> None:
        self.box.observe(callback, "value")

    def enable(self, enabled: bool) -> None:
        self.slider.disabled = self.box.disabled = not enabled

    def _follow_slider(self, _: object) -> None:
        if not self._following:
            self.value = round(self.slider.value, 10)  # a sum of steps is not exact

    def _follow_box(self, _: object) -> None:
        with suppress(InputError):  # whoever reads the value says what is wrong with it
            if self.value != round(self.slider.value, 10):  # else the slider made this move, and may be making the next
                self._place_slider(self.value)

    def _place_slider(self, value: float) -> None:
        slider, usual = self.slider, self._usual
        # By whole steps, so that the slider goes on stopping at round numbers.
        steps_below = max(math.ceil((usual.low - value) / usual.step), 0)
        low = round(usual.low - steps_below * usual.step, 10)
        high = max(usual.high, value, low + usual.step)
        self._following = True
        try:
            # The range holds the value at every moment. Otherwise the browser clamps it, and sends that back as a move.
            slider.min, slider.max = min(low, slider.min), max(high, slider.max)
            slider.value = value
            slider.min, slider.max = low, high
        finally:
            self._following = False


def _as_text(number: float) -> str:
    """With every digit, so that it reads back as the same number."""
    return np.format_float_positional(number + 0.0, trim="-")


def _decimals(number: float) -> int:
    return len(f"{number:.10f}".rstrip("0").partition(".")[2])
