"""An experiment's members, kept alive between steps."""

import io
import operator
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import inputs
from ._engine import InputError, core, unwrap, watched
from .inputs import Experiment, Settings
from .model import as_numbers
from .result import read_table
from .studies import with_options

# A call with less work, in link-steps, ends before anyone could press Ctrl-C, and is spared a thread.
_BRIEF = 1e8


class Ensemble:
    """All of an experiment's members, which stay where they run. The arguments are those of `run`.

    A call that raises an error, or is interrupted, changes nothing.
    """

    def __init__(
        self,
        experiment: Experiment = None,
        *,
        set: Settings | None = None,
        network: Any = None,
        firms: pd.DataFrame | None = None,
        points: Any = None,
        keys: Sequence[str] | None = None,
        noise: Any = None,
        member: int | None = None,
        precision: str | None = None,
        backend: str = "auto",
        threads: int = 0,
        progress: bool = False,
        isa: str = "auto",
        lanes: str = "auto",
        cuda_path: str = "auto",
    ) -> None:
        self._machine: tuple[Any, ...] = (backend, threads, isa, lanes, cuda_path)
        settings = with_options(set, run__precision=precision, run__member=member)
        with TemporaryDirectory(prefix="firmnet-") as folder:
            source = inputs.source(Path(folder), experiment, settings, network, firms, points, keys, noise)
            self._prepare(source, "", np.empty(0), progress)

    def _prepare(self, source: core.Source, packed: str, numbers: NDArray[np.float64], progress: bool) -> None:
        engine = self._engine = core.Herd()
        machine = core.Machine(*self._machine)
        reply = watched(lambda control: engine.prepare(source, machine, packed, numbers, control), progress)
        described = unwrap(reply, quiet=bool(packed))
        self.firms: list[str] = described["firms"]
        """The names of the columns of an array by firm."""
        self._axes = described["axes"]
        self._packed = inputs.packed(described)
        self._work: float = described["work"] * (50 if described["backend"] == "reference" else 1)
        self._lock = threading.Lock()
        self._may_be_lost = False

    def _call(self, call: Callable[[core.Control | None], core.Reply], steps: float) -> core.Reply:
        """`steps` is about how long the call takes."""
        with self._lock:
            is_brief = not self._may_be_lost and len(self) * self._work * steps < _BRIEF
            self._may_be_lost = True
            reply = call(None) if is_brief else watched(call)
            self._may_be_lost = False
        return reply

    def __len__(self) -> int:
        return self._engine.size()

    def step(self, n: int = 1) -> None:
        """Takes n more steps."""
        try:
            steps = operator.index(n)
        except TypeError as error:
            raise InputError(f"step: {n!r} is not a whole number. Give one") from error
        unwrap(self._call(lambda control: self._engine.step(steps, control), steps))

    @property
    def members(self) -> pd.DataFrame:
        """The table that `run` would give for the steps so far, with a row for each member in its present order."""
        return read_table(io.StringIO(unwrap(self._call(self._engine.judge, np.inf))), self._axes)

    def get(self, name: str, *, by_firm: bool = False) -> NDArray[np.float64]:
        """A state variable or a numeric key, by member or by member and firm. The array is a copy.

        A key comes by firm if firms differ in it, or with `by_firm`.
        """
        numbers, columns = unwrap(self._call(lambda control: self._engine.get(name, by_firm, control), 5))
        array: NDArray[np.float64] = numbers.reshape(-1, columns) if columns else numbers
        return array

    def put(self, name: str, values: ArrayLike) -> None:
        """Sets a state variable or a numeric key, from one number or from an array as `get` gives."""
        array = as_numbers(name, values)
        if array.ndim > 2 or array.size == 0:
            raise InputError(f"{name}: the values have the shape {array.shape}. Give them as get does, or one number")
        columns = array.shape[1] if array.ndim == 2 else 0
        numbers = np.ascontiguousarray(array)
        unwrap(self._call(lambda control: self._engine.put(name, numbers, columns, control), np.inf))

    def take(self, indices: ArrayLike) -> None:
        """Keeps these members, in this order. A repeat is a copy. They may be given as a mask."""
        given, count = np.asarray(indices), len(self)
        if given.dtype == bool and given.shape == (count,):
            given = np.flatnonzero(given)
        if given.ndim != 1 or (given.size > 0 and given.dtype.kind not in "iu"):
            raise InputError(f"take: needs a list of whole numbers, or {count} of True and False. Give one")
        if outside := [int(index) for index in given if not -count <= index < count]:
            raise InputError(f"take: there is no member at {outside[0]}. They count from 0 to {count - 1}")
        places = given.astype(np.float64) % count
        unwrap(self._call(lambda control: self._engine.take(places, control), 10 * len(places) / count))

    def __getstate__(self) -> dict[str, Any]:
        """With its input files, so that it opens on a machine that lacks them."""
        numbers, description = unwrap(self._call(self._engine.pack, np.inf))
        return {"machine": self._machine, "description": description, "numbers": numbers} | self._packed

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._machine = state["machine"]
        with inputs.unpacked(state["files"] | {"ensemble.toml": state["experiment"].encode()}) as folder:
            source = core.Source(Path(folder, "ensemble.toml"), "", [])
            self._prepare(source, state["description"], state["numbers"], progress=False)

    def __repr__(self) -> str:
        return f"<firmnet.Ensemble: {len(self)} members of {len(self.firms)} firms>"
