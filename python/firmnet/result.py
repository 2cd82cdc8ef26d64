"""Result folders as pandas frames, xarray datasets and figures."""

import json
import os
import shutil
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import pandas as pd

from . import plots
from ._engine import InputError, core, unwrap
from .drawing import Panels, draw
from .inputs import GUARDED, unpacked

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(GUARDED) else text


_SCENARIO_TABLES = {
    **dict.fromkeys(["paths", "sectors", "causes", "members"], "a scenario"),
    **dict.fromkeys(["observed", "scores"], "scenario.observed_file"),
    "months": "a scenario and calendar.first_date",
    "regions": "a scenario on a network with regions",
}


def read_table(file: Path | TextIO, axes: list[dict[str, Any]], texts: Sequence[str] = ()) -> pd.DataFrame:
    # Names such as "NA" or "007" must stay as they were written.
    texts = [*texts, "firm", "shock.firm", "pattern", "input", *(column for axis in axes for column in axis["text"])]
    options: dict[str, Any] = {"dtype": dict.fromkeys(texts, str), "keep_default_na": False, "na_values": [""]}
    # From pandas 3.1 on, the default parser is exact.
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        options["float_precision"] = "round_trip"
    frame: pd.DataFrame = pd.read_csv(file, **options)
    for column in frame.columns.intersection(texts):
        frame[column] = frame[column].fillna("").map(_unguarded)
    return frame.rename(columns=_unguarded)


