"""Panels, labels, and the pictures that the engine stores as data. Matplotlib is imported only when one is drawn."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from ._engine import InputError, core

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panels: TypeAlias = "Axes | Sequence[Axes] | None"


def panels_for(count: int, ax: Panels, width: float = 4.2, height: float = 3.3) -> "tuple[Figure, list[Axes]]":
    """The user's, or those of a new figure."""
    from matplotlib import axes, pyplot

    if ax is not None:
        given = list(np.asarray(ax, dtype=object).ravel())
        if len(given) != count or not all(isinstance(panel, axes.Axes) for panel in given):
            raise InputError(f"ax: this plot has {count} panels. Give that many matplotlib Axes, or leave ax out")
        return cast("Figure", given[0].figure), given
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    figure, grid = pyplot.subplots(
        rows, columns, figsize=(width * columns, height * rows), layout="constrained", squeeze=False
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def plain(label: object) -> str:
    return str(label).replace("$", r"\$")


def in_words(name: str) -> str:
    words = core.ABOUT["words"].get(name)
    gap = " " if len(f"{words}{name}") < 32 else "\n"
    return plain(f"{words}{gap}({name})" if words else name)


def _below(panel: "Axes", handles: Any = None) -> None:
    options = {"handles": handles} if handles else {}
    gap = -0.2 if panel.get_xlabel() else -0.02
    panel.legend(**options, loc="upper center", bbox_to_anchor=(0.5, gap), ncols=2, frameon=False, fontsize="small")


def _curve(panel: "Axes", curve: dict[str, Any]) -> None:
    x, y, upper = (np.array(curve[part], dtype=float) for part in ("x", "y", "upper"))
    style, looks = curve["style"], {"color": curve["colour"], "label": plain(curve["name"]) or None}
    if style in ("band", "solid"):
        panel.fill_between(x, y, upper, alpha=0.25 if style == "band" else 1, lw=0 if style == "band" else 0.8, **looks)
    elif style == "arrows":
        panel.plot([], [], lw=0.8, **looks)
        for k in range(0, len(x), 2):
            arrow = {"arrowstyle": "->", "color": curve["colour"], "lw": 0.8, "shrinkA": 3, "shrinkB": 3}
            panel.annotate("", (x[k + 1], y[k + 1]), (x[k], y[k]), arrowprops=arrow)
    elif style == "points":
        panel.scatter(x, y, s=np.square(curve["sizes"]) / 2.5 if curve["sizes"] else 12, lw=0, zorder=3, **looks)
    else:
        panel.plot(x, y, linestyle="--" if style == "dashed" else "-", lw=1.3 if style == "line" else 0.7, **looks)
    for k, label in enumerate(curve["labels"]):
        rise = 2 + (curve["sizes"][k] / 3 if curve["sizes"] else 2)
        panel.annotate(plain(label), (x[k], y[k]), (0, rise), textcoords="offset points", ha="center", fontsize="small")


def _chart(panel: "Axes", chart: dict[str, Any]) -> None:
    panel.set(xscale="log" if chart["x"]["log"] else "linear", yscale="log" if chart["y"]["log"] else "linear")
    for curve in chart["curves"]:
        _curve(panel, curve)
    panel.set(xlabel=plain(chart["x"]["label"]), ylabel=plain(chart["y"]["label"]))
    if chart["is_round"]:
        panel.set_aspect("equal")
        panel.margins(0.08)
        if not chart["x"]["label"]:
            panel.set_axis_off()
    if any(curve["name"] for curve in chart["curves"]):
        _below(panel)


def _cells(panel: "Axes", picture: dict[str, Any]) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    grid = np.reshape(picture["cells"], (picture["y"]["cells"], -1))
    colours = ListedColormap([colour for _, colour in picture["legend"]])
    limits: dict[str, Any] = {"vmin": -0.5, "vmax": colours.N - 0.5, "extent": (0, 1, 0, 1)}
    panel.imshow(grid, cmap=colours, origin="lower", aspect="auto", interpolation="nearest", **limits)
    for axis, side in ((panel.xaxis, "x"), (panel.yaxis, "y")):
        ticks = sorted(picture[side]["ticks"])
        ticks = ticks[:: len(ticks) // 8 + 1]
        axis.set_ticks([place for place, _ in ticks], [plain(label) for _, label in ticks])
        axis.set_label_text(plain(picture[side]["label"]))
    panel.tick_params(axis="x", labelsize="small")
    present = (picture["legend"][kind] for kind in np.unique(grid))
    _below(panel, [Patch(color=colour, label=plain(name)) for name, colour in present])


def _bars(panel: "Axes", picture: dict[str, Any]) -> None:
    labels, values, notes, colours = zip(*picture["bars"], strict=True) if picture["bars"] else ((),) * 4
    bars = panel.barh(range(len(labels)), np.nan_to_num(np.array(values, dtype=float)), color=list(colours))
    panel.set_yticks(range(len(labels)), [plain(label) for label in labels])
    panel.bar_label(bars, [plain(note) for note in notes], padding=3, fontsize="small")
    panel.margins(x=0.55, y=0.02)
    panel.invert_yaxis()
    panel.set(xlabel=plain(picture["axis"]))


def draw(pictures: Sequence[dict[str, Any]], ax: Panels) -> "Figure":
    """A panel for each."""
    bars = max(len(picture.get("bars", ())) for picture in pictures)
    figure, panels = panels_for(len(pictures), ax, 6.5 if bars else 4.6, 1.2 + 0.22 * bars if bars else 4.1)
    for panel, picture in zip(panels, pictures, strict=True):
        (_chart if "curves" in picture else _cells if "cells" in picture else _bars)(panel, picture)
        panel.set_title(plain(picture["title"]), fontsize="medium")
    return figure
