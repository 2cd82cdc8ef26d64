"""Turns Python objects into the files and overrides that the engine reads."""

import csv
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from ._engine import InputError, core
from .labels import as_pandas, by_keys, by_rows

Experiment = str | os.PathLike[str] | Mapping[str, Any] | None
Settings = Mapping[str, Any]

_LINK_COLUMNS = ("share", "stock", "criticality")
# Larger tables go to the engine as lists of flows.
_SECTORS_MADE_DENSE, _MOST_SECTORS = 1000, 6000
GUARDED = tuple("=+-@\t\r'")


@dataclass(frozen=True)
class Table:
    """An input-output table in which the row sells to the column. With no `output`, it holds coefficients."""

    flows: Any
    output: Any = None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    try:
        return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
    except TypeError as error:
        raise InputError(f"{value!r} cannot be the value of a key. Give a number, text, a list or a dict") from error


def overrides(settings: Settings) -> list[str]:
    return [f"{key}={_toml(value)}" for key, value in _plain(settings).items()]


def packed(described: Mapping[str, Any]) -> dict[str, Any]:
    """An experiment that the engine has described, with the contents of its files, for a pickle to carry."""
    files = {name: Path(path).read_bytes() for name, path in described["files"].items()}
    return {"experiment": described["experiment"], "files": files}


def unpacked(files: Mapping[str, bytes]) -> "TemporaryDirectory[str]":
    """A folder with the files that a pickle carried."""
    folder = TemporaryDirectory(prefix="firmnet-")
    for name, content in files.items():
        Path(folder.name, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder.name, name).write_bytes(content)
    return folder


def _write(file: Path, rows: Iterable[Sequence[Any]]) -> Path:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return "'" + value if value.startswith(GUARDED) else value
        return "" if pd.isna(value) else value

    with file.open("w", newline="", encoding="utf-8") as stream:
        stream.write("sep=,\n")
        csv.writer(stream).writerows([cell(value) for value in row] for row in rows)
    return file


def _write_frame(file: Path, frame: pd.DataFrame) -> Path:
    return _write(file, [list(frame.columns), *frame.itertuples(index=False)])


def _names(labels: Iterable[Any]) -> list[str]:
    names = ["/".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels]
    if len(set(names)) < len(names):
        raise InputError("network: two firms have the same name. Make the labels distinct")
    return names


def _numbered(count: int) -> list[str]:
    return [f"f{number:02}" for number in range(1, count + 1)]


def _square(matrix: Any) -> tuple[list[str], Any]:
    """The firms' names and the matrix, with a frame's columns put in the order of its rows."""
    if isinstance(matrix, pd.DataFrame) and set(matrix.index) == set(matrix.columns):
        return _names(matrix.index), matrix.loc[:, matrix.index].to_numpy(dtype=float)
    if isinstance(matrix, pd.DataFrame):
        raise InputError("network: the frame's rows and columns have different labels. Give both the same")
    matrix = matrix if hasattr(matrix, "tocoo") else np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"network: has the shape {matrix.shape}. Give a square matrix whose row sells to its column")
    return _numbered(matrix.shape[0]), matrix


def _require_numbers(values: Any) -> None:
    if np.isnan(values).any():
        raise InputError("network: holds NaN. Replace it, by 0 for no link")


def _edges(folder: Path, names: list[str], links: Iterable[Sequence[Any]]) -> dict[str, Any]:
    # A link of weight 0 is none, but fixes the firm's place in the order.
    rows = [("supplier", "buyer", "weight", *_LINK_COLUMNS), *((name, name, 0) for name in names), *links]
    return {"kind": "edges", "file": _write(folder / "edges.csv", rows)}


def _from_matrix(folder: Path, matrix: Any) -> dict[str, Any]:
    names, matrix = _square(matrix)
    if hasattr(matrix, "tocoo"):
        listed = matrix.tocsr().tocoo()
        rows, columns, weights = listed.row, listed.col, listed.data
    else:
        rows, columns = np.nonzero(matrix)
        weights = matrix[rows, columns]
    _require_numbers(weights)
    return _edges(
        folder, names, ((names[i], names[j], float(w)) for i, j, w in zip(rows, columns, weights, strict=True))
    )


def _from_graph(folder: Path, graph: Any) -> dict[str, Any]:
    name = dict(zip(graph.nodes, _names(graph.nodes), strict=True))
    links = graph.to_directed().edges(data=True)
    unused = {str(key) for *_, data in links for key in data} - {"weight", *_LINK_COLUMNS}
    unused |= {str(key) for _, data in graph.nodes(data=True) for key in data}
    if unused:
        names = ", ".join(sorted(unused))
        warnings.warn(
            f"network: {len(unused)} attributes are not used: {names}. Per-firm values go in firms", stacklevel=2
        )
    return _edges(
        folder,
        list(name.values()),
        ((name[a], name[b], *map(data.get, ("weight", *_LINK_COLUMNS))) for a, b, data in links),
    )


def _output_of(table: Table, flows: Any, sectors: int) -> list[float]:
    output = table.output.squeeze() if isinstance(table.output, pd.DataFrame) else table.output
    output = np.asarray(by_rows("output", output, flows), dtype=float).ravel()
    if len(output) != sectors or np.isnan(output).any():
        raise InputError(f"network: the table has {sectors} sectors. Give an output for each")
    return list(output.tolist())


