"""Loads the compiled engine, and calls it so that progress shows and Ctrl-C works."""

import json
import logging
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from tqdm.auto import tqdm

_PACKAGES = {
    "libfmt": "libfmt-dev",
    "libxxhash": "libxxhash-dev",
    "libnetcdf": "libnetcdf-dev",
    "libzip": "libzip-dev",
    "libexpat": "libexpat1-dev",
    "libutf8proc": "libutf8proc-dev",
    "libuchardet": "libuchardet-dev",
}

try:
    from . import _core as core
except ImportError as error:
    if not any(library in str(error) for library in _PACKAGES):
        raise
    raise ImportError(
        f"firmnet needs a system library that is missing: {error}. On Debian or Ubuntu:\n"
        f"  sudo apt-get install {' '.join(_PACKAGES.values())}"
    ) from error

InputError = core.InputError
__all__ = ["InputError", "core", "unwrap", "watched"]


def unwrap(reply: str, quiet: bool = False) -> Any:
    """The value of one of the engine's replies, whose warnings become Python's."""
    parsed = json.loads(reply)
    for message in [] if quiet else parsed["warnings"]:
        warnings.warn(message, stacklevel=3)
    return parsed["value"]


def watched(call: Callable[[core.Control], str], progress: bool) -> str:
    """Runs `call` on another thread, since only an idle main thread sees Ctrl-C."""
    control = core.Control()
    with ThreadPoolExecutor(1) as pool, tqdm(unit=" members", delay=1, leave=False, disable=not progress) as bar:
        try:
            future = pool.submit(call, control)
            ended = announced = False
            while not ended:
                ended = bool(wait([future], timeout=0.1).done)
                if control.backend and not announced:
                    announced = True
                    logging.getLogger("firmnet").info("back end: %s", control.backend)
                    if progress:
                        bar.write(f"back end: {control.backend}", file=sys.stderr)
                bar.total = control.total or None
                bar.update(control.done - bar.n)
        except BaseException:
            control.cancel()
            raise
        return future.result()
