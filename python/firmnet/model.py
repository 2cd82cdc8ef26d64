"""An experiment as a function from parameters to paths, for calibration and sensitivity analysis."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import inputs
from ._engine import InputError, core, unwrap, watched
from .inputs import Experiment, Settings, unpacked
from .labels import by_keys, by_rows


def as_numbers(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: is not an array of numbers ({error}). Give one") from error


class Model:
    """Reads and checks an experiment once. `model(theta, seeds)` then runs a member for each row, in one batch.

    `keys` name the columns of theta. An output is an aggregate such as "output", a series such as "level" for every
    firm, or "level:NAME" for one firm or sector. The other arguments are those of `run`.
    """

    def __init__(
        self,
        experiment: Experiment = None,
        keys: Sequence[str] | str = (),
        outputs: Sequence[str] | str = ("output",),
        *,
        set: Settings | None = None,
        network: Any = None,
        firms: pd.DataFrame | None = None,
        backend: str = "auto",
        threads: int = 0,
        isa: str = "auto",
        lanes: str = "auto",
        cuda_path: str = "auto",
    ) -> None:
        self.keys = [keys] if isinstance(keys, str) else list(keys)
        self.outputs = [outputs] if isinstance(outputs, str) else list(outputs)
        self._machine: tuple[Any, ...] = (backend, threads, isa, lanes, cuda_path)
        with TemporaryDirectory(prefix="firmnet-") as folder:
            self._prepare(inputs.source(Path(folder), experiment, set, network, firms), quiet=False)

    def _prepare(self, source: core.Source, quiet: bool) -> None:
        engine = self._engine = core.Model()
        machine = core.Machine(*self._machine)
        described = unwrap(
            watched(lambda control: engine.prepare(source, self.keys, self.outputs, machine, control)), quiet
        )
        self.columns: list[str] = described["columns"]
        self.steps: NDArray[np.int64] = np.array(described["steps"], dtype=np.int64)
        self.engine_seconds = 0.0
        """The time that the last call spent stepping."""
        self._packed = inputs.packed(described)

    def __call__(self, theta: Any = (), seeds: Any = None) -> NDArray[np.float64]:
        """An array by point, step and column. A single row of theta gives one by step and column.

        Values that have labels go by them: theta's are keys, and those of the seeds are its rows'.
        """
        theta = by_keys("theta", theta, self.keys)
        seeds = by_rows("seeds", seeds, theta)
        rows = as_numbers("theta", theta)
        draws = np.empty(0) if seeds is None else np.atleast_1d(as_numbers("seeds", seeds))
        single = rows.ndim < 2 and (seeds is None or np.ndim(seeds) == 0)
        if rows.ndim < 2:
            rows = np.broadcast_to(rows, (1 if single else len(draws), rows.size))
        if rows.ndim != 2 or rows.shape[1] != len(self.keys):
            raise InputError(
                f"theta: has the shape {np.shape(theta)}. Give a row a point, with the columns {self.keys}"
            )
        if seeds is not None and draws.shape != (len(rows),):
            raise InputError(f"seeds: has the shape {np.shape(seeds)}. Give one for each of the {len(rows)} points")
        result = np.empty((len(rows), len(self.steps), len(self.columns)))
        arguments = (np.ascontiguousarray(rows), np.ascontiguousarray(draws), result)
        self.engine_seconds = unwrap(watched(lambda control: self._engine.run(*arguments, control)))
        return result[0] if single else result

    def __getstate__(self) -> dict[str, Any]:
        """With its input files, so that it opens on a machine that lacks them."""
        return {"keys": self.keys, "outputs": self.outputs, "machine": self._machine} | self._packed

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.keys, self.outputs, self._machine = state["keys"], state["outputs"], state["machine"]
        with unpacked(state["files"] | {"model.toml": state["experiment"].encode()}) as folder:
            # Its warnings were given when it was first made.
            self._prepare(core.Source(Path(folder, "model.toml"), "", []), quiet=True)

    def __repr__(self) -> str:
        return f"<firmnet.Model: {len(self.keys)} keys to {len(self.steps)} steps of {len(self.columns)} columns>"