def _from_table(folder: Path, table: Table) -> dict[str, Any]:
    labelled = as_pandas(table.flows)
    names, flows = _square(labelled)
    is_sparse = hasattr(flows, "tocoo")
    most = _SECTORS_MADE_DENSE if is_sparse and table.output is not None else _MOST_SECTORS
    if len(names) > most:
        if table.output is None:
            raise InputError(f"network: coefficients of over {most} sectors cannot be read. Give flows and an output")
        outputs = zip(names, _output_of(table, labelled, len(names)), strict=True)
        file = _write(folder / "output.csv", [("firm", "output"), *outputs])
        return _from_matrix(folder, labelled) | {"kind": "flows", "output_file": file}
    flows = flows.toarray() if is_sparse else flows
    _require_numbers(flows)
    rows = [["", *names], *([name, *row] for name, row in zip(names, flows.tolist(), strict=True))]
    keys: dict[str, Any] = {"kind": "table", "values": "coefficients"}
    if table.output is not None:
        rows.append(["output", *_output_of(table, labelled, len(names))])
        keys |= {"values": "flows", "output_row": len(rows) + 1}
    return keys | {"file": _write(folder / "table.csv", rows)}


def _from_pymrio(system: Any) -> Table:
    output = system.x
    if system.Z is not None and (output is not None or system.Y is not None):
        return Table(system.Z, output if output is not None else system.Z.sum(axis=1) + system.Y.sum(axis=1))
    raise InputError("network: the pymrio system lacks Z, or both x and Y. Call calc_system() on it first")


def _network_keys(folder: Path, network: Any) -> dict[str, Any]:
    network = as_pandas(network)
    if isinstance(network, Table):
        keys = _from_table(folder, network)
    elif isinstance(network, pd.DataFrame) and {"supplier", "buyer"} <= set(network.columns):
        keys = {"kind": "edges", "file": _write_frame(folder / "edges.csv", network)}
    elif hasattr(network, "to_directed"):
        keys = _from_graph(folder, network)
    elif hasattr(network, "calc_system"):
        keys = _from_table(folder, _from_pymrio(network))
    else:
        keys = _from_matrix(folder, network)
    return keys | {"decimal": "."}


def _points_frame(points: Any, keys: Sequence[str] | None) -> pd.DataFrame:
    points = as_pandas(points)
    # A Series is a point if its labels are keys, and otherwise the values of one key.
    if isinstance(points, pd.Series):
        is_point = len(keys) > 1 or keys[0] in points.index if keys else points.name is None
        points = points.to_frame().T if is_point else points.to_frame(points.name if keys is None else keys[0])
    if keys is None and not isinstance(points, pd.DataFrame):
        raise InputError("points: an array does not say what its columns are. Add keys=['model.speed', ...]")
    return points if keys is None else pd.DataFrame(np.asarray(by_keys("points", points, keys)), columns=list(keys))


def _firms_frame(firms: Any) -> pd.DataFrame:
    frame = pd.DataFrame(as_pandas(firms))
    return frame if "firm" in frame.columns else frame.set_axis(_names(frame.index)).rename_axis("firm").reset_index()


def _noise_keys(folder: Path, noise: Any) -> dict[str, Any]:
    if isinstance(noise, pd.DataFrame):
        frame = noise if "step" in noise.columns else noise.assign(step=range(1, len(noise) + 1))
        paths = sorted(frame["path"].unique()) if "path" in frame.columns else []
    else:
        try:
            draws = np.asarray(noise, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"noise: is not an array of numbers ({error}). Give one") from error
        if not 1 <= draws.ndim <= 3 or draws.size == 0:
            raise InputError(f"noise: has the shape {draws.shape}. Give it by step and firm, or by path, step and firm")
        paths = list(range(len(draws))) if draws.ndim == 3 else []
        by_firm = draws[:, None] if draws.ndim == 1 else draws
        steps, firms = by_firm.shape[-2:]
        columns = ["noise"] if firms == 1 else [f"#{firm + 1}" for firm in range(firms)]
        frame = pd.DataFrame(by_firm.reshape(-1, firms), columns=columns)
        frame["step"] = frame.index % steps + 1
        if paths:
            frame["path"] = frame.index // steps
    keys: dict[str, Any] = {"noise.file": _write_frame(folder / "noise.csv", frame)}
    if paths:
        keys["sweep.new.file"] = _write_frame(folder / "paths.csv", pd.DataFrame({"noise.draw": paths}))
    return keys


def source(
    folder: Path,
    experiment: Experiment,
    settings: Settings | None,
    network: Any = None,
    firms: pd.DataFrame | None = None,
    points: Any = None,
    keys: Sequence[str] | None = None,
    noise: Any = None,
) -> core.Source:
    """The experiment for the engine, with any objects written as files in `folder`."""
    file, text = Path(), ""
    settings = {} if settings is None else dict(settings)
    given: dict[str, Any] = {}
    if experiment is None or isinstance(experiment, Mapping):
        text = "\n" + "".join(f"{line}\n" for line in overrides(experiment or {}))
    else:
        file = Path(experiment)
    if isinstance(network, str | os.PathLike):
        given |= {"network.kind": "file", "network.file": Path(network).resolve()}
    elif network is not None:
        given |= {f"network.{key}": value for key, value in _network_keys(folder, network).items()}
    if firms is not None:
        given["network.firms_file"] = _write_frame(folder / "firms.csv", _firms_frame(firms))
    if points is None and keys is not None:
        raise InputError("keys: names the columns of points, and none were given. Add points, or leave keys out")
    if points is not None:
        given["sweep.new.file"] = _write_frame(folder / "points.csv", _points_frame(points, keys))
    of_noise = {} if noise is None else _noise_keys(folder, noise)
    for key in sorted(given.keys() & _plain(settings).keys() - {"network.kind"}):
        warnings.warn(f"{key} is given both by set and by an argument, and set is used", stacklevel=2)
    return core.Source(file, text, overrides(given | settings) + overrides(of_noise))
