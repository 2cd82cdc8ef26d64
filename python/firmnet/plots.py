"""Matplotlib figures, sized for a journal's page. Matplotlib is imported only when one is drawn."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ._engine import InputError, core

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REGIME_COLOURS: dict[str, str] = core.ABOUT["regime_colours"]
BLUE, SKY, INK = "#0072B2", "#56B4E9", "#2B2B2B"


class Plottable(Protocol):
    """What the figures need of a result."""

    folder: Path
    axes: list[dict[str, Any]]
    info: dict[str, Any]

    @property
    def members(self) -> pd.DataFrame: ...
    @property
    def cells(self) -> pd.DataFrame: ...
    @property
    def bands(self) -> pd.DataFrame: ...
    @property
    def has_series(self) -> bool: ...
    @property
    def series(self) -> "xarray.Dataset": ...


def _panels(count: int = 1, width: float = 4.2, height: float = 3.3) -> "tuple[Figure, list[Axes]]":
    from matplotlib import pyplot

    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    figure, grid = pyplot.subplots(
        rows, columns, figsize=(width * columns, height * rows), layout="constrained", squeeze=False
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def _text(label: object) -> str:
    return str(label).replace("$", r"\$")


def _edges(axis: Any, set_scale: Any, values: Any, sweep: dict[str, Any]) -> Any:
    """Cell borders along one axis. Listed values, which may include inf, get cells of equal width."""
    if not sweep["scale"] or len(values) < 2:
        shown = np.unique(np.linspace(0, len(values) - 1, min(len(values), 8)).round().astype(int))
        axis.set_ticks(shown, [f"{values[k]:.3g}" if sweep["numeric"] else _text(values[k]) for k in shown])
        return np.arange(len(values) + 1) - 0.5
    if sweep["scale"] == "symlog":
        set_scale("symlog", linthresh=sweep["linear_width"])
        axis.get_major_locator().set_params(numticks=7)
        # The labels at the ends of the linear part would run into that of 0.
        ticks = axis.get_major_locator().tick_values(min(values), max(values))
        axis.set_ticks(
            [t for t in ticks if min(values) <= t <= max(values) and not 0 < abs(t) <= sweep["linear_width"]]
        )
    else:
        set_scale(sweep["scale"])
    transform = axis.get_transform()
    centres = transform.transform(np.asarray(values, dtype=float))
    padded = np.concatenate([[2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]]])
    return transform.inverted().transform((padded[1:] + padded[:-1]) / 2)


def _map(result: Plottable) -> "Figure":
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    sweeps = {(axis["numeric"] + axis["text"])[0]: axis for axis in result.axes}
    # The last regime, invalid, is whatever the others leave: older results have no column for it.
    shares = result.cells[list(REGIME_COLOURS)[:-1]].to_numpy()
    cells = result.cells.assign(code=np.column_stack([shares, 1 - shares.sum(axis=1)]).argmax(axis=1))
    if len(sweeps) < 2 or cells.duplicated(list(sweeps)).any():
        raise InputError('a map needs two sweeps of one key each. Use plot("shares")')
    longest = sorted(sweeps, key=lambda key: -cells[key].nunique())[:2]
    x, y = (key for key in sweeps if key in longest)
    others = [key for key in sweeps if key not in longest]
    groups = list(cells.groupby(others, sort=False)) if others else [((), cells)]
    figure, panels = _panels(len(groups))
    colours = ListedColormap(list(REGIME_COLOURS.values()))
    for panel, (values, group) in zip(panels, groups, strict=True):
        grid = group.pivot(index=y, columns=x, values="code")
        across = _edges(panel.xaxis, panel.set_xscale, grid.columns, sweeps[x])
        up = _edges(panel.yaxis, panel.set_yscale, grid.index, sweeps[y])
        panel.pcolormesh(across, up, grid.to_numpy(), cmap=colours, vmin=-0.5, vmax=colours.N - 0.5, rasterized=True)
        title = ", ".join(f"{key} = {value}" for key, value in zip(others, values, strict=True))
        panel.set(xlabel=x, ylabel=y, title=_text(title))
    present = set(cells["code"])
    patches = [Patch(color=c, label=name) for code, (name, c) in enumerate(REGIME_COLOURS.items()) if code in present]
    figure.legend(handles=patches, loc="outside lower center", ncols=3 if len(groups) == 1 else 7, frameon=False)
    return figure


def _shares(result: Plottable) -> "Figure":
    counts, unit = result.info["regimes"], "members"
    # The members of a refined scan crowd on its borders.
    if "inferred" in result.cells:
        counts = {name: result.cells[name].sum() for name in list(REGIME_COLOURS)[:-1]}
        counts["invalid"] = len(result.cells) - sum(counts.values())
        unit = "cells of the map" if result.cells["inferred"].any() else "cells that ran"
    counts = {name: count for name, count in counts.items() if count}
    figure, (panel,) = _panels(height=1 + 0.3 * len(counts))
    panel.barh(list(counts), list(counts.values()), color=[REGIME_COLOURS[name] for name in counts])
    panel.invert_yaxis()
    panel.set(xlabel=unit)
    return figure


def _trajectory(result: Plottable, series: str | None, member: int | None) -> "Figure":
    data = result.series
    by_firm = [str(name) for name in data.data_vars if "firm" in data[name].dims]
    name = series or (by_firm[0] if by_firm else "output")
    if name not in data:
        raise InputError(f'no series "{name}" was recorded. Choose from {", ".join(map(str, data.data_vars))}')
    values = data[name].isel(member=0) if member is None else data[name].sel(member=member)
    figure, (panel,) = _panels(width=5.5, height=3)
    if "firm" in values.dims:
        panel.plot(values["step"], values.isel(firm=slice(0, 200)), color=SKY, linewidth=0.4, alpha=0.5)
        panel.plot(values["step"], values.isel(firm=0), color=INK, linewidth=1, label=_text(values["firm"].values[0]))
        panel.legend(frameon=False, loc="upper right")
    else:
        panel.plot(values["step"], values, color=BLUE, linewidth=1)
    panel.set(xlabel="step", ylabel=name, yscale="log" if 0 < 30 * values.min() < values.max() else "linear")
    return figure


def _bands(result: Plottable, series: str | None) -> "Figure":
    name = series or "output"
    groups = list(result.bands[result.bands["series"] == name].groupby("cell"))[:6]
    if not groups:
        raise InputError(f'there are no bands of "{name}". Choose from {", ".join(result.bands["series"].unique())}')
    figure, panels = _panels(len(groups))
    for panel, (_, band) in zip(panels, groups, strict=True):
        panel.fill_between(band["step"], band["q05"], band["q95"], color=SKY, alpha=0.3, linewidth=0, label="5% to 95%")
        panel.fill_between(
            band["step"], band["q25"], band["q75"], color=BLUE, alpha=0.3, linewidth=0, label="25% to 75%"
        )
        panel.plot(band["step"], band["q50"], color=BLUE, linewidth=1, label="median")
        title = ", ".join(f"{key} = {band[key].iloc[0]}" for axis in result.axes for key in axis["numeric"])
        panel.set(xlabel="step", ylabel=name, title=title)
    panels[0].legend(frameon=False)
    return figure


def plot_result(result: Plottable, kind: str, series: str | None, member: int | None) -> "Figure":
    if kind == "auto":
        if (result.folder / "bands.csv").exists() and member is None:
            kind = "bands"
        elif result.has_series and (len(result.axes) < 2 or series or member is not None or len(result.members) == 1):
            kind = "trajectory"
        elif len(result.axes) >= 2 and all(len(axis["numeric"] + axis["text"]) == 1 for axis in result.axes):
            kind = "map"
        else:
            kind = "losses" if "shock.firm" in result.members else "shares"
    if kind == "losses":
        losses = result.members.groupby("shock.firm")["cumulative_loss"].mean().rename_axis("description")
        return plot_ranking(losses.reset_index())
    drawers = {
        "map": lambda: _map(result),
        "shares": lambda: _shares(result),
        "trajectory": lambda: _trajectory(result, series, member),
        "bands": lambda: _bands(result, series),
    }
    if kind not in drawers:
        raise InputError(f'"{kind}" is no kind of plot. Choose from losses, {", ".join(drawers)}')
    return drawers[kind]()


def plot_ranking(ranking: pd.DataFrame, top: int = 20) -> "Figure":
    """The sectors of `rank` that cost the most output."""
    shown = ranking.nlargest(top, "cumulative_loss")
    figure, (panel,) = _panels(width=6.5, height=1 + 0.22 * len(shown))
    labels = [_text(name if len(name) <= 45 else name[:44] + "…") for name in shown["description"]]
    panel.barh(range(len(shown)), shown["cumulative_loss"], color=BLUE, tick_label=labels)
    panel.invert_yaxis()
    panel.set(xlabel="output lost, in steps of equilibrium output")
    return figure


def plot_spectrum(report: dict[str, Any]) -> "Figure":
    """The eigenvalues of `stability`, with the border of stability."""
    figure, (panel,) = _panels(width=3.6)
    panel.plot(report["eigenvalues"].real, report["eigenvalues"].imag, ".", color=BLUE)
    if report["model"] == "naive":
        panel.axvline(0, color="grey", linestyle="--", linewidth=0.8)
    else:
        angles = np.linspace(0, 2 * np.pi, 361)
        panel.plot(np.cos(angles), np.sin(angles), color="grey", linestyle="--", linewidth=0.8)
        panel.set_aspect("equal")
    panel.set(xlabel="real part", ylabel="imaginary part")
    return figure
