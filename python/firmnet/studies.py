"""The commands of the `firmnet` program, as functions.

`experiment` is a TOML path, the name of a ready experiment, or a dict of the same shape as the TOML. `set` maps
full keys to values, as --set does. `network` is a matrix whose row supplies its column, an edge list, a NetworkX
graph, a Table, a pymrio system or a path, and `firms` a frame of per-firm values. The other keywords are the
command's options, with `progress=False` for --quiet. A `shard` is "I/N" or (I, N).
"""

import operator
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from . import inputs
from ._core import AnyPath, Shard
from ._engine import InputError, core, unwrap, watched
from .inputs import Experiment, Settings
from .result import Findings, Result


@contextmanager
def _source(experiment: Experiment, settings: Settings | None, *objects: Any) -> Iterator[core.Source]:
    with TemporaryDirectory(prefix="firmnet-") as folder:
        yield inputs.source(Path(folder), experiment, settings, *objects)


def with_options(settings: Settings | None, **options: Any) -> Settings:
    """Adds the keywords that stand for keys, such as run__member, unless they are None."""
    merged = {} if settings is None else dict(settings)
    for name, value in options.items():
        key = name.replace("__", ".")
        if value is not None and merged.setdefault(key, value) != value:
            warnings.warn(f"{key} is given both by set and by {key.split('.')[1]}, and set is used", stacklevel=3)
    return merged


def experiments() -> dict[str, Path]:
    """The ready experiments, by the name that can stand for their path."""
    folder = core.CONFIGS_FOLDER
    files = [file for file in sorted(folder.rglob("*.toml")) if file.parent.name != "rules"]
    return {str(file.relative_to(folder).with_suffix("")): file for file in files}


@overload
def run(experiment: Experiment = None, *, dry_run: Literal[True], **options: Any) -> dict[str, Any]: ...
@overload
def run(experiment: Experiment = None, *, dry_run: Literal[False] = False, **options: Any) -> Result: ...
def run(  # type: ignore[misc]  # the overloads do not repeat the keywords
    experiment: Experiment = None,
    *,
    set: Settings | None = None,
    network: Any = None,
    firms: pd.DataFrame | None = None,
    points: Any = None,
    keys: Sequence[str] | None = None,
    noise: Any = None,
    output: AnyPath | None = None,
    backend: str = "auto",
    precision: str | None = None,
    threads: int = 0,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    member: int | None = None,
    quick: bool | None = None,
    shard: Shard = "",
    isa: str = "auto",
    lanes: str = "auto",
    cuda_path: str = "auto",
    dry_run: bool = False,
) -> Result | dict[str, Any]:
    """Runs every member. With no `output`, the files last as long as the result does.

    `points` adds a sweep with a member for each row: a frame whose columns are keys, or an array with `keys`.
    `noise` gives the draws behind the noise, by step and firm; by path, step and firm it adds a member for each path.
    With `dry_run` it returns the members, memory, disk and time of the run, and writes nothing.
    """
    settings = with_options(set, run__precision=precision, run__member=member, run__quick=quick)
    temporary = TemporaryDirectory(prefix="firmnet-") if output is None else None
    folder = Path(temporary.name if temporary else output or "")
    options = core.Options(folder, core.Machine(backend, threads, isa, lanes, cuda_path), shard, resume, overwrite)
    call = core.estimate if dry_run else core.run
    with _source(experiment, settings, network, firms, points, keys, noise) as source:
        answer = unwrap(watched(lambda control: call(source, options, control), progress))
    return dict(answer) if dry_run else Result(folder, temporary)


@dataclass(frozen=True)
class Equilibrium:
    exists: bool
    epsilon: float
    residual: float
    note: str
    firms: pd.DataFrame
    """Price and level by firm; empty if no point was found."""
    ruled_out: bool = False
    """If neither this nor `exists` holds, the search failed and showed nothing."""


