"""Matplotlib figures, sized for a journal's page. Matplotlib is imported only when one is drawn."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ._engine import InputError, core
from .drawing import Panels, in_words, panels_for, plain

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REGIME_COLOURS: dict[str, str] = core.ABOUT["regime_colours"]
BLUE, SKY, INK = "#0072B2", "#56B4E9", "#2B2B2B"
LONG_PATH = 800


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


def _edges(axis: Any, set_scale: Any, values: Any, sweep: dict[str, Any]) -> Any:
    """Cell borders along one axis. Listed values, which may include inf, get cells of equal width."""
    if not sweep["scale"] or len(values) < 2:
        shown = np.unique(np.linspace(0, len(values) - 1, min(len(values), 8)).round().astype(int))
        axis.set_ticks(shown, [f"{values[k]:.3g}" if sweep["numeric"] else plain(values[k]) for k in shown])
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


def _legend(figure: "Figure", panels: "list[Axes]", handles: Any, ax: Panels) -> None:
    if ax is None:
        figure.legend(handles=handles, loc="outside lower center", ncols=2 if len(panels) == 1 else 4, frameon=False)
    else:
        panels[-1].legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def _map(result: Plottable, ax: Panels) -> "Figure":
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    sweeps = {(axis["numeric"] + axis["text"])[0]: axis for axis in result.axes}
    # The last regime, invalid, is whatever the others leave: older results have no column for it.
    shares = result.cells[list(REGIME_COLOURS)[:-1]].to_numpy()
    cells = result.cells.assign(code=np.column_stack([shares, 1 - shares.sum(axis=1)]).argmax(axis=1))
    legend = dict([*REGIME_COLOURS.items(), core.ABOUT["depressed"]])
    if "inferred" not in cells and "window_output" in result.members:
        swinging = result.members[result.members["regime"] == "oscillating"]
        points = swinging["member"] % np.prod([cells[key].nunique() for key in sweeps])
        is_low = (swinging["window_output"] < 0.1).groupby(points).mean().reindex(cells["cell"]).to_numpy() > 0.5
        cells.loc[is_low & (cells["code"] == list(legend).index("oscillating")), "code"] = len(legend) - 1
    if len(sweeps) < 2 or cells.duplicated(list(sweeps)).any():
        raise InputError('a map needs two sweeps of one key each. Use plot("shares")')
    longest = sorted(sweeps, key=lambda key: -cells[key].nunique())[:2]
    x, y = (key for key in sweeps if key in longest)
    others = [key for key in sweeps if key not in longest]
    groups = list(cells.groupby(others, sort=False)) if others else [((), cells)]
    figure, panels = panels_for(len(groups), ax)
    colours = ListedColormap(list(legend.values()))
    for panel, (values, group) in zip(panels, groups, strict=True):
        grid = group.pivot(index=y, columns=x, values="code")
        across = _edges(panel.xaxis, panel.set_xscale, grid.columns, sweeps[x])
        up = _edges(panel.yaxis, panel.set_yscale, grid.index, sweeps[y])
        panel.pcolormesh(across, up, grid.to_numpy(), cmap=colours, vmin=-0.5, vmax=colours.N - 0.5, rasterized=True)
        title = ", ".join(f"{key} = {value}" for key, value in zip(others, values, strict=True))
        panel.set(xlabel=in_words(x), ylabel=in_words(y), title=plain(title))
    present = set(cells["code"])
    patches = [Patch(color=c, label=name) for code, (name, c) in enumerate(legend.items()) if code in present]
    _legend(figure, panels, patches, ax)
    return figure


def _shares(result: Plottable, ax: Panels) -> "Figure":
    counts, unit = result.info["regimes"], "members"
    # The members of a refined scan crowd on its borders.
    if "inferred" in result.cells:
        counts = {name: result.cells[name].sum() for name in list(REGIME_COLOURS)[:-1]}
        counts["invalid"] = len(result.cells) - sum(counts.values())
        unit = "cells of the map" if result.cells["inferred"].any() else "cells that ran"
    counts = {name: count for name, count in counts.items() if count}
    figure, (panel,) = panels_for(1, ax, height=1 + 0.3 * len(counts))
    panel.barh(list(counts), list(counts.values()), color=[REGIME_COLOURS[name] for name in counts])
    panel.invert_yaxis()
    panel.set(xlabel=unit)
    return figure


def _path(panel: "Axes", steps: Any, values: Any, **looks: Any) -> None:
    """Lines by step, or over a long time the band between their lows and highs."""
    if len(steps) <= LONG_PATH:
        panel.plot(steps, values, **looks)
        return
    firsts = np.arange(0, len(steps), len(steps) // 400 + 1)
    rows = values.reshape(len(steps), -1)
    # Each reaches into the next, so that a steep line has no gaps.
    ahead = rows[np.minimum(np.append(firsts[1:], len(steps)), len(steps) - 1)]
    low = np.fmin.reduce(np.fmin(np.fmin.reduceat(rows, firsts), ahead), axis=1)
    high = np.fmax.reduce(np.fmax(np.fmax.reduceat(rows, firsts), ahead), axis=1)
    panel.fill_between(steps[firsts], low, high, **looks)


def _trajectory(result: Plottable, series: str | None, member: int | None, ax: Panels) -> "Figure":
    data = result.series
    by_firm = [str(name) for name in data.data_vars if "firm" in data[name].dims]
    name = series or (by_firm[0] if by_firm else "output")
    if name not in data:
        raise InputError(f'no series "{name}" was recorded. Choose from {", ".join(map(str, data.data_vars))}')
    values = (data[name].isel(member=0) if member is None else data[name].sel(member=member)).dropna("step", how="all")
    has_close_up = len(values["step"]) > LONG_PATH and np.size(np.asarray(ax, dtype=object)) + (ax is None) > 1
    figure, panels = panels_for(2 if has_close_up else 1, ax, width=4.2 if has_close_up else 5.5, height=3)
    for panel, shown in zip(panels, [values, values.isel(step=slice(-150, None))], strict=False):
        steps = shown["step"].to_numpy()
        if "firm" in shown.dims:
            others = shown if len(steps) > LONG_PATH else shown.isel(firm=slice(0, 200))
            _path(panel, steps, others.to_numpy(), color=SKY, linewidth=0.4, alpha=0.5)
            first = shown.isel(firm=0)
            _path(panel, steps, first.to_numpy(), color=INK, linewidth=1, label=plain(first["firm"].item()))
            among = f"among {others.sizes['firm']} of {shown.sizes['firm']} firms"
            panel.legend(frameon=False, loc="upper right", title=among if others.size < shown.size else None)
        else:
            _path(panel, steps, shown.to_numpy(), color=BLUE, linewidth=1)
        panel.set(
            xlabel="step", ylabel=in_words(name), yscale="log" if 0 < 30 * shown.min() < shown.max() else "linear"
        )
    if has_close_up:
        panels[0].set_title("lows and highs", fontsize="medium")
        panels[1].set_title("the end", fontsize="medium")
    return figure


def _keys(result: Plottable) -> list[str]:
    return [key for axis in result.axes for key in axis["numeric"]]


def _bands(result: Plottable, series: str | None, ax: Panels) -> "Figure":
    name = series or "output"
    groups = [band for _, band in result.bands[result.bands["series"] == name].groupby("cell")]
    if not groups:
        raise InputError(f'there are no bands of "{name}". Choose from {", ".join(result.bands["series"].unique())}')
    titles = [", ".join(f"{key} = {band[key].iloc[0]}" for key in _keys(result)) for band in groups]
    count = min(len(groups), 6 if ax is None else np.size(np.asarray(ax, dtype=object)))
    if count < len(groups):
        warnings.warn(
            f"{len(groups) - count} of {len(groups)} points are not drawn, from ({titles[count]}) on. "
            "Give ax a panel for each",
            stacklevel=4,
        )
    figure, panels = panels_for(count, ax)
    for panel, band, title in zip(panels, groups, titles, strict=False):
        panel.fill_between(band["step"], band["q05"], band["q95"], color=SKY, alpha=0.3, linewidth=0, label="5% to 95%")
        panel.fill_between(
            band["step"], band["q25"], band["q75"], color=BLUE, alpha=0.3, linewidth=0, label="25% to 75%"
        )
        panel.plot(band["step"], band["q50"], color=BLUE, linewidth=1, label="median")
        panel.set(xlabel="step", ylabel=in_words(name), title=title)
    panels[0].legend(frameon=False)
    return figure


def _dots(panel: "Axes", members: pd.DataFrame, x: str, y: str) -> list[Any]:
    """Returns the handles of a legend of their regimes."""
    size = 18 if len(members) < 300 else 5
    handles = [
        panel.scatter(own[x], own[y], s=size, color=colour, lw=0, label=regime, rasterized=len(members) > 3000)
        for regime, colour in REGIME_COLOURS.items()
        if len(own := members[members["regime"] == regime])
    ]
    panel.set(xlabel=in_words(x), ylabel=in_words(y))
    return handles


def _against_key(result: Plottable, column: str, ax: Panels) -> "Figure":
    keys = _keys(result)
    if not keys:
        raise InputError(f"{column} can be drawn only against a swept key. Add a sweep")
    key = max(keys, key=lambda name: result.members[name].nunique())
    figure, (panel,) = panels_for(1, ax)
    handles = _dots(panel, result.members, key, column)
    by_key = result.members.groupby(key)[column]
    if by_key.size().min() > 1:
        panel.fill_between(by_key.min().index, by_key.quantile(0.05), by_key.quantile(0.95), color=INK, alpha=0.1, lw=0)
        handles += panel.plot(by_key.median(), color=INK, linewidth=1, label="median, and 5% to 95%")
    values = result.members[column]
    is_log = any(axis["scale"] == "log" and key in axis["numeric"] for axis in result.axes)
    spans_decades = 0 < 1e3 * values.min() < values.max() and column not in ("output", "window_output")
    panel.set(xscale="log" if is_log else "linear", yscale="log" if spans_decades else "linear")
    _legend(figure, [panel], handles, ax)
    return figure


def _pairs(result: Plottable, ax: Panels) -> "Figure":
    importance = result.info.get("importance")
    if not importance:
        raise InputError("pairs need three swept keys, or two in a point file. If there are, run firmnet relabel first")
    keys = list(importance)[:4]
    pairs = [(keys[across], keys[up]) for up in range(len(keys)) for across in range(up)]
    figure, panels = panels_for(len(pairs) + 1, ax, width=3.8, height=3.2)
    panels[0].barh([in_words(key).replace(" (", "\n(") for key in importance], list(importance.values()), color=BLUE)
    panels[0].invert_yaxis()
    panels[0].set(xlabel="share of the regime that it explains")
    if len(importance) > len(keys):
        panels[0].set_title(f"the first {len(keys)} are paired", fontsize="medium")
    handles = [_dots(panel, result.members, *pair) for panel, pair in zip(panels[1:], pairs, strict=True)]
    _legend(figure, panels, handles[0], ax)
    return figure


def plot_result(result: Plottable, kind: str, series: str | None, member: int | None, ax: Panels = None) -> "Figure":
    if kind == "auto":
        if (result.folder / "bands.csv").exists() and member is None:
            kind = "bands"
        elif result.has_series and (len(result.axes) < 2 or series or member is not None or len(result.members) == 1):
            kind = "trajectory"
        elif len(result.axes) >= 2 and all(len(axis["numeric"] + axis["text"]) == 1 for axis in result.axes):
            kind = "map"
        else:
            kind = "losses" if "shock.firm" in result.members else "pairs" if "importance" in result.info else "shares"
    if kind == "losses":
        losses = result.members.groupby("shock.firm")["cumulative_loss"].mean().rename_axis("description")
        return plot_ranking(losses.reset_index(), ax=ax)
    drawers = {
        "map": lambda: _map(result, ax),
        "shares": lambda: _shares(result, ax),
        "trajectory": lambda: _trajectory(result, series, member, ax),
        "bands": lambda: _bands(result, series, ax),
        "pairs": lambda: _pairs(result, ax),
    }
    if kind in drawers:
        return drawers[kind]()
    if kind in result.members.select_dtypes("number"):
        return _against_key(result, kind, ax)
    raise InputError(f'"{kind}" is no kind of plot. Choose from losses, {", ".join(drawers)}, or a column of members')


def plot_ranking(ranking: pd.DataFrame, top: int = 20, *, ax: Panels = None) -> "Figure":
    """The sectors of `rank` that cost the most output, or that change its `loss` most."""
    by_output = "total_change" not in ranking
    column = "cumulative_loss" if by_output else "total_change"
    shown = ranking.nlargest(top, column) if by_output else ranking.nsmallest(top, "rank")
    figure, (panel,) = panels_for(1, ax, width=6.5, height=1 + 0.22 * len(shown))
    labels = [plain(name if len(name) <= 45 else name[:44] + "…") for name in shown["description"]]
    panel.barh(range(len(shown)), shown[column].astype(float), color=BLUE, tick_label=labels)
    panel.invert_yaxis()
    panel.set(xlabel="output lost, in steps of equilibrium output" if by_output else "change, summed over steps")
    if len(shown) < len(ranking):
        panel.set_title(f"the first {len(shown)} of {len(ranking)}", fontsize="medium")
    return figure


def plot_spectrum(report: dict[str, Any], *, ax: Panels = None) -> "Figure":
    """The eigenvalues of `stability`, with the border of stability."""
    figure, (panel,) = panels_for(1, ax, width=3.6)
    panel.plot(report["eigenvalues"].real, report["eigenvalues"].imag, ".", color=BLUE)
    if report["model"] == "naive":
        panel.axvline(0, color="grey", linestyle="--", linewidth=0.8)
    else:
        angles = np.linspace(0, 2 * np.pi, 361)
        panel.plot(np.cos(angles), np.sin(angles), color="grey", linestyle="--", linewidth=0.8)
        panel.set_aspect("equal")
    panel.set(xlabel="real part", ylabel="imaginary part")
    return figure
