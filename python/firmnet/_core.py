"""The functions of bridge.cpp. ctypes lets go of the GIL for each call."""

import ctypes
import json
import operator
import os
import weakref
from collections.abc import Mapping, Sequence
from ctypes import POINTER, byref, c_bool, c_char_p, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._nvidia import offer_libraries

AnyPath = str | os.PathLike[str]
Shard = str | tuple[int, int]

_HERE = Path(__file__).resolve().parent
CONFIGS_FOLDER = _HERE / "share" / "firmnet" / "configs"

_PACKAGES = {
    "libfmt": "libfmt-dev",
    "libxxhash": "libxxhash-dev",
    "libnetcdf": "libnetcdf-dev",
    "libzip": "libzip-dev",
    "libexpat": "libexpat1-dev",
    "libutf8proc": "libutf8proc-dev",
    "libuchardet": "libuchardet-dev",
}

offer_libraries()
try:
    _library = ctypes.CDLL(str(_HERE / "lib" / "libfirmnet.so"))
except OSError as error:
    if not any(library in str(error) for library in _PACKAGES):
        raise ImportError(f"firmnet cannot load its engine: {error}. Install it again with pip") from error
    raise ImportError(
        f"firmnet needs a system library that is missing: {error}. On Debian or Ubuntu:\n"
        f"  sudo apt-get install {' '.join(_PACKAGES.values())}"
    ) from error


class InputError(ValueError):
    """An experiment, a file or an argument that cannot be used. The message says where, why, and what to do."""


class Interrupted(Exception):
    pass


class Reply(NamedTuple):
    value: Any
    warnings: list[str]


_ERRORS = {"input": InputError, "interrupted": Interrupted, "memory": MemoryError, "other": RuntimeError}

_library.firmnet_new_control.restype = c_void_p
_library.firmnet_size_of_herd.restype = c_size_t


def _call(name: str, *arguments: Any) -> Reply:
    function = getattr(_library, f"firmnet_{name}")
    function.restype = c_void_p
    address = function(*arguments)
    if not address:
        raise MemoryError
    try:
        parsed = json.loads(ctypes.string_at(address))
    finally:
        _library.firmnet_free(c_void_p(address))
    if "error" in parsed:
        raise _ERRORS[parsed["error"]](parsed["message"])
    return Reply(parsed["value"], parsed["warnings"])


def _text(text: str) -> bytes:
    if not isinstance(text, str):
        raise TypeError(f"{text!r} is not a string")
    return _whole(text.encode(errors="surrogateescape"))


def _path(path: AnyPath) -> bytes:
    return _whole(os.fsencode(path))


def _whole(text: bytes) -> bytes:
    if b"\0" in text:
        raise InputError(f"{text[:80]!r}: holds a null character. Remove it")
    return text


def _texts(texts: Sequence[str]) -> "ctypes.Array[c_char_p]":
    return (c_char_p * (len(texts) + 1))(*map(_text, texts), None)


def _integer(name: str, number: int) -> c_int:
    """ctypes would keep only the low bits of a large one."""
    if c_int(operator.index(number)).value != number:
        raise InputError(f"{name}: {number} is out of range. Give a smaller number")
    return c_int(operator.index(number))


class Source(ctypes.Structure):
    _fields_ = (("file", c_char_p), ("text", c_char_p), ("overrides", POINTER(c_char_p)))

    def __init__(self, file: Path, text: str, overrides: Sequence[str]) -> None:
        super().__init__(_path(file), _text(text), _texts(overrides))


class Machine(ctypes.Structure):
    _fields_ = (
        ("backend", c_char_p),
        ("threads", c_int),
        *((name, c_char_p) for name in ("isa", "lanes", "cuda_path")),
    )

    def __init__(
        self, backend: str, threads: int, isa: str = "auto", lanes: str = "auto", cuda_path: str = "auto"
    ) -> None:
        super().__init__(_text(backend), _integer("threads", threads), _text(isa), _text(lanes), _text(cuda_path))


class Options(ctypes.Structure):
    _fields_ = (
        ("output", c_char_p),
        ("machine", Machine),
        ("shard", c_char_p),
        ("resume", c_bool),
        ("overwrite", c_bool),
    )

    def __init__(self, output: AnyPath, machine: Machine, shard: Shard, resume: bool, overwrite: bool) -> None:
        part = shard if isinstance(shard, str) else "/".join(map(str, shard))
        super().__init__(_path(output), machine, _text(part), resume, overwrite)


class Stability(ctypes.Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("cone", "critical", "matrix", "output")),
        *((name, c_int) for name in ("eigenvalues", "threads")),
        *((name, c_bool) for name in ("visited", "sweep", "overwrite")),
    )

    def __init__(
        self, cone: str, critical: str, matrix: AnyPath, output: AnyPath, eigenvalues: int, threads: int, **flags: bool
    ) -> None:
        counts = _integer("eigenvalues", eigenvalues), _integer("threads", threads)
        super().__init__(_text(cone), _text(critical), _path(matrix), _path(output), *counts, **flags)