class Folder:
    """The folder of a finished command. Each file is read when it is first used."""

    def __init__(self, folder: str | os.PathLike[str], keep_alive: object = None) -> None:
        self.folder = Path(folder).resolve()
        self._keep_alive = keep_alive
        self.axes: list[dict[str, Any]] = unwrap(core.axes(self.folder))
        self.info: dict[str, Any] = json.loads((self.folder / "run.json").read_text(encoding="utf-8"))
        if self.info["status"] != "finished":
            raise InputError(f"{folder}: is unfinished. Run it again with --resume, or resume=True")

    def __getstate__(self) -> dict[str, Any]:
        """One that has a folder of the user's is pickled by its path, and any other with its files."""
        if self._keep_alive is None:
            return {"folder": self.folder}
        files = (file for file in self.folder.rglob("*") if file.is_file())
        return {"files": {str(file.relative_to(self.folder)): file.read_bytes() for file in files}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "axes" in state:
            # From a release that pickled the frames that had been read.
            self.__dict__.update(state)
            return
        temporary = unpacked(state["files"]) if "files" in state else None
        self._open(temporary.name if temporary else state["folder"], temporary)

    def _open(self, folder: str | os.PathLike[str], keep_alive: object) -> None:
        Folder.__init__(self, folder, keep_alive)

    def _file(self, name: str, advice: str) -> Path:
        if not self.folder.exists():
            raise InputError(f"{self.folder}: is gone. Restore it, or load the result from where it is now")
        if not (self.folder / name).exists():
            raise InputError(f"{self.folder}: has no {name}. {advice}")
        return self.folder / name

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Copies it to a new folder."""
        shutil.copytree(self.folder, folder)


class Result(Folder):
    """A finished run."""

    def __init__(self, folder: str | os.PathLike[str], keep_alive: object = None) -> None:
        super().__init__(folder, keep_alive)
        if (command := self.info.get("command", "run")) != "run":
            raise InputError(f"{folder}: holds the results of firmnet {command}, not of a run. Open it with load")

    def _frame(self, name: str) -> pd.DataFrame:
        return read_table(self._file(name, "Ask for it under [record], or [scenario]"), self.axes)

    @cached_property
    def members(self) -> pd.DataFrame:
        """A row a member: its swept values, regime, pattern and features."""
        return self._frame("members.csv")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """A row a sweep point: each regime's share of the replicas, with an interval."""
        return self._frame("cells.csv")

    @cached_property
    def bands(self) -> pd.DataFrame:
        """Quantiles of the aggregates across replicas."""
        return self._frame("bands.csv")

    @cached_property
    def bottlenecks(self) -> pd.DataFrame:
        """A scenario's loss by what limited the firms."""
        return self._frame("bottlenecks.csv")

    def scenario(self, table: str = "months") -> pd.DataFrame:
        """A table of its account: months, paths, sectors, regions, causes, members, observed or scores."""
        if table not in _SCENARIO_TABLES:
            raise InputError(f'"{table}" is no table of a scenario. Choose from {", ".join(_SCENARIO_TABLES)}')
        file = self._file(f"scenario_{table}.csv", f"It needs {_SCENARIO_TABLES[table]}")
        return read_table(file, self.axes, ["sector", "region", "name", "part", "series", "period", "month"])

    @property
    def has_series(self) -> bool:
        return any((self.folder / name).exists() for name in ("series.nc", "aggregates.csv"))

    @cached_property
    def series(self) -> "xarray.Dataset":
        """The recorded series by member, step and firm, and the aggregates by member and step."""
        import xarray

        if (self.folder / "series.nc").exists():
            try:
                stored = xarray.open_dataset(self.folder / "series.nc")
            except OSError:
                # HDF5 locks even a file that it only reads, and many cluster file systems have no locks.
                import netCDF4

                image = netCDF4.Dataset("series.nc", memory=(self.folder / "series.nc").read_bytes())
                stored = xarray.open_dataset(xarray.backends.NetCDF4DataStore(image))  # type: ignore[no-untyped-call]
            return stored if self._keep_alive is None else stored.load()
        parts = [xarray.Dataset.from_dataframe(self._frame("aggregates.csv").set_index(["member", "step"]))]
        if (self.folder / "series.csv").exists():
            frame = self._frame("series.csv")
            by_firm = xarray.Dataset.from_dataframe(frame.set_index(["member", "step", "firm"]))
            parts.append(by_firm.sel(firm=list(frame["firm"].unique())))
        return xarray.merge(parts, join="outer")

    def plot(
        self, kind: str = "auto", *, series: str | None = None, member: int | None = None, ax: Panels = None
    ) -> "Figure":
        """Draws "map", "shares", "trajectory", "bands", "losses", "pairs", or a column of `members` against a key.

        By default it is the one that suits the experiment. `ax` is one Axes for each panel.
        """
        return plots.plot_result(self, kind, series, member, ax)

    def __repr__(self) -> str:
        regimes = self.info.get("regimes_on_map", self.info["regimes"])
        counts = ", ".join(f"{count} {name}" for name, count in regimes.items() if count)
        return f"<firmnet.Result: {counts}>"


class Findings(Folder, dict[str, Any]):
    """A study's report, as `--json` prints it, with the tables and pictures of its folder."""

    def __init__(self, folder: str | os.PathLike[str], keep_alive: object = None) -> None:
        self._open(folder, keep_alive)

    def _open(self, folder: str | os.PathLike[str], keep_alive: object) -> None:
        super()._open(folder, keep_alive)
        self._name: str = {"rank": "ranking"}.get(self.info["command"], self.info["command"])
        self.update(self._json(f"{self._name}.json", "If it is a shard, join them with firmnet merge"))

    def _json(self, name: str, advice: str) -> Any:
        try:
            return json.loads(self._file(name, advice).read_text(encoding="utf-8"))
        except json.JSONDecodeError as error:
            raise InputError(f"{self.folder / name}: is damaged. Restore it, or run the study again") from error

    def table(self, name: str | None = None) -> pd.DataFrame:
        """One of its CSV files by name, such as "firms"; by default the one that is named after the study."""
        names = ", ".join(sorted(file.stem for file in self.folder.glob("*.csv")))
        advice = f"Choose from {names}" if names else 'Its figures are all in ["points"]'
        return read_table(self._file(f"{name or self._name}.csv", advice), self.axes)

    def plot(self, kind: str | None = None, *, ax: Panels = None) -> "Figure":
        """One kind of the report's pictures; by default the first. `ax` is one Axes for each of its panels."""
        pictures = self._json("pictures.json", "It is from an older release: run the study again")
        kinds = list(dict.fromkeys(picture["kind"] for picture in pictures))
        if not kinds:
            raise InputError(f"{self.folder}: nothing was found that could be drawn. See its report")
        if kind is not None and kind not in kinds:
            raise InputError(f'"{kind}" is no kind of plot of this result. Choose from {", ".join(kinds)}')
        return draw([picture for picture in pictures if picture["kind"] == (kind or kinds[0])], ax)

    def __repr__(self) -> str:
        return f"<firmnet.Findings of {self.info['command']}, with {', '.join(self)}>"


def load(folder: str | os.PathLike[str]) -> Any:
    """Opens the folder of a finished run as a `Result`, or that of a study as its `Findings`."""
    is_run = Folder(folder).info.get("command", "run") == "run"
    return Result(folder) if is_run else Findings(Path(folder))