@overload
def equilibrium(experiment: Experiment = None, *, sweep: Literal[True], **options: Any) -> pd.DataFrame: ...
@overload
def equilibrium(experiment: Experiment = None, *, sweep: Literal[False] = False, **options: Any) -> Equilibrium: ...
def equilibrium(  # type: ignore[misc]  # the overloads do not repeat the keywords
    experiment: Experiment = None,
    *,
    set: Settings | None = None,
    network: Any = None,
    firms: pd.DataFrame | None = None,
    member: int | None = None,
    sweep: bool = False,
) -> Equilibrium | pd.DataFrame:
    """The competitive equilibrium of one member. With `sweep`, a row a point with `exists` and `ruled_out`."""
    with _source(experiment, with_options(set, run__member=member), network, firms) as source:
        found = unwrap(watched(lambda control: core.equilibrium(source, sweep, control)))
    if sweep:
        return pd.DataFrame([answer.pop("point") | answer for answer in found["sweep"]])
    index = pd.Index(found["firm"] if found["price"] else [], name="firm")
    table = pd.DataFrame({"price": found["price"], "level": found["level"]}, index=index)
    residual = np.nan if found["residual"] is None else found["residual"]
    return Equilibrium(found["exists"], found["epsilon"], residual, found["note"], table, found["ruled_out"])


def stability(
    experiment: Experiment = None,
    *,
    set: Settings | None = None,
    network: Any = None,
    firms: pd.DataFrame | None = None,
    cone: str = "no_shortage",
    eigenvalues: int = 6,
    visited: bool = False,
    sweep: bool = False,
    critical: str = "",
    member: int | None = None,
    matrix: AnyPath = "",
    output: AnyPath = "",
    overwrite: bool = False,
    threads: int = 0,
) -> dict[str, Any]:
    """The report of `firmnet stability --json`, with the eigenvalues as a complex array."""
    options = core.Stability(
        cone, critical, matrix, output, eigenvalues, threads, visited=visited, sweep=sweep, overwrite=overwrite
    )
    with _source(experiment, with_options(set, run__member=member), network, firms) as source:
        reply = watched(lambda control: core.stability(source, options, control))
    report: dict[str, Any] = unwrap(reply)
    report["eigenvalues"] = np.array([complex(*pair) for pair in report.get("eigenvalues", [])])
    return report


def study(
    name: str,
    experiment: Experiment = None,
    *,
    set: Settings | None = None,
    network: Any = None,
    firms: pd.DataFrame | None = None,
    output: AnyPath = "",
    resume: bool = False,
    overwrite: bool = False,
    backend: str = "auto",
    threads: int = 0,
    progress: bool = True,
    quick: bool | None = None,
    shard: Shard = "",
    isa: str = "auto",
    lanes: str = "auto",
    cuda_path: str = "auto",
    **own: Any,
) -> dict[str, Any] | None:
    """The report of `firmnet NAME --json`, or None for a shard. `own` are that command's other options."""
    keys = core.ABOUT["studies"].get(name, {})
    for_keys = {key.replace(".", "__"): own.pop(option, None) for option, key in keys.items()}
    options = core.Options(output, core.Machine(backend, threads, isa, lanes, cuda_path), shard, resume, overwrite)
    with _source(experiment, with_options(set, run__quick=quick, **for_keys), network, firms) as source:
        report: dict[str, Any] | None = unwrap(
            watched(lambda control: core.study(name, source, own, options, control), progress)
        )
    return report


def findings(name: str, experiment: Experiment = None, *, output: AnyPath = "", **options: Any) -> Findings | None:
    """The same report with its tables and pictures. With no `output`, the files last as long as it does."""
    if not output and (options.get("shard") or options.get("resume")):
        raise InputError("shard and resume need a result folder. Add output")
    temporary = None if output else TemporaryDirectory(prefix="firmnet-")
    folder = Path(temporary.name if temporary else output)
    return None if study(name, experiment, output=folder, **options) is None else Findings(folder, temporary)