class _Numbers(ctypes.Structure):
    _fields_ = (("first", c_void_p), ("count", c_size_t))

    def __init__(self, array: NDArray[np.float64]) -> None:
        if array.dtype != np.float64 or not array.flags.c_contiguous:
            raise TypeError("the engine takes contiguous arrays of float64")
        self._array = array
        super().__init__(array.ctypes.data, array.size)


class Control:
    def __init__(self) -> None:
        self._as_parameter_ = c_void_p(_library.firmnet_new_control())
        if not self._as_parameter_:
            raise MemoryError
        _delete_with(self, _library.firmnet_delete_control)

    def cancel(self) -> None:
        _library.firmnet_cancel(self)

    def progress(self) -> dict[str, Any]:
        """The back end once it is chosen, and how many members are done of what total."""
        return dict(_call("progress", self).value)


class Model:
    def __init__(self) -> None:
        self._as_parameter_ = c_void_p()

    def prepare(
        self, source: Source, keys: Sequence[str], outputs: Sequence[str], machine: Machine, control: Control
    ) -> Reply:
        made = byref(self._as_parameter_)
        description = _call("new_model", byref(source), _texts(keys), _texts(outputs), byref(machine), made, control)
        _delete_with(self, _library.firmnet_delete_model)
        return description

    def run(
        self, theta: NDArray[np.float64], seeds: NDArray[np.float64], result: NDArray[np.float64], control: Control
    ) -> Reply:
        arrays = [byref(_Numbers(array)) for array in (theta, seeds, result)]
        return _call("run_model", self, c_size_t(len(result)), *arrays, control)


class Herd:
    """Its calls must not overlap, since each may lend out the same array."""

    def __init__(self) -> None:
        self._as_parameter_ = c_void_p()

    def prepare(
        self, source: Source, machine: Machine, packed: str, numbers: NDArray[np.float64], control: Control
    ) -> Reply:
        given = byref(source), byref(machine), _text(packed), byref(_Numbers(numbers))
        description = _call("new_herd", *given, byref(self._as_parameter_), control)
        _delete_with(self, _library.firmnet_delete_herd)
        return description

    def size(self) -> int:
        return int(_library.firmnet_size_of_herd(self))

    def step(self, steps: int, control: Control | None) -> Reply:
        return _call("step_herd", self, ctypes.c_double(steps), control)

    def get(self, name: str, by_firm: bool, control: Control | None) -> Reply:
        return _copied(_call("get_herd", self, _text(name), c_bool(by_firm), control))

    def put(self, name: str, values: NDArray[np.float64], columns: int, control: Control | None) -> Reply:
        return _call("put_herd", self, _text(name), byref(_Numbers(values)), c_size_t(columns), control)

    def take(self, indices: NDArray[np.float64], control: Control | None) -> Reply:
        return _call("take_herd", self, byref(_Numbers(indices)), control)

    def judge(self, control: Control | None) -> Reply:
        return _call("judge_herd", self, control)

    def pack(self, control: Control | None) -> Reply:
        return _copied(_call("pack_herd", self, control))


def _copied(offer: Reply) -> Reply:
    """The numbers that the engine lends, and what it says about them."""
    numbers = np.empty(offer.value["count"])
    ctypes.memmove(numbers.ctypes.data, offer.value["address"], numbers.nbytes)
    return Reply((numbers, offer.value["about"]), offer.warnings)


def _delete_with(owner: Control | Model | Herd, delete: Any) -> None:
    # Not at exit, when a daemon thread may still be using it.
    weakref.finalize(owner, delete, owner._as_parameter_).atexit = False


ABOUT: dict[str, Any] = _call("about").value


def axes(folder: Path) -> Reply:
    return _call("axes", _path(folder))


def run(source: Source, options: Options, control: Control) -> Reply:
    return _call("run", byref(source), byref(options), control)


def estimate(source: Source, options: Options, control: Control) -> Reply:
    return _call("estimate", byref(source), byref(options), control)


def equilibrium(source: Source, sweep: bool, control: Control) -> Reply:
    return _call("equilibrium", byref(source), c_bool(sweep), control)


def stability(source: Source, options: Stability, control: Control) -> Reply:
    return _call("stability", byref(source), byref(options), control)


def study(name: str, source: Source, own: Mapping[str, Any], options: Options, control: Control) -> Reply:
    try:
        text = json.dumps(own, allow_nan=False, default=lambda value: np.asarray(value).tolist())
    except ValueError as error:
        raise InputError(f"{name}: the options {dict(own)} are out of range. Give finite numbers") from error
    return _call("study", _text(name), byref(source), _text(text), byref(options), control)


def inspect(file: Path, options: Sequence[str], write: AnyPath, control: Control) -> Reply:
    return _call("inspect", _path(file), _texts(options), _path(write), control)
