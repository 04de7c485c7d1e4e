"""R's graphical arguments, such as ``xlab`` and ``lty``, on matplotlib's axes."""

import re
from typing import Any

import numpy as np

from .. import checks
from ..runtime.caller import warn_caller
from ..types import Floats
from .plotting import axes, pyplot

#: R's palette since version 4.0, for colours 1 to 8.
_PALETTE = "black", "#DF536B", "#61D04F", "#2297E6", "#28E2E5", "#CD0BBC", "#F5C710", "#9E9E9E"
#: The names that R and matplotlib give to different colours.
_COLOURS = {"green": "#00FF00", "gray": "#BEBEBE", "grey": "#BEBEBE", "purple": "#A020F0"}
#: The brightness of "red1" to "red4", and their like.
_SHADES = {"1": 1.0, "2": 0.932, "3": 0.804, "4": 0.548}
_LINE_TYPES: dict[str, Any] = {
    "blank": "none",
    "solid": "solid",
    "dashed": "dashed",
    "dotted": "dotted",
    "dotdash": "dashdot",
    "longdash": (0, (7, 3)),
    "twodash": (0, (2, 2, 6, 2)),
}
#: What each of R's types asks of ``Axes.plot``. "h" draws spikes.
_TYPES: dict[str, dict[str, Any]] = {
    "l": {},
    "p": {"marker": "o", "fillstyle": "none"},
    "b": {"marker": "o", "fillstyle": "none"},
    "o": {"marker": "o", "fillstyle": "none"},
    "s": {"drawstyle": "steps-post"},
    "S": {"drawstyle": "steps-pre"},
    "n": {},
    "h": {},
}
_AXES = {"xlab": "xlabel", "ylab": "ylabel", "main": "title", "xlim": "xlim", "ylim": "ylim"}
_IGNORED = re.compile(r"(cex|font|col)_\w+|cex|pch|las|bty|sub|axes|[xy]ax[ts]|zero_line")


def _named_colour(name: str) -> Any:
    from matplotlib.colors import CSS4_COLORS, is_color_like, to_rgb

    name = name.replace(" ", "")
    if grey := re.fullmatch(r"gr[ae]y(\d+)", name):
        return str(min(int(grey[1]), 100) / 100)
    if name[:-1] in CSS4_COLORS and name[-1] in _SHADES:  # close to R's, which are tabulated
        full = np.array(to_rgb(name[:-1]))
        return tuple(_SHADES[name[-1]] * full / (full.max() or 1))
    if not is_color_like(name):
        raise ValueError(f"col must be a colour's name, number or hex code, not {name!r:.40}")
    return _COLOURS.get(name, name)


def _colour(col: Any) -> Any:
    if isinstance(col, str):
        return _named_colour(col)
    number = checks.integer("col", col, 0)
    return _PALETTE[(number - 1) % len(_PALETTE)] if number else "white"


def _line_type(lty: Any) -> Any:
    if not isinstance(lty := checks.plain(lty), str):
        number = checks.integer("lty", lty, 0)
        return list(_LINE_TYPES.values())[(number - 1) % 6 + 1 if number else 0]
    if re.fullmatch(r"([1-9A-F]{2})+", lty):  # the lengths of dashes and gaps
        return 0, tuple(int(digit, 16) for digit in lty)
    return _LINE_TYPES[checks.option("lty", lty, _LINE_TYPES)]


def _setting(value: Any) -> Any:
    """A dollar is a dollar, unless the text plainly holds matplotlib's mathematics."""
    value = checks.plain(value)
    if isinstance(value, str) and not re.search(r"\$.*[\\^_].*\$", value):
        return value.replace("$", r"\$")
    return value


class Canvas:
    """Axes, with a plot's arguments sorted into those of the axes and those of what is drawn.

    Arguments that are not R's go to matplotlib as they are.
    """

    def __init__(self, ax: Any, arguments: dict[str, Any], default_type: str = "l") -> None:
        self.style = style = dict(arguments)
        self._adds = checks.flag("add", style.pop("add", False))
        self.type = checks.option("type", style.pop("type", default_type), _TYPES)
        self._settings = {_AXES[k]: _setting(style.pop(k)) for k in _AXES if k in style}
        for letter in checks.option("log", style.pop("log", ""), ("", "x", "y", "xy", "yx")):
            self._settings[f"{letter}scale"] = "log"
        if "col" in style:
            # As in R, spikes take the colours in turn, and a line takes the first.
            colours = [_colour(col) for col in np.ravel(checks.plain(style.pop("col"))).tolist()]
            style["color"] = colours if self.type == "h" else colours[0]
        if "lty" in style:
            style["linestyle"] = _line_type(style.pop("lty"))
        if "lwd" in style:
            style["linewidth"] = checks.number("lwd", style.pop("lwd"), checks.NON_NEGATIVE)
        for name in [name for name in style if _IGNORED.fullmatch(name)]:
            warn_caller(f"R's graphical argument {name!r} is ignored; set it on the returned axes")
            del style[name]
        self.ax = pyplot().gca() if self._adds and ax is None else axes(ax)

    def draw(self, x: Floats, y: Floats) -> None:
        """Draw points, lines, steps or spikes, as ``type`` says."""
        if self.type == "h":
            self.ax.vlines(x, 0, y, **self.style)
            return
        from matplotlib.cbook import normalize_kwargs
        from matplotlib.lines import Line2D

        style = _TYPES[self.type] | normalize_kwargs(self.style, Line2D)
        if self.type in ("p", "n"):  # these have no line, whatever lty says
            style["linestyle"] = "none"
        self.ax.plot(x, y, **style)

    def finish(self, **defaults: Any) -> Any:
        """Label the axes and return them. What is added to a plot leaves its labels alone."""
        settings = {name: value for name, value in self._settings.items() if value is not None}
        scales = {name: settings.pop(name) for name in ("xscale", "yscale") if name in settings}
        if "yscale" in scales:
            defaults.pop("ylim", None)
        self.ax.set(**scales)
        self.ax.set(**(settings if self._adds else defaults | settings))
        return self.ax