def basins(
    experiment: Experiment = None,
    *,
    set: Settings | None = None,
    network: Any = None,
    firms: pd.DataFrame | None = None,
    starts: int = 64,
    sizes: Sequence[float] = (0.01, 0.1, 0.5, 0.9),
    output: AnyPath = "",
    resume: bool = False,
    overwrite: bool = False,
    backend: str = "auto",
    threads: int = 0,
    progress: bool = True,
    quick: bool | None = None,
    shard: Shard = "",
    isa: str = "auto",
    lanes: str = "auto",
    cuda_path: str = "auto",
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The largest perturbations that return, and the regimes' shares of random starts. Empty for a shard."""
    report = study(
        "basins",
        experiment,
        starts=operator.index(starts),
        sizes=[float(size) for size in sizes],
        set=set,
        network=network,
        firms=firms,
        output=output,
        resume=resume,
        overwrite=overwrite,
        backend=backend,
        threads=threads,
        progress=progress,
        quick=quick,
        shard=shard,
        isa=isa,
        lanes=lanes,
        cuda_path=cuda_path,
    ) or {"points": []}
    reach = [
        point["point"] | {"moved": moved, "direction": direction} | found
        for point in report["points"]
        for moved, directions in point["reach"].items()
        for direction, found in directions.items()
    ]
    fractions = [
        point["point"] | {"size": group["size"], "regime": regime, "entropy": group["entropy"]} | share
        for point in report["points"]
        for group in point["fractions"]
        for regime, share in group["regimes"].items()
    ]
    return pd.DataFrame(reach), pd.DataFrame(fractions)


def rank(
    experiment: Experiment = None,
    *,
    set: Settings | None = None,
    network: Any = None,
    firms: pd.DataFrame | None = None,
    key: str | None = None,
    search: bool = True,
    by: str = "firm",
    output: AnyPath = "",
    resume: bool = False,
    overwrite: bool = False,
    backend: str = "auto",
    threads: int = 0,
    progress: bool = True,
    size: float | None = None,
    duration: int | None = None,
    quick: bool | None = None,
    shard: Shard = "",
    isa: str = "auto",
    lanes: str = "auto",
    cuda_path: str = "auto",
    loss: str = "",
    among: str | Sequence[str] = "",
    largest: int = 0,
    dry_run: bool = False,
) -> pd.DataFrame:
    """Hits each sector in turn, and lists them by the output lost, or by the change in `loss`; a shard lists none.

    The experiment may be a table or an edge list. For those, and with no experiment, the speed is 0.3.
    With `dry_run` it returns one row, with the members, memory, disk and time.
    """
    given = {"model.speed": 0.3} if experiment is None else experiment
    report = study(
        "rank",
        given,
        key=key,
        size=size,
        duration=duration,
        search=bool(search),
        by=by,
        loss=loss,
        among=among if isinstance(among, str) else "".join(f"{name}\n" for name in among),
        largest=largest,
        dry_run=bool(dry_run),
        set=set,
        network=network,
        firms=firms,
        output=output,
        resume=resume,
        overwrite=overwrite,
        backend=backend,
        threads=threads,
        progress=progress,
        quick=quick,
        shard=shard,
        isa=isa,
        lanes=lanes,
        cuda_path=cuda_path,
    )
    if report is None:
        return pd.DataFrame()
    if dry_run:
        return pd.DataFrame([report])
    for note in ("too_short", "note"):
        if note in report:
            warnings.warn(report[note], stacklevel=2)
    return pd.DataFrame(report["sectors"]).astype(
        dict.fromkeys(["survived_shock", "critical_shock", "recovery_time"], float)
    )


def inspect(file: AnyPath, *, set: Settings | None = None, write: AnyPath = "", **options: Any) -> dict[str, Any]:
    """The report of `firmnet inspect --json`. The options are keys of [network], such as sheet or filter."""
    hints = inputs.overrides(with_options(set, **{f"network__{key}": value for key, value in options.items()}))
    report: dict[str, Any] = unwrap(watched(lambda control: core.inspect(Path(file), hints, write, control)))
    return report
